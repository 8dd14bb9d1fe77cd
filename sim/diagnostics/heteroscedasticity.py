"""Tests of heteroscedasticity: does the error variance depend on the regressors, or on a row's position?"""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.diagnostics.information_matrix import (
    auxiliary_undefined,
    h2,
    im_ct_het,
    variance_explained_by_x,
    variance_total,
)
from sim.diagnostics.plumbing.declaration import CROSS_PRODUCTS, VARIANCE, declare
from sim.diagnostics.plumbing.options import Option, OrderBy, Split, Tail, flag, optional_names
from sim.diagnostics.plumbing.outcome import LEAST_UNEXPLAINED, TOO_FEW_ROWS, Outcome
from sim.nulls.distributions import ChiSquare, F
from sim.regression.columns import Column, basis_of, not_finite
from sim.regression.design import Design, Undefined, count_true
from sim.regression.fit import Fit, fit_rows
from sim.regression.orthogonal import combine, dot, explained, extend, orthonormalise, project, row_mean
from sim.validation import is_number

Variables = Annotated[
    tuple[Column, ...] | None,
    optional_names(
        "What the squared residuals are regressed on; by default the regressors",
        "a list of variables or expressions, which may use fitted",
    ),
]
Cross = Annotated[bool, flag("Whether Z has the cross products", unsaid=(True, False))]
Constant = Annotated[bool, flag("Whether that regression has a constant")]
Drop = Annotated[
    float,
    Option(
        "The rows left out around the split",
        "a share of the rows, from 0 to below 1",
        lambda value: is_number(value) and 0 <= value < 1,
    ),
]


@shared
def _added_by_squares(design: Design) -> tuple[Array, Array]:
    """An orthonormal basis of what the regressors' squares add to the constant and the regressors.

    The second result is the number of slopes in a regression on them all: its rank minus one.
    """
    basis, slopes = design.with_constant
    centred = design.slopes - design.slopes.mean(axis=2, keepdims=True)
    squares, kept = extend(basis, centred**2)
    return squares, slopes + count_true(kept)


def _title_of_white(options: Mapping[str, Any]) -> str:
    return "White, with cross products" if options["cross"] else "White, with squares alone"


@declare(
    "White, with cross products",
    VARIANCE,
    errors="iid",
    cost=CROSS_PRODUCTS,
    in_battery=True,
    titled=_title_of_white,
    with_effects=True,
)
def white(fit: Fit, *, cross: Cross = True) -> Outcome:
    """n R² of the squared residuals u² on Z: the regressors, their squares and their products.

    Null: χ²(q)
    Source: White 1980
    R: `bptest` on the products
    gretl: `modtest --white`, or `--white-nocross`
    Stata: `estat imtest, white`
    statsmodels: `het_white`
    """
    if cross:
        return im_ct_het(fit)
    squares, slopes = _added_by_squares(fit.design)
    r_squared = (variance_explained_by_x(fit) + explained(squares, h2(fit))) / variance_total(fit)
    return Outcome(fit.n * r_squared, ChiSquare(slopes), undefined=auxiliary_undefined(fit, slopes))


@shared
def _basis_without_constant(design: Design) -> tuple[Array, Array]:
    """An orthonormal basis of the regressors other than the constant, and its rank."""
    basis, kept = orthonormalise(design.slopes, relative=1e-11)
    return basis, count_true(kept)


def _variance_regressors(fit: Fit, variables: Variables, constant: bool) -> tuple[Array, Array]:
    """An orthonormal basis for the regression of the squared residuals, and its number of slopes."""
    if variables is not None:
        return basis_of(fit, variables, constant)
    return fit.design.with_constant if constant else _basis_without_constant(fit.design)


def _auxiliary(fit: Fit, variables: Variables, constant: bool = True) -> tuple[Array, Array, dict[str, Array]]:
    """Regress the squared residuals on `variables`; return R^2, the number of slopes, and where it is undefined.

    The variables are by default the regressors. Without a constant, R^2 is the squared correlation with the fit.
    """
    z, slopes = _variance_regressors(fit, variables, constant)
    total = variance_total(fit)
    if constant:
        ess = variance_explained_by_x(fit) if variables is None else explained(z, h2(fit))
    else:
        fitted = combine(z, project(z, fit.squares))
        fitted -= row_mean(fitted)[:, None]
        ess = dot(fitted, h2(fit)) ** 2 / dot(fitted, fitted)
    return ess / total, slopes, not_finite(variables or (), slopes) | auxiliary_undefined(fit, slopes)


@declare("Breusch-Pagan, studentised", VARIANCE, errors="iid", in_battery=True, with_effects=True)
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


@declare("Breusch-Pagan, F form", VARIANCE, errors="iid", same_as="breusch_pagan", in_battery=True, with_effects=True)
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
    return Outcome(
        (r_squared / slopes) / (np.maximum(1 - r_squared, LEAST_UNEXPLAINED) / df), F(slopes, df), undefined=undefined
    )


@declare("Breusch-Pagan, original", VARIANCE, with_effects=True)
def breusch_pagan_original(fit: Fit, *, variables: Variables = None) -> Outcome:
    """ESS(r² − 1 | the p variables) / 2. It assumes normal errors.

    Null: χ²(p)
    Source: Breusch & Pagan 1979
    R: `bptest(studentize = FALSE)`; `car::ncvTest` with `variables: fitted`
    gretl: `modtest --breusch-pagan`
    Stata: `estat hettest, rhs`
    statsmodels: `het_breuschpagan(robust=False)`
    """
    r_squared, slopes, undefined = _auxiliary(fit, variables)
    return Outcome(r_squared * variance_total(fit) / 2, ChiSquare(slopes), undefined=undefined)


@declare("Glejser, robust to skewness", VARIANCE, errors="iid", with_effects=True)
def glejser(fit: Fit, *, variables: Variables = None) -> Outcome:
    """n R² of u (1[u > 0] − s) on the p variables, where s is the share of positive residuals. With symmetric errors
    that is half of |u|, on which a few large residuals weigh less than on u².

    Null: χ²(p)
    Source: Glejser 1969; Machado & Santos Silva 2000; Im 2000
    """
    z, slopes = _variance_regressors(fit, variables, True)
    # The sign of a residual that is zero but for rounding must not count.
    positive = (fit.standardised > 1e-9).astype(float)
    magnitude = fit.standardised * (positive - row_mean(positive)[:, None])
    magnitude -= row_mean(magnitude)[:, None]
    undefined = not_finite(variables or (), slopes) | auxiliary_undefined(fit, slopes)
    return Outcome(fit.n * explained(z, magnitude) / dot(magnitude, magnitude), ChiSquare(slopes), undefined=undefined)


def rows_before(split: float, n: int) -> float:
    """The number of rows, perhaps fractional, before a `split` that is a share of the n rows or a count of them."""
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
