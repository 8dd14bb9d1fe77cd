"""Does the error variance depend on the regressors, or on the row?"""

import math

import numpy as np

from sim.diagnostics.information_matrix import EQUAL_SQUARES, NO_REGRESSORS, h2, im_ct_het
from sim.diagnostics.nulls import ChiSquare, F
from sim.diagnostics.outcome import TOO_FEW_ROWS, Outcome, Tail
from sim.regression.compiled import Array
from sim.regression.design import Design, Undefined, count_true, shared
from sim.regression.fit import Fit, fit_rows
from sim.regression.orthogonal import combine, dot, explained, orthonormalise, project, row_mean

Variables = tuple[str, ...] | None


def white(fit: Fit) -> Outcome:
    """n R^2 of the squared residuals on the regressors, their squares and their cross products."""
    return im_ct_het(fit)


@shared
def _variance_regressors(design: Design, variables: Variables, constant: bool) -> tuple[Array, Array]:
    """An orthonormal basis for the regression of the squared residuals, and its number of slopes."""
    if variables is None and constant:
        return design.with_constant
    z = design.x[:, int(design.constant) :] if variables is None else design.columns(variables)
    if constant:
        z = np.concatenate([np.ones((len(z), 1, design.n)), z], axis=1)
    basis, kept = orthonormalise(z, relative=1e-11)
    return basis, count_true(kept) - constant


def _undefined(fit: Fit, slopes: Array, total: Array) -> dict[str, Array]:
    return {NO_REGRESSORS: slopes == 0, TOO_FEW_ROWS: slopes + 1 >= fit.n, EQUAL_SQUARES: total < 1e-20 * fit.n}


def breusch_pagan(fit: Fit, *, variables: Variables = None, constant: bool = True) -> Outcome:
    """Koenker's studentised form: n R^2 of the squared residuals on `variables`, by default the regressors.

    Without a constant, R^2 is a squared correlation and has no known null distribution.
    """
    z, slopes = _variance_regressors(fit.design, variables, constant)
    total = dot(h2(fit), h2(fit))
    if constant:
        return Outcome(
            fit.n * explained(z, h2(fit)) / total, ChiSquare(slopes), "upper", _undefined(fit, slopes, total)
        )
    fitted = combine(z, project(z, fit.squares))
    fitted -= row_mean(fitted)[:, None]
    r_squared = dot(fitted, h2(fit)) ** 2 / (dot(fitted, fitted) * total)
    return Outcome(fit.n * r_squared, None, "upper", _undefined(fit, slopes, total))


def breusch_pagan_original(fit: Fit, *, variables: Variables = None) -> Outcome:
    """Half the explained sum of squares of u^2 / s^2. It assumes normal errors."""
    z, slopes = _variance_regressors(fit.design, variables, True)
    return Outcome(
        explained(z, h2(fit)) / 2, ChiSquare(slopes), "upper", _undefined(fit, slopes, dot(h2(fit), h2(fit)))
    )


def breusch_pagan_f(fit: Fit, *, variables: Variables = None) -> Outcome:
    """The overall F test of the same regression."""
    z, slopes = _variance_regressors(fit.design, variables, True)
    part, total, df = explained(z, h2(fit)), dot(h2(fit), h2(fit)), fit.n - slopes - 1
    return Outcome((part / slopes) / ((total - part) / df), F(slopes, df), "upper", _undefined(fit, slopes, total))


def rows_before(split: float, n: int) -> float:
    """`split` is a share of the rows, or a number of them."""
    return round(split * n, 9) if split < 1 else split


def goldfeld_quandt(
    fit: Fit, *, order_by: str | None = None, split: float = 0.5, drop: float = 0, tail: Tail = "upper"
) -> Outcome:
    """The residual variance after the split over that before it, without a `drop` share of rows around it."""
    fit, middle = fit.ordered(order_by), rows_before(split, fit.n)
    first_end, second_start = (math.floor(round(middle + side * drop * fit.n / 2, 9)) for side in (-1, 1))
    if first_end < 1 or second_start >= fit.n:
        raise Undefined(TOO_FEW_ROWS)
    (first, first_df), (second, second_df) = fit_rows(fit, 0, first_end), fit_rows(fit, second_start, fit.n)
    undefined = {
        TOO_FEW_ROWS: (first_df < 1) | (second_df < 1),
        "one group of rows is fitted exactly": np.minimum(first, second) <= fit.noise_floor,
    }
    return Outcome((second / second_df) / (first / first_df), F(second_df, first_df), tail, undefined)
