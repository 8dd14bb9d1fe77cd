"""Influential rows, and how the estimates change without them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.checking.model.regression import Regression, weights_on_y
from sim.regression.fit import Fit
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE
from sim.regression.ties import first_largest

# A row is influential if dropping it moves an estimate by this many standard errors: Belsley, Kuh and Welsch's DFBETAS.
_LEAST_DFBETAS = 1.0
_MOST_ROWS = 5
_COLUMNS = ["leverage", "cooks_distance", "term", "dfbetas"]


@dataclass(frozen=True)
class Refit:
    """The user's regression, fitted again without some rows."""

    fit: Fit
    positions: np.ndarray  # where its rows stand in the full sample

    @classmethod
    def without(cls, regression: Regression, dropped: Sequence[int]) -> "Refit":
        """Refit the regression without the rows at the positions `dropped`."""
        fit, rest = regression.fit, np.delete(np.arange(regression.fit.n), list(dropped))
        if not len(dropped):
            return cls(fit, rest)
        return cls(Fit(fit.design.on_rows(rest[None]), fit.y[:, rest]), rest)

    @property
    def kept(self) -> np.ndarray:
        """The indices of the terms that are not aliased in the refit."""
        return np.flatnonzero(self.fit.design.kept[0])


@dataclass(frozen=True)
class Change:
    """One term's estimate before and after some rows are dropped."""

    term: str
    before: float
    after: float
    in_standard_errors: float  # with the residual sd of the other rows, as in DFBETAS


def _of_interest(regression: Regression, terms: np.ndarray) -> np.ndarray:
    """A mask of the terms whose estimates matter for influence: all but the intercept and fixed effects, if any remain.

    The intercept moves with the regressors' origin, and a fixed effect with any row of its small group.
    """
    wanted = np.array([regression.is_slope(j) for j in terms])
    return wanted if wanted.any() else np.ones(len(terms), dtype=bool)


def cooks_distances(fit: Fit) -> np.ndarray:
    """Cook's distance for each row of one sample; NaN for a row of leverage 1."""
    h = fit.design.leverage[0]
    one_minus_h = np.where(1 - h > FULL_LEVERAGE, 1 - h, np.nan)
    return fit.residuals[0] ** 2 * h / (one_minus_h**2 * (fit.n - fit.df) * fit.ssr[0] / fit.df)


def _dfbetas(regression: Regression, refit: Refit) -> tuple[np.ndarray, np.ndarray]:
    """The terms of interest, and their DFBETAS: how far each row moves each estimate, in standard errors."""
    fit, wanted = refit.fit, _of_interest(regression, refit.kept)
    a, u, room = weights_on_y(fit.design)[wanted], fit.residuals[0], 1 - fit.design.leverage[0]
    room = np.where(room > FULL_LEVERAGE, room, np.inf)
    sd_without = np.sqrt(np.maximum(fit.ssr[0] - u**2 / room, 1e-15 * fit.ssr[0]) / (fit.df - 1))
    return refit.kept[wanted], a / np.linalg.norm(a, axis=1, keepdims=True) * (u / room / sd_without)


def influential_rows(regression: Regression) -> pd.DataFrame:
    """A table of up to five rows that each move an estimate by a standard error or more, indexed by position.

    They are dropped one by one, the strongest first, since one can hide the next.
    """
    fit, found = regression.fit, dict[int, list[object]]()
    most = min(_MOST_ROWS, max(1, fit.df // 8))
    while len(found) < most:
        refit = Refit.without(regression, list(found))
        if refit.fit.df < 2 or refit.fit.perfect[0]:
            break
        terms, moves = _dfbetas(regression, refit)
        term, row = np.unravel_index(first_largest(np.abs(moves).ravel()), moves.shape)
        if abs(moves[term, row]) < _LEAST_DFBETAS:
            break
        position = int(refit.positions[row])
        measures = [fit.design.leverage[0, position], cooks_distances(fit)[position]]
        found[position] = [*measures, regression.sample.terms[terms[term]], moves[term, row]]
    return pd.DataFrame(list(found.values()), pd.Index(list(found), dtype=int), _COLUMNS)


def changes(regression: Regression, refit: Refit) -> list[Change]:
    """How each estimate of interest that the refit still has differs from the full fit's, the largest change first."""
    if refit.fit.df < 1 or refit.fit.k == 0:
        return []
    places = {term: place for place, term in enumerate(regression.kept)}
    errors = np.linalg.norm(regression.weights_on_y, axis=1) * np.sqrt(refit.fit.ssr[0] / refit.fit.df)
    found, estimates = [], weights_on_y(refit.fit.design) @ refit.fit.within[0]
    for term, after, is_wanted in zip(refit.kept, estimates, _of_interest(regression, refit.kept), strict=True):
        if is_wanted and term in places:
            before, error = regression.estimates[places[term]], errors[places[term]]
            found.append(Change(regression.sample.terms[term], before, after, abs(after - before) / error))
    return sorted(found, key=lambda change: -change.in_standard_errors)
