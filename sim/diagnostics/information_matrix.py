"""The information matrix test by components: heteroscedasticity, skewness and kurtosis.

With r the standardised residuals, h2 = r^2 - 1, h3 = r^3 - 3r and h4 = r^4 - 6r^2 + 3.
Z holds the constant, the regressors and their products.
"""

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.nulls.distributions import ChiSquare
from sim.regression.design import shared
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form
from sim.regression.orthogonal import dot, explained, project, residualise, row_mean

NO_REGRESSORS = "there is no regressor for the variance to depend on"
EQUAL_SQUARES = "the squared residuals are all equal"


@shared
def h2(fit: Fit) -> Array:
    return fit.squares - 1


@shared
def h3(fit: Fit) -> Array:
    return fit.standardised * (fit.squares - 3)


@shared
def h4(fit: Fit) -> Array:
    return fit.squares * (fit.squares - 6) + 3


def _mean_square(values: Array) -> Array:
    return dot(values, values) / values.shape[1]


@shared
def variance_total(fit: Fit) -> Array:
    """The sum of squares of h2."""
    return dot(h2(fit), h2(fit))


@shared
def variance_explained_by_x(fit: Fit) -> Array:
    """ESS(h2 | the constant and X)."""
    return explained(fit.design.with_constant[0], h2(fit))


@shared
def variance_explained(fit: Fit) -> Array:
    """ESS(h2 | Z)."""
    return variance_explained_by_x(fit) + explained(fit.design.products[0], h2(fit))


@shared
def _skew_explained(fit: Fit) -> Array:
    """ESS(h3 | X), which equals ESS(r^3 | X) because r is orthogonal to X."""
    return explained(fit.basis, h3(fit))


def _on_z(fit: Fit, statistic: Array) -> Outcome:
    q = fit.design.products[1]
    undefined = {
        NO_REGRESSORS: q == 0,
        TOO_FEW_ROWS: q + 1 >= fit.n,
        EQUAL_SQUARES: variance_total(fit) < 1e-20 * fit.n,
    }
    return Outcome(statistic, ChiSquare(q), undefined=undefined)


def total(*components: Outcome) -> Outcome:
    """The sum of asymptotically independent chi-square statistics."""
    df = sum(component.null.df[0] for component in components if component.null)
    undefined = {reason: where for component in components for reason, where in component.undefined.items()}
    return Outcome(np.sum([component.statistic for component in components], axis=0), ChiSquare(df), "upper", undefined)


def im_hall_het(fit: Fit) -> Outcome:
    return _on_z(fit, variance_explained(fit) / 2)


def im_hall_skew(fit: Fit) -> Outcome:
    return Outcome(_skew_explained(fit) / 6, ChiSquare(fit.k))


def im_hall_kurt(fit: Fit) -> Outcome:
    return Outcome(fit.n * row_mean(h4(fit)) ** 2 / 24, ChiSquare(1))


def im_hall(fit: Fit) -> Outcome:
    return total(im_hall_het(fit), im_hall_skew(fit), im_hall_kurt(fit))


def im_ct_het(fit: Fit) -> Outcome:
    return _on_z(fit, fit.n * variance_explained(fit) / variance_total(fit))


def im_ct_skew(fit: Fit) -> Outcome:
    return Outcome(_skew_explained(fit) / _mean_square(h3(fit)), ChiSquare(fit.k))


def im_ct_kurt(fit: Fit) -> Outcome:
    return Outcome(fit.n * row_mean(h4(fit)) ** 2 / _mean_square(h4(fit)), ChiSquare(1))


def im_ct(fit: Fit) -> Outcome:
    return total(im_ct_het(fit), im_ct_skew(fit), im_ct_kurt(fit))


def _hc0_wald(basis: Array, response: Array) -> Array:
    """The HC0 Wald statistic that all coefficients of `response` on an orthonormal basis are zero."""
    return inverse_form(gram(basis, residualise(basis, response) ** 2), project(basis, response))


def im_wald_het(fit: Fit) -> Outcome:
    z = np.concatenate([fit.design.with_constant[0], fit.design.products[0]], axis=1)
    return _on_z(fit, _hc0_wald(z, h2(fit)))


def im_wald_skew(fit: Fit) -> Outcome:
    return Outcome(_hc0_wald(fit.basis, h3(fit)), ChiSquare(fit.k))


def im_wald_kurt(fit: Fit) -> Outcome:
    mean = row_mean(h4(fit))
    variance = _mean_square(h4(fit) - mean[:, None])
    return Outcome(fit.n * mean**2 / variance, ChiSquare(1), undefined={EQUAL_SQUARES: variance < 1e-20})
