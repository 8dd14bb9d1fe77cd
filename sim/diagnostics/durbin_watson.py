"""The Durbin-Watson and von Neumann ratios, which are small when neighbouring errors are positively correlated."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.declaration import SERIAL, declare
from sim.diagnostics.plumbing.options import Base, OrderBy, Tail
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.diagnostics.within_units import TOO_FEW_PERIODS, lag_products, null_covariance, null_mean, timeline
from sim.nulls.distributions import Gaussian, Null, OneTail, Ratio
from sim.nulls.exact_power import Normal, ratio_power
from sim.nulls.ratio import difference_roots
from sim.regression.design import Design, Undefined
from sim.regression.fit import Fit
from sim.regression.orthogonal import dot, row_mean
from sim.regression.panel import PanelIndex
from sim.regression.recursive import blus_residuals, recursive_residuals


def _sum_of_squared_steps(w: Array) -> Array:
    """The sum of squared successive differences along each row of `w`: the numerator of the Durbin-Watson ratio."""
    steps = np.diff(w, axis=1)
    return dot(steps, steps)


@shared
def _cosine_coordinates(design: Design) -> Array:
    """The regressors' orthonormal basis after a cosine transform, which diagonalises the Durbin-Watson numerator."""
    from scipy.fft import dct  # slow to import

    return dct(design.basis, norm="ortho", axis=2)


@shared
def _null_within_units(design: Design, index: PanelIndex) -> Null:
    """The null distribution of d over a panel's runs of consecutive periods: exact, or with absorbed effects normal."""
    from scipy.fft import dct  # slow to import

    steps = replace(lag_products(index, 1)[0], cross=-2.0, own=1.0)
    variance = null_covariance(design, [steps])[0, 0]
    if variance < 1e-9 / design.n:
        raise Undefined(TOO_FEW_PERIODS)
    if design.effects:
        return Gaussian(null_mean(design, steps), np.sqrt(variance))
    starts = np.flatnonzero(~index.follows)
    lengths, roots, coordinates = np.diff(starts, append=design.n), np.empty(design.n), np.empty(design.basis.shape)
    for length in np.unique(lengths):
        runs = starts[lengths == length, None] + np.arange(length)
        roots[runs] = difference_roots(length)
        coordinates[:, :, runs] = dct(design.basis[:, :, index.order[runs]], norm="ortho", axis=3)
    return Ratio(roots, coordinates)


def _gram_of_steps(vectors: Array) -> Array:
    """The matrix A for which c' A c is the sum of squared successive differences of c @ vectors."""
    steps = np.diff(vectors, axis=1)
    return steps @ steps.T


def _power_of_d(outcome: Outcome, probe: Fit, y: Normal, alphas: Sequence[float]) -> list[float]:
    """The exact rejection rates at `alphas` of a test on Durbin and Watson's d, with the null and tail of `outcome`."""
    # The recursive residuals are coordinates for the space of the OLS residuals.
    to_w = recursive_residuals(probe, "first")
    numerator = _gram_of_steps(to_w.T @ probe.residuals)
    assert outcome.null
    w = y.mapped(to_w)
    return [ratio_power(outcome.null, outcome.tail, numerator, np.eye(probe.df), w, alpha) for alpha in alphas]


def _power_of_exact_test(
    probe: Fit, y: Normal, alphas: Sequence[float], *, order_by: OrderBy, tail: Tail
) -> list[float]:
    return _power_of_d(durbin_watson(probe, order_by=order_by, tail=tail), probe.ordered(order_by), y, alphas)


def _power_of_lower_bound(probe: Fit, y: Normal, alphas: Sequence[float], *, order_by: OrderBy) -> list[float]:
    return _power_of_d(dw_lower(probe, order_by=order_by), probe.ordered(order_by), y, alphas)


def _power_of_upper_bound(probe: Fit, y: Normal, alphas: Sequence[float], *, order_by: OrderBy) -> list[float]:
    return _power_of_d(dw_upper(probe, order_by=order_by), probe.ordered(order_by), y, alphas)


