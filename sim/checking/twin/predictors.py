"""Persistent regressors whose shocks move with the errors. Only these need to be generated anew in a twin.

Given any other regressor, the errors are what they would be without it, so its sizes are right with it held fixed.
"""

from dataclasses import dataclass

import numpy as np

from sim.checking.inference.methods import Methods
from sim.checking.model.autoregression import Autoregression
from sim.compiled.kernels import Array
from sim.dgp.streams import stream
from sim.regression.design import Design

_LEAST_ROOT = 0.5
_MOST_PREDICTORS = 5
_NO_SHOCKS = 1e-7  # shocks this small beside the series are rounding, as in a geometric trend
# How many standard errors from zero the errors' correlation with the next row's shocks, or their own row's, must be.
# Least squares hides most of the second, so what is left of it is often chance.
_FEEDBACK_Z, SAME_ROW_Z = 2, 3


@dataclass(frozen=True)
class Predictor:
    """A column of X as an AR(1): each row is `drift`, plus `link` times the row before, plus a shock."""

    column: int
    root: float
    drift: Array  # where a series starts, the column's own value
    link: Array
    shocks: Array  # each row's; 0 where a series starts

    @property
    def next_shocks(self) -> Array:
        """The shock that moves each row's successor, as the news in a return moves the next dividend yield."""
        return np.append(self.shocks[1:], 0.0)


def z_of_correlation(first: Array, second: Array) -> float:
    """The robust z ratio of the mean product of two series whose means are zero."""
    return float(abs(first @ second) / np.linalg.norm(first * second))


def own_autoregression(methods: Methods, values: Array) -> tuple[Autoregression, Array, Array]:
    """The AR(1) model of a series on the rows that follow another, with its lag and its values there as batches of one.

    It has a mean for each unit of a panel, or a constant and whatever linear trend the user's model has.
    """
    rows, design, scale = np.flatnonzero(methods.follows), methods.fit.design, methods.scale
    time = np.linspace(-1, 1, design.n)
    columns = np.array([scale, scale * time] if not design.beyond((scale * time)[None, None])[1].any() else [scale])
    exogenous = Design(columns[None, :, rows], constant=False, effects=methods.unit_effects(rows))
    ratio = scale[rows] / scale[rows - 1]
    earlier = values[rows - 1] * ratio
    is_linked = methods.follows[rows - 1]
    model = Autoregression(exogenous, [1], (ratio * is_linked)[None], (earlier * ~is_linked)[None])
    return model, earlier[None, None], values[None, rows]


def is_random_series(values: Array) -> bool:
    """Whether a column may be a random series: it is no dummy, and no polynomial in time."""
    return len(np.unique(values[:2000])) > 10 and np.abs(np.diff(values, 3)).max() > 1e-7 * np.ptp(values)


def _predictor(methods: Methods, column: int) -> Predictor | None:
    x, u, follows = methods.fit.design.x[0, column], methods.fit.residuals[0], methods.follows
    if not is_random_series(x) or np.corrcoef(x[1:], x[:-1])[0, 1] < _LEAST_ROOT:
        return None
    model, lags, values = own_autoregression(methods, x)
    (estimate,), _, residuals = model.estimate(lags, values, np.ones(1))
    if np.isnan(estimate) or residuals.std() <= _NO_SHOCKS * x.std():
        return None
    shocks, scale = np.zeros(len(x)), methods.scale
    shocks[follows] = residuals[0]
    if not (z_of_correlation(u[:-1], shocks[1:]) > _FEEDBACK_Z or z_of_correlation(u, shocks) > SAME_ROW_Z):
        return None
    fitted = model.at_cautious_root(lags, values, stream(methods.fit.design.seed, "root", column))
    root, drift = float(fitted.coefficients[0, 0]), x.copy()
    drift[follows], shocks[follows] = fitted.driver[0] - root * model.presample[0], fitted.residuals[0]
    return Predictor(column, root, drift, root * follows * scale / np.roll(scale, 1), shocks)


def predictors(methods: Methods) -> list[Predictor]:
    """The first few regressors, other than lags of y, that are persistent and whose shocks move with the errors."""
    regression, steps = methods.regression, np.diff(methods.fit.y[0])
    is_sorted_by_y = (steps >= 0).all() or (steps <= 0).all() or "fitted" in (regression.sample.order_by or "")
    if is_sorted_by_y or methods.follows.sum() < 12:
        return []
    columns = (
        c for c, j in enumerate(regression.kept) if c not in methods.lag_columns and not regression.is_fixed_effect(j)
    )
    return [found for column in columns if (found := _predictor(methods, column))][:_MOST_PREDICTORS]
