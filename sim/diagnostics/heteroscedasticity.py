"""Does the error variance depend on the regressors, or on the row?"""

import math

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.information_matrix import (
    EQUAL_SQUARES,
    NO_REGRESSORS,
    h2,
    im_ct_het,
    variance_explained_by_x,
    variance_total,
)
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome, Tail
from sim.nulls.distributions import ChiSquare, F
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


def _auxiliary(fit: Fit, variables: Variables, constant: bool = True) -> tuple[Array, Array, dict[str, Array]]:
    """R^2 of the squared residuals on `variables`, the number of slopes, and where it is undefined."""
    z, slopes = _variance_regressors(fit.design, variables, constant)
    total = variance_total(fit)
    if constant:
        part = variance_explained_by_x(fit) if variables is None else explained(z, h2(fit))
    else:
        fitted = combine(z, project(z, fit.squares))
        fitted -= row_mean(fitted)[:, None]
        part = dot(fitted, h2(fit)) ** 2 / dot(fitted, fitted)
    undefined = {NO_REGRESSORS: slopes == 0, TOO_FEW_ROWS: slopes + 1 >= fit.n, EQUAL_SQUARES: total < 1e-20 * fit.n}
    return part / total, slopes, undefined


def breusch_pagan(fit: Fit, *, variables: Variables = None, constant: bool = True) -> Outcome:
    """Koenker's studentised form: n R^2 of the squared residuals on `variables`, by default the regressors.

    Without a constant, R^2 is a squared correlation and has no known null distribution.
    """
    r_squared, slopes, undefined = _auxiliary(fit, variables, constant)
    return Outcome(fit.n * r_squared, ChiSquare(slopes) if constant else None, undefined=undefined)


def breusch_pagan_original(fit: Fit, *, variables: Variables = None) -> Outcome:
    """Half the explained sum of squares of u^2 / s^2. It assumes normal errors."""
    r_squared, slopes, undefined = _auxiliary(fit, variables)
    return Outcome(r_squared * variance_total(fit) / 2, ChiSquare(slopes), undefined=undefined)


def breusch_pagan_f(fit: Fit, *, variables: Variables = None) -> Outcome:
    """The overall F test of the same regression."""
    r_squared, slopes, undefined = _auxiliary(fit, variables)
    df = fit.n - slopes - 1
    return Outcome((r_squared / slopes) / ((1 - r_squared) / df), F(slopes, df), undefined=undefined)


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
