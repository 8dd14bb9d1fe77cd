"""The information matrix test by components: heteroscedasticity, skewness and kurtosis.

With r the standardised residuals, h2 = r^2 - 1, h3 = r^3 - 3r and h4 = r^4 - 6r^2 + 3.
Z holds the constant, the regressors and their products.
"""

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.declaration import CROSS_PRODUCTS, NORMALITY, OMNIBUS, VARIANCE, declare
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.nulls.distributions import ChiSquare
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form
from sim.regression.orthogonal import dot, explained, least_squares, row_mean
from sim.regression.products import explained_by_products

NO_REGRESSORS = "there is no regressor for the variance to depend on"
EQUAL_SQUARES = "the squared residuals are all equal"


@shared
def h2(fit: Fit) -> Array:
    """The heteroscedasticity indicator r^2 - 1: the second Hermite polynomial of the standardised residuals r."""
    return fit.squares - 1


@shared
def h3(fit: Fit) -> Array:
    """The skewness indicator r^3 - 3r: the third Hermite polynomial of the standardised residuals r."""
    return fit.standardised * (fit.squares - 3)


@shared
def h4(fit: Fit) -> Array:
    """The kurtosis indicator r^4 - 6r^2 + 3: the fourth Hermite polynomial of the standardised residuals r."""
    return fit.squares * (fit.squares - 6) + 3


def _mean_square(values: Array) -> Array:
    return dot(values, values) / values.shape[1]


@shared
def variance_total(fit: Fit) -> Array:
    """The total sum of squares of r^2 - 1, where r holds the standardised residuals."""
    return dot(h2(fit), h2(fit))


@shared
def variance_explained_by_x(fit: Fit) -> Array:
    """The explained sum of squares of r^2 - 1 on a constant and the regressors, for standardised residuals r."""
    return explained(fit.design.with_constant[0], h2(fit))


@shared
def _h2_on_products(fit: Fit) -> tuple[Array, Array]:
    """What the regressors' products add to the explained sum of squares of r^2 - 1, and White's degrees of freedom."""
    return explained_by_products(fit.design, h2(fit))


@shared
def variance_explained(fit: Fit) -> Array:
    """The explained sum of squares of r^2 - 1 on a constant, the regressors and their products, as in White's test."""
    return variance_explained_by_x(fit) + _h2_on_products(fit)[0]


def _skew_regressors(fit: Fit) -> tuple[Array, ChiSquare]:
    """An orthonormal basis of X for the skewness component, and its null. Absorbed effects give way to a constant."""
    if fit.design.effects is None:
        return fit.basis, ChiSquare(fit.k)
    basis, slopes = fit.design.with_constant
    return basis, ChiSquare(slopes + 1)


@shared
def _skew_explained(fit: Fit) -> Array:
    """The explained sum of squares of r^3 - 3r on X. It equals that of r^3, as the residuals r are orthogonal to X."""
    return explained(_skew_regressors(fit)[0], h3(fit))


def auxiliary_undefined(fit: Fit, slopes: Array) -> dict[str, Array]:
    """Masks, by reason, of the replications where a regression of the squared residuals with `slopes` gives no test."""
    equal = variance_total(fit) < 1e-20 * fit.n
    return {NO_REGRESSORS: slopes == 0, TOO_FEW_ROWS: slopes + 1 >= fit.n, EQUAL_SQUARES: equal}


def _outcome_on_z(fit: Fit, statistic: Array) -> Outcome:
    """The chi-square outcome of a heteroscedasticity `statistic` that is based on the regressors and their products."""
    q = _h2_on_products(fit)[1]
    return Outcome(statistic, ChiSquare(q), undefined=auxiliary_undefined(fit, q))


def total(*components: Outcome) -> Outcome:
    """The test that adds up asymptotically independent chi-square tests, and is undefined where any of them is."""
    df = sum(component.null.df[0] for component in components if component.null)
    undefined = {reason: where for component in components for reason, where in component.undefined.items()}
    return Outcome(np.sum([component.statistic for component in components], axis=0), ChiSquare(df), "upper", undefined)


@declare("IM heteroscedasticity, Hall", VARIANCE, cost=CROSS_PRODUCTS, with_effects=True)
def im_hall_het(fit: Fit) -> Outcome:
    """The heteroscedasticity component of the information matrix test, ESS(h2 | Z) / 2.

    Null: χ²(q)
    Source: Hall 1984
    """
    return _outcome_on_z(fit, variance_explained(fit) / 2)


@declare("IM skewness, Hall", NORMALITY, with_effects=True)
def im_hall_skew(fit: Fit) -> Outcome:
    """The skewness component of the information matrix test, ESS(h3 | X) / 6.

    Null: χ²(k)
    Source: Hall 1984
    """
    return Outcome(_skew_explained(fit) / 6, _skew_regressors(fit)[1])


