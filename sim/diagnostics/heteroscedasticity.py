"""Does the error variance depend on the regressors, or on the row?"""

import math
from typing import Annotated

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
from sim.diagnostics.plumbing.declaration import CROSS_PRODUCTS, VARIANCE, declare
from sim.diagnostics.plumbing.options import Option, OrderBy, Split, Tail, is_name, is_set
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.nulls.distributions import ChiSquare, F
from sim.regression.design import Design, Undefined, count_true, shared
from sim.regression.fit import Fit, fit_rows
from sim.regression.orthogonal import combine, dot, explained, orthonormalise, project, row_mean
from sim.validation import is_number

Variables = Annotated[
    tuple[str, ...] | None,
    Option(
        "What the squared residuals are regressed on; by default the regressors",
        "a list of variable names",
        lambda value: value is None or is_set(value, is_name),
        is_list=True,
        holds_names=True,
    ),
]
Constant = Annotated[
    bool, Option("Whether that regression has a constant", "true or false", lambda value: isinstance(value, bool))
]
Drop = Annotated[
    float,
    Option(
        "The rows left out around the split",
        "a share of the rows, from 0 to below 1",
        lambda value: is_number(value) and 0 <= value < 1,
    ),
]


@declare("White, with cross products", VARIANCE, errors="iid", cost=CROSS_PRODUCTS, in_battery=True)
def white(fit: Fit) -> Outcome:
    """n R² of u² on Z.

    Null: χ²(q)
    Source: White 1980
    R: `bptest` on the products
    gretl: `modtest --white`
    Stata: `estat imtest, white`
    statsmodels: `het_white`
    """
    return im_ct_het(fit)


@shared
def _variance_regressors(design: Design, variables: Variables, constant: bool) -> tuple[Array, Array]:
    """An orthonormal basis for the regression of the squared residuals, and its number of slopes."""
    if variables is None and constant:
        return design.with_constant
    z = design.slopes if variables is None else design.columns(variables)
    if constant:
        z = np.concatenate([np.ones((len(z), 1, design.n)), z], axis=1)
    basis, kept = orthonormalise(z, relative=1e-11)
    return basis, count_true(kept) - 1 if constant else count_true(kept)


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


@declare("Breusch-Pagan, studentised", VARIANCE, errors="iid", in_battery=True)
def breusch_pagan(fit: Fit, *, variables: Variables = None, constant: Constant = True) -> Outcome:
    """n R² of u² on the p variables. Without a constant, R² is a squared correlation, and there is no p-value.

    Null: χ²(p)
    Source: Koenker 1981
    R: `bptest`
    Stata: `estat hettest, rhs iid`
    statsmodels: `het_breuschpagan`
    """
    r_squared, slopes, undefined = _auxiliary(fit, variables, constant)
    return Outcome(fit.n * r_squared, ChiSquare(slopes) if constant else None, undefined=undefined)


@declare("Breusch-Pagan, F form", VARIANCE, errors="iid", in_battery=True)
def breusch_pagan_f(fit: Fit, *, variables: Variables = None) -> Outcome:
    """The overall F test of u² on the p variables.

    Null: F(p, n − p − 1)
    Source: Koenker 1981
    R: `anova` of that regression
    Stata: `estat hettest, rhs fstat`
    statsmodels: `het_breuschpagan`
    """
    r_squared, slopes, undefined = _auxiliary(fit, variables)
    df = fit.n - slopes - 1
    return Outcome((r_squared / slopes) / ((1 - r_squared) / df), F(slopes, df), undefined=undefined)


@declare("Breusch-Pagan, original", VARIANCE)
def breusch_pagan_original(fit: Fit, *, variables: Variables = None) -> Outcome:
    """ESS(r² − 1 | the p variables) / 2. It assumes normal errors.

    Null: χ²(p)
    Source: Breusch & Pagan 1979
    R: `bptest(studentize = FALSE)`
    gretl: `modtest --breusch-pagan`
    Stata: `estat hettest, rhs`
    statsmodels: `het_breuschpagan(robust=False)`
    """
    r_squared, slopes, undefined = _auxiliary(fit, variables)
    return Outcome(r_squared * variance_total(fit) / 2, ChiSquare(slopes), undefined=undefined)


def rows_before(split: float, n: int) -> float:
    """`split` is a share of the rows, or a number of them."""
    return round(split * n, 9) if split < 1 else split


@declare("Goldfeld-Quandt", VARIANCE)
def goldfeld_quandt(
    fit: Fit, *, order_by: OrderBy = None, split: Split = 0.5, drop: Drop = 0, tail: Tail = "upper"
) -> Outcome:
    """The residual variance after the split over that before it.

    Null: F(the second group's df, the first's)
    Source: Goldfeld & Quandt 1965
    R: `gqtest`
    statsmodels: `het_goldfeldquandt` (wrong for unequal groups)
    """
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