@declare(
    "Durbin-Watson, exact",
    SERIAL,
    in_battery=True,
    title_with_lags="Durbin-Watson, as if X were fixed",
    exact_power=_power_of_exact_test,
    with_effects=True,
    in_panels=True,
)
def durbin_watson(fit: Fit, *, order_by: OrderBy = None, tail: Tail = "lower") -> Outcome:
    """d = Σ(Δu)² / u'u. The lower tail is positive autocorrelation.

    Null: Exact for this X
    Source: Durbin & Watson 1950
    R: `dwtest(exact = TRUE)`
    gretl: `$dwpval`
    Stata: `estat dwatson` (no p)
    statsmodels: `durbin_watson` (no p)
    """
    if index := timeline(fit.design, order_by):
        steps = replace(lag_products(index, 1)[0], cross=-2.0, own=1.0)
        return Outcome(steps.of(fit.residuals) / fit.ssr, _null_within_units(fit.design, index), tail)
    fit = fit.ordered(order_by)
    null = Ratio(difference_roots(fit.n), _cosine_coordinates(fit.design))
    return Outcome(_sum_of_squared_steps(fit.residuals) / fit.ssr, null, tail)


@declare("Durbin-Watson, lower bound", SERIAL, tail="lower", same_as="durbin_watson", exact_power=_power_of_lower_bound)
def dw_lower(fit: Fit, *, order_by: OrderBy = None) -> Outcome:
    """The bounds test that rejects when d is below dL. Without a constant in the model, the bound is Farebrother's.

    Null: The distribution behind dL, computed
    Source: Durbin & Watson 1950
    """
    fit = fit.ordered(order_by)
    has_constant, roots = fit.design.spans_constant, difference_roots(fit.n)
    bound, farebrothers = Ratio(roots[1 : fit.df + 1]), Ratio(roots[: fit.df])
    null: Null = bound if has_constant.all() else farebrothers
    if has_constant.any() and not has_constant.all():  # random dummies add up to a constant in some samples alone
        null = OneTail(lambda d: np.where(has_constant, bound.lower(d), farebrothers.lower(d)))
    return Outcome(_sum_of_squared_steps(fit.residuals) / fit.ssr, null, "lower")


@declare("Durbin-Watson, upper bound", SERIAL, tail="lower", same_as="durbin_watson", exact_power=_power_of_upper_bound)
def dw_upper(fit: Fit, *, order_by: OrderBy = None) -> Outcome:
    """The bounds test that rejects when d is below dU, and so rejects a true null too often.

    Null: The distribution behind dU, computed
    Source: Durbin & Watson 1950
    """
    fit = fit.ordered(order_by)
    return Outcome(_sum_of_squared_steps(fit.residuals) / fit.ssr, Ratio(difference_roots(fit.n)[fit.k :]), "lower")


def _von_neumann(w: Array, tail: Tail) -> Outcome:
    """The von Neumann ratio test on the uncorrelated residuals `w`, with its exact null distribution."""
    if w.shape[1] < 3:
        raise Undefined(TOO_FEW_ROWS)
    centred = w - row_mean(w)[:, None]
    return Outcome(_sum_of_squared_steps(w) / dot(centred, centred), Ratio(difference_roots(w.shape[1])[1:]), tail)


def _power_of_von_neumann(residuals: Callable[[Fit, Base], Array]) -> Callable[..., list[float]]:
    """Make the function that gives the exact power of the von Neumann ratio test on this kind of `residuals`."""

    def power(
        probe: Fit, y: Normal, alphas: Sequence[float], *, order_by: OrderBy, base: Base, tail: Tail
    ) -> list[float]:
        to_w, identity = residuals(probe.ordered(order_by), base), np.eye(probe.df)
        null = _von_neumann(to_w, tail).null
        assert null
        numerator, denominator, w = _gram_of_steps(identity), identity - 1 / probe.df, y.mapped(to_w)
        return [ratio_power(null, tail, numerator, denominator, w, alpha) for alpha in alphas]

    return power


@declare("Von Neumann ratio, BLUS", SERIAL, exact_power=_power_of_von_neumann(blus_residuals))
def vnr_blus(fit: Fit, *, order_by: OrderBy = None, base: Base = "leverage", tail: Tail = "lower") -> Outcome:
    """Σ(Δw)² / Σ(w − mean)², of the BLUS residuals w.

    Null: Exact
    Source: Harvey & Collier 1977
    """
    return _von_neumann(blus_residuals(fit.ordered(order_by), base), tail)


@declare("Von Neumann ratio, recursive", SERIAL, exact_power=_power_of_von_neumann(recursive_residuals))
def vnr_recursive(fit: Fit, *, order_by: OrderBy = None, base: Base = "split", tail: Tail = "lower") -> Outcome:
    """Σ(Δw)² / Σ(w − mean)², of the recursive residuals w.

    Null: Exact
    Source: Harvey & Collier 1977
    """
    return _von_neumann(recursive_residuals(fit.ordered(order_by), base), tail)