@declare("IM kurtosis, Hall", NORMALITY, with_effects=True)
def im_hall_kurt(fit: Fit) -> Outcome:
    """The kurtosis component of the information matrix test, n mean(h4)² / 24.

    Null: χ²(1)
    Source: Hall 1984
    """
    return Outcome(fit.n * row_mean(h4(fit)) ** 2 / 24, ChiSquare(1))


@declare("IM total, Hall", OMNIBUS, cost=CROSS_PRODUCTS, with_effects=True)
def im_hall(fit: Fit) -> Outcome:
    """`im_hall_het` + `im_hall_skew` + `im_hall_kurt`.

    Null: χ²(q + k + 1)
    Source: Hall 1984
    """
    return total(im_hall_het(fit), im_hall_skew(fit), im_hall_kurt(fit))


@declare(
    "IM heteroscedasticity, Cameron-Trivedi",
    VARIANCE,
    errors="iid",
    cost=CROSS_PRODUCTS,
    same_as="white",
    in_battery=True,
    with_effects=True,
)
def im_ct_het(fit: Fit) -> Outcome:
    """The studentised heteroscedasticity component, ESS(h2 | Z) / mean(h2²), which is `white`.

    Null: χ²(q)
    Source: Cameron & Trivedi, as in Long & Trivedi 1992
    """
    return _outcome_on_z(fit, fit.n * variance_explained(fit) / variance_total(fit))


@declare("IM skewness, Cameron-Trivedi", NORMALITY, errors="symmetric", in_battery=True, with_effects=True)
def im_ct_skew(fit: Fit) -> Outcome:
    """The studentised skewness component of the information matrix test, ESS(h3 | X) / mean(h3²).

    Null: χ²(k)
    Source: Cameron & Trivedi, as in Long & Trivedi 1992
    """
    return Outcome(_skew_explained(fit) / _mean_square(h3(fit)), _skew_regressors(fit)[1])


@declare("IM kurtosis, Cameron-Trivedi", NORMALITY, in_battery=True, with_effects=True)
def im_ct_kurt(fit: Fit) -> Outcome:
    """The studentised kurtosis component of the information matrix test, n mean(h4)² / mean(h4²).

    Null: χ²(1)
    Source: Cameron & Trivedi, as in Long & Trivedi 1992
    """
    return Outcome(fit.n * row_mean(h4(fit)) ** 2 / _mean_square(h4(fit)), ChiSquare(1))


@declare("IM total, Cameron-Trivedi", OMNIBUS, cost=CROSS_PRODUCTS, in_battery=True, with_effects=True)
def im_ct(fit: Fit) -> Outcome:
    """`im_ct_het` + `im_ct_skew` + `im_ct_kurt`: Hall's studentised form.

    Null: χ²(q + k + 1)
    Source: Cameron & Trivedi, as in Long & Trivedi 1992
    Stata: `estat imtest`, with k − 1 df for skewness
    """
    return total(im_ct_het(fit), im_ct_skew(fit), im_ct_kurt(fit))


def _hc0_wald(basis: Array, response: Array) -> Array:
    """The HC0 Wald statistic that all coefficients of `response` on an orthonormal basis are zero."""
    coefficients, residuals, ssr = least_squares(basis, response)
    is_exact = ssr <= 1e-20 * dot(coefficients, coefficients)
    return np.where(is_exact, np.nan, inverse_form(gram(basis, residuals**2), coefficients))


@declare("IM heteroscedasticity, HC0 Wald", VARIANCE, errors="iid", cost=CROSS_PRODUCTS, with_effects=True)
def im_wald_het(fit: Fit) -> Outcome:
    """The HC0 Wald statistic that all coefficients of h2 on Z are zero.

    Null: χ²(q)
    Source: Long & Trivedi 1992
    """
    z = np.concatenate([fit.design.with_constant[0], fit.design.products[0]], axis=1)
    return _outcome_on_z(fit, _hc0_wald(z, h2(fit)))


@declare("IM skewness, HC0 Wald", NORMALITY, errors="symmetric", with_effects=True)
def im_wald_skew(fit: Fit) -> Outcome:
    """The HC0 Wald statistic that all coefficients of h3 on X are zero.

    Null: χ²(k)
    Source: Long & Trivedi 1992
    """
    basis, null = _skew_regressors(fit)
    return Outcome(_hc0_wald(basis, h3(fit)), null)


@declare("IM kurtosis, HC0 Wald", NORMALITY, with_effects=True)
def im_wald_kurt(fit: Fit) -> Outcome:
    """The Wald form of the information matrix test's kurtosis component, n mean(h4)² / var(h4).

    Null: χ²(1)
    Source: Long & Trivedi 1992
    """
    mean = row_mean(h4(fit))
    variance = _mean_square(h4(fit) - mean[:, None])
    return Outcome(fit.n * mean**2 / variance, ChiSquare(1), undefined={EQUAL_SQUARES: variance < 1e-20})
