"""Regressors that are lags of the response. They are recognised by their values, however they were made."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sim.compiled.kernels import Array
from sim.dgp.series import absolute_sums, linear_recursion, mark_exploded
from sim.sample.sample import Sample

_LONGEST_LAG = 60


@dataclass(frozen=True)
class Lag:
    """How many rows a regressor lags behind the response, and in which rows it equals that earlier response."""

    rows_back: int
    holds: Array  # for each row in time order; False at the start of a series or unit, and after a gap


@dataclass(frozen=True)
class LaggedResponse:
    """The regressors that are lags of the response, with the order of the rows along which they lag."""

    order: Array
    lags: Mapping[int, Lag]  # by column of X
    scale: Array  # the rows of a weighted model have been multiplied by this

    def rebuilt(self, x: Array, _: Mapping[str, Array], coefficients: Array, errors: Array) -> tuple[Array, Array]:
        """Generate X and y recursively from the fitted model, with one sample for each row of `errors`.

        Lagged values from outside the sample stay as they are.
        """
        x, errors, n = (x / self.scale)[:, :, self.order], errors / self.scale, len(self.order)
        exogenous = x[0].copy()
        feedback: dict[int, Array] = {}
        for j, lag in self.lags.items():
            exogenous[j, lag.holds] = 0.0
            feedback[lag.rows_back] = feedback.get(lag.rows_back, 0) + coefficients[0, j] * lag.holds
        driver = coefficients[0] @ exogenous + errors[:, self.order]
        y = mark_exploded(linear_recursion(driver, feedback, np.zeros((1, max(feedback)))), absolute_sums(driver))
        x = x.repeat(len(errors), axis=0)
        for j, lag in self.lags.items():
            x[:, j] = np.where(lag.holds, y[:, -n - lag.rows_back : -lag.rows_back], x[:, j])
        unsort = np.argsort(self.order)
        return np.ascontiguousarray(x[:, :, unsort] * self.scale), y[:, -n:][:, unsort] * self.scale


def lag_of(y: Array, column: Array, follows: Array) -> Lag | None:
    """The shortest lag at which `column` repeats y, or None. `follows` is False in the first row of each unit."""
    # A response with few values can match by chance, so then every row must.
    is_varied, unit = len(np.unique(y)) > len(y) / 2, np.cumsum(~follows)
    for k in range(1, min(_LONGEST_LAG, len(y) // 3) + 1):
        is_same_unit = unit[k:] == unit[:-k]
        matches = (column[k:] == y[:-k]) & is_same_unit
        if matches.sum() > max(2, is_same_unit.sum() / 2 if is_varied else max(is_same_unit.sum() - 1, len(y) / 4)):
            return Lag(k, np.append(np.zeros(k, dtype=bool), matches))
    return None


def lagged_response(sample: Sample, scale: Array) -> LaggedResponse | None:
    """Find the regressors that are lags of the response, or return None if there are none.

    They are looked for along the user's ordering, and then along the rows as they stand.
    """
    candidates = [j for j, column in enumerate(sample.x) if np.isin(column[:200], sample.y).mean() > 0.4]
    for order in (sample.in_order, np.arange(len(sample.y))):
        units = sample.structure.panel.units[order] if sample.structure.panel else np.zeros(len(order))
        follows = np.diff(units, prepend=np.nan) == 0
        found = {j: lag_of(sample.y[order], sample.x[j, order], follows) for j in candidates if np.ptp(sample.x[j]) > 0}
        lags = {j: lag for j, lag in found.items() if lag is not None}
        if lags:
            return LaggedResponse(order, lags, scale)
    return None


def notes_on_lags(sample: Sample, lagged: LaggedResponse | None) -> list[str]:
    """The report's notes on regressors that are lags of the response, or whose names suggest that they depend on it."""
    notes, rebuilt = [], [sample.terms[j] for j in lagged.lags] if lagged else []
    if rebuilt:
        notes.append(
            f"{', '.join(rebuilt)}: earlier values of the response, which each simulated sample generates anew. No "
            "p-value is then exact. Power still holds these regressors fixed."
        )
    y_names = set(re.findall(r"[^\W\d]\w*(?![\w(])", sample.response))
    suspects = [
        term
        for term in sample.terms
        if term not in rebuilt and re.search(r"\b(lag|diff|shift)\(", term) and y_names & set(re.findall(r"\w+", term))
    ]
    if suspects:
        notes.append(
            f"{', '.join(suspects)} may depend on earlier values of the response, but simulated p-values assume fixed "
            "regressors. They can be well off, above all for serial correlation."
        )
    return notes
