"""The regression fitted again, without some rows or with more columns; and the rule for when a change matters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.caching import cached_property
from sim.checking.inference.answer import Answer
from sim.checking.model.regression import Regression, weights_on_y
from sim.regression.fit import Fit
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE
from sim.regression.ties import first_largest

# A row is influential if dropping it moves an estimate by this many standard errors: Belsley, Kuh and Welsch's DFBETAS.
_LEAST_DFBETAS = 1.0
_MOST_ROWS = 5
# A bias of half a standard error takes a 5% test just past the 7.5% at which a method no longer holds. A tenth of the
# estimate is the usual criterion for a confounder, and keeps a large sample from making every change matter.
_SHARE_OF_SE, _SHARE_OF_ESTIMATE, _SHARE_OF_WIDTH = 0.5, 0.1, 0.25
_COLUMNS = ["leverage", "cooks_distance", "term", "dfbetas"]


@dataclass(frozen=True)
class Refit:
    """The user's regression, fitted again."""

    fit: Fit
    positions: np.ndarray  # where its rows stand in the full sample

    @classmethod
    def without(cls, regression: Regression, dropped: Sequence[int]) -> "Refit":
        """Refit the regression without the rows at the positions `dropped`."""
        fit, rest = regression.fit, np.delete(np.arange(regression.fit.n), list(dropped))
        if not len(dropped):
            return cls(fit, rest)
        return cls(Fit(fit.design.on_rows(rest[None]), fit.y[:, rest]), rest)

    @classmethod
    def beside(cls, regression: Regression, columns: Sequence[np.ndarray]) -> "Refit":
        """Refit the regression with these unweighted columns after its own."""
        design, added = regression.fit.design, np.reshape(columns, (1, -1, regression.fit.n)) * regression.scale
        wider = design.changed(x=np.concatenate([design.x, added], axis=1), rebuild=None)
        return cls(Fit(wider, regression.fit.y), np.arange(design.n))

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Each term's `estimate` and ordinary `se`, by its place. It is empty if no residual is left."""
        if self.fit.df < 1 or self.fit.k == 0:
            return pd.DataFrame(columns=["estimate", "se"], dtype=float)
        weights, sd = weights_on_y(self.fit.design), np.sqrt(self.fit.ssr[0] / self.fit.df)
        return pd.DataFrame(
            {"estimate": weights @ self.fit.within[0], "se": sd * np.linalg.norm(weights, axis=1)}, self.kept
        )

    @property
    def kept(self) -> np.ndarray:
        """The indices of the terms that are not aliased in the refit."""
        return np.flatnonzero(self.fit.design.kept[0])


def relative_move(answer: Answer, value: float) -> float:
    """How far a value is from an answer's estimate, in units of the least move that matters."""
    least = max(_SHARE_OF_SE * answer.with_se.get("se", np.inf), _SHARE_OF_ESTIMATE * abs(answer.estimate))
    return abs(value - answer.estimate) / least


@dataclass(frozen=True)
class Change:
    """What a refit does to one answer: its new estimate, and the share by which its ordinary interval narrows."""

    answer: Answer
    estimate: float
    narrowing: float

    @property
    def moves(self) -> bool:
        return relative_move(self.answer, self.estimate) >= 1

    @property
    def matters(self) -> bool:
        return self.moves or self.narrowing >= _SHARE_OF_WIDTH


def largest_change(regression: Regression, answers: Sequence[Answer], refit: Refit) -> Change | None:
    """The change of the answer that a refit moves most; None if it estimates no term of interest."""
    before, after = Refit.without(regression, []).estimates, refit.estimates
    changes = [
        Change(answer, after["estimate"][answer.place], 1 - after["se"][answer.place] / before["se"][answer.place])
        for answer in answers
        if answer.place in after.index and answer.place in before.index
    ]
    return max(changes, key=lambda change: relative_move(change.answer, change.estimate), default=None)


def cooks_distances(fit: Fit) -> np.ndarray:
    """Cook's distance for each row of one sample; NaN for a row of leverage 1."""
    h = fit.design.leverage[0]
    one_minus_h = np.where(1 - h > FULL_LEVERAGE, 1 - h, np.nan)
    return fit.residuals[0] ** 2 * h / (one_minus_h**2 * (fit.n - fit.df) * fit.ssr[0] / fit.df)


def _dfbetas(refit: Refit, wanted: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The terms that the mask `wanted` picks, and how far each row moves each estimate, in standard errors."""
    fit = refit.fit
    a, u, room = weights_on_y(fit.design)[wanted], fit.residuals[0], 1 - fit.design.leverage[0]
    room = np.where(room > FULL_LEVERAGE, room, np.inf)
    sd_without = np.sqrt(np.maximum(fit.ssr[0] - u**2 / room, 1e-15 * fit.ssr[0]) / (fit.df - 1))
    return refit.kept[wanted], a / np.linalg.norm(a, axis=1, keepdims=True) * (u / room / sd_without)


def influential_rows(regression: Regression, watched: Sequence[int]) -> pd.DataFrame:
    """A table of up to five rows that each move a `watched` estimate by a standard error or more, by position.

    They are dropped one by one, the strongest first, since one can hide the next.
    """
    fit, found = regression.fit, dict[int, list[object]]()
    most = min(_MOST_ROWS, max(1, fit.df // 8))
    while len(found) < most:
        refit = Refit.without(regression, list(found))
        wanted = np.isin(refit.kept, watched)
        if refit.fit.df < 2 or refit.fit.perfect[0] or not wanted.any():
            break
        terms, moves = _dfbetas(refit, wanted)
        term, row = np.unravel_index(first_largest(np.abs(moves).ravel()), moves.shape)
        if abs(moves[term, row]) < _LEAST_DFBETAS:
            break
        position = int(refit.positions[row])
        measures = [fit.design.leverage[0, position], cooks_distances(fit)[position]]
        found[position] = [*measures, regression.sample.terms[terms[term]], moves[term, row]]
    return pd.DataFrame(list(found.values()), pd.Index(list(found), dtype=int), _COLUMNS)
