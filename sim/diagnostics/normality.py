"""Tests of whether a regression's errors are normally distributed."""

import numpy as np
from scipy import special

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.declaration import FORWARD_SEARCH, NORMALITY, declare
from sim.diagnostics.plumbing.options import Sets
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.nulls.approximations import (
    MOST_ROWS_FOR_ROYSTON,
    anderson_darling_p_value,
    kurtosis_deviate,
    royston_p_value,
    skewness_deviate,
)
from sim.nulls.distributions import ChiSquare, OneTail
from sim.nulls.order_statistics import exact_weights, expected_values, royston_weights
from sim.regression.design import Undefined
from sim.regression.fit import Fit
from sim.regression.orthogonal import dot, row_mean
from sim.regression.search import forward_search, searched_residuals

# The smallest sample for which the Anderson-Darling and Doornik-Hansen approximations hold.
_FEWEST_ROWS = 8


def _centred(fit: Fit) -> Array:
    """The standardised residuals minus their mean, which is already zero if the model has a constant."""
    r = fit.standardised
    return r if fit.design.constant else r - row_mean(r)[:, None]


def skewness_and_kurtosis(fit: Fit) -> tuple[Array, Array]:
    """The skewness and the kurtosis (not the excess) of each replication's residuals, from moments divided by n."""
    r = _centred(fit)
    squares = fit.squares if fit.design.constant else r * r
    variance = 1.0 if fit.design.constant else row_mean(squares)
    return dot(squares, r) / (fit.n * variance * np.sqrt(variance)), dot(squares, squares) / (fit.n * variance**2)


@declare("Jarque-Bera", NORMALITY, in_battery=True, with_effects=True)
def jarque_bera(fit: Fit) -> Outcome:
    """n (skewness² / 6 + (kurtosis − 3)² / 24).

    Null: χ²(2)
    Source: Jarque & Bera 1980
    R: `jarque.bera.test`
    statsmodels: `jarque_bera`
    """
    skewness, kurtosis = skewness_and_kurtosis(fit)
    return Outcome(fit.n * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24), ChiSquare(2))


@declare("Shapiro-Wilk", NORMALITY, tail="lower", in_battery=True, with_effects=True)
def shapiro_wilk(fit: Fit) -> Outcome:
    """Shapiro and Wilk's W of the residuals u.

    Null: Royston's approximation, to n = 5000
    Source: Shapiro & Wilk 1965
    R: `shapiro.test`
    Stata: `swilk`
    statsmodels: SciPy's `shapiro`
    """
    r, n = np.sort(_centred(fit), axis=1), fit.n
    w = np.minimum(dot(royston_weights(n)[None], r) ** 2 / dot(r, r), 1.0)
    return Outcome(w, OneTail(lambda x: royston_p_value(x, n)) if n <= MOST_ROWS_FOR_ROYSTON else None, "lower")


@declare("Anderson-Darling", NORMALITY, with_effects=True)
def anderson_darling(fit: Fit) -> Outcome:
    """Anderson and Darling's A² of the residuals u, with its mean and standard deviation estimated.

    Null: Stephens's approximation, from n = 8
    Source: Anderson & Darling 1954; D'Agostino & Stephens 1986
    R: `nortest::ad.test`
    statsmodels: `normal_ad`
    """
    r, n = np.sort(_centred(fit), axis=1), fit.n
    if n < _FEWEST_ROWS:
        raise Undefined(TOO_FEW_ROWS)
    z = r * np.sqrt((n - 1) / dot(r, r))[:, None]
    logs = special.log_ndtr(z) + special.log_ndtr(-z[:, ::-1])
    statistic = -n - dot(np.arange(1.0, 2 * n, 2)[None], logs) / n
    return Outcome(statistic, OneTail(lambda x: anderson_darling_p_value(x, n)))


@declare("Doornik-Hansen", NORMALITY, with_effects=True)
def doornik_hansen(fit: Fit) -> Outcome:
    """The summed squares of the skewness and the kurtosis of u, each transformed to be nearly normal.

    Null: χ²(2), from n = 8
    Source: Doornik & Hansen 2008
    gretl: `normtest --dhansen`
    """
    if fit.n < _FEWEST_ROWS:
        raise Undefined(TOO_FEW_ROWS)
    skewness, kurtosis = skewness_and_kurtosis(fit)
    return Outcome(
        skewness_deviate(skewness, fit.n) ** 2 + kurtosis_deviate(skewness, kurtosis, fit.n) ** 2, ChiSquare(2)
    )


def search_undefined(fit: Fit, sets: Sets) -> dict[str, Array]:
    """A mask, keyed by its reason, of the replications where the forward search starts from an exact fit.

    Such a start gives no estimate of the errors' scale, so tests that use the search are undefined there.
    """
    # The subset holds an elemental set, and so is singular (NaN) only if it had more exact rows to choose from.
    exact = ~(forward_search(fit, sets).subset_ssr > fit.noise_floor)
    return {"over half the rows lie exactly on one plane, so the search has no scale": exact}


@shared
def _sorted_search_residuals(fit: Fit, sets: Sets) -> Array:
    """The recursive residuals of the forward search, in ascending order within each replication."""
    if fit.df < 3:
        raise Undefined(TOO_FEW_ROWS)
    return np.sort(searched_residuals(fit, sets), axis=1)


@declare("Movshuk's W0", NORMALITY, tail="lower", cost=FORWARD_SEARCH)
def w0(fit: Fit, *, sets: Sets = "auto") -> Outcome:
    """(a'w)² / w'w: W with a known mean of zero, on the sorted recursive residuals w of the forward search.

    Null: None is known
    Source: Movshuk 2002
    """
    w = _sorted_search_residuals(fit, sets)
    return Outcome(dot(exact_weights(fit.df)[None], w) ** 2 / dot(w, w), None, "lower", search_undefined(fit, sets))


@declare("Movshuk's W0'", NORMALITY, tail="lower", cost=FORWARD_SEARCH, in_battery=True)
def w0_prime(fit: Fit, *, sets: Sets = "auto") -> Outcome:
    """(μ'w)² / (μ'μ w'w): `w0` with Shapiro and Francia's weights, the expected order statistics μ.

    Null: None is known
    Source: Movshuk 2002
    """
    w, m = _sorted_search_residuals(fit, sets), expected_values(fit.df)
    return Outcome(dot(m[None], w) ** 2 / (m @ m * dot(w, w)), None, "lower", search_undefined(fit, sets))


@declare("Movshuk's W0''", NORMALITY, tail="lower", cost=FORWARD_SEARCH)
def w0_double_prime(fit: Fit, *, sets: Sets = "auto") -> Outcome:
    """1 − |w − μ a'w / a'μ|² / w'w: R² of w on μ, with the slope from generalised least squares.

    Null: None is known
    Source: Movshuk 2002
    """
    w, m, a = _sorted_search_residuals(fit, sets), expected_values(fit.df), exact_weights(fit.df)
    misfit = w - (dot(a[None], w) / (a @ m))[:, None] * m
    return Outcome(1 - dot(misfit, misfit) / dot(w, w), None, "lower", search_undefined(fit, sets))
