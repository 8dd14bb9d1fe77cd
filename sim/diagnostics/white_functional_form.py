"""White's functional form test: do ordinary and weighted least squares estimate the same coefficients?

The weights are clipped to a fixed range, so these tests depend on the units and origin of y by definition.
"""

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.declaration import CROSS_PRODUCTS, FORM, declare
from sim.diagnostics.plumbing.outcome import Outcome
from sim.nulls.distributions import ChiSquare
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form, solve
from sim.regression.orthogonal import combine, project
from sim.regression.scaled import gram_of_difference

WEIGHT_RANGE = (1e-8, 50.0)


def _wls_contrast(fit: Fit, weights: Array, *, squared_in_fit: bool = False) -> Outcome:
    """White's test that the OLS coefficients b equal those of weighted least squares: (b - b_w)' Psi^-1 (b - b_w).

    Psi is the robust covariance of the difference. The work is done on the orthonormal basis Q, where X'X is the
    identity. With `squared_in_fit`, the weighted fit uses the squares of the weights, but Psi's weighted residuals do
    not.
    """
    q, u = fit.basis, fit.residuals
    w = weights.clip(*WEIGHT_RANGE)
    fit_weights = w * w if squared_in_fit else w
    s = gram(q, fit_weights)
    score = project(q, fit_weights * u)  # S (b_w - b)
    u_w = u - combine(q, solve(s, score))
    # This is S Psi S. Summing squares avoids the cancellation among the four terms of Psi.
    covariance = gram_of_difference(s, q, u, w * u_w)
    constant_weights = w.max(axis=1) <= w.min(axis=1) * (1 + 1e-9)
    # The two estimates coincide if, say, the regressors are a factor's dummies and each level has a single weight.
    size = np.trace(s, axis1=1, axis2=2) ** 2 + w.max(axis=1) ** 2
    same_estimates = np.trace(covariance, axis1=1, axis2=2) <= size * fit.rounding**2
    undefined = {
        "the weights are all equal after clipping; rescale y": constant_weights,
        "the weights cannot change the estimates": same_estimates,
    }
    return Outcome(inverse_form(covariance, score), ChiSquare(fit.k), undefined=undefined)


@declare("White functional form 1", FORM, errors="heteroscedastic", depends_on_units=True)
def white_ff_1(fit: Fit) -> Outcome:
    """The robust Wald contrast of OLS and weighted least squares, with weights f⁻² clipped to [1e-8, 50].

    Null: χ²(k)
    Source: White 1980, as in Long & Trivedi 1992
    """
    return _wls_contrast(fit, 1 / fit.fitted**2)


@declare("White functional form 2", FORM, errors="heteroscedastic", cost=CROSS_PRODUCTS, depends_on_units=True)
def white_ff_2(fit: Fit) -> Outcome:
    """As `white_ff_1`, with the fitted values of u² on Z as weights.

    Null: χ²(k)
    Source: White 1980, as in Long & Trivedi 1992
    """
    squares = fit.residuals**2
    linear, products = fit.design.with_constant[0], fit.design.products[0]
    variance = combine(linear, project(linear, squares)) + combine(products, project(products, squares))
    return _wls_contrast(fit, variance)


@declare("White functional form 3 (invalid: weights on y)", FORM, valid=False, depends_on_units=True)
def white_ff_3(fit: Fit) -> Outcome:
    """As `white_ff_1`, with weights 1 above the median of y and 0.001 below. Weights that depend on y make it invalid.

    Null: χ²(k), nominally
    Source: White 1980, as in Long & Trivedi 1992
    """
    middle = (fit.n - 1) // 2
    lower_median = np.partition(fit.y, middle, axis=1)[:, middle, None]
    return _wls_contrast(fit, np.where(fit.y > lower_median, 1.0, 0.001))


@declare("White functional form 1, as run (invalid)", FORM, valid=False, depends_on_units=True)
def white_ff_1_as_run(fit: Fit) -> Outcome:
    """As `white_ff_1`, but the rows are multiplied by 1/f and not by its root. Invalid, and only for reproducing the
    paper.

    Null: χ²(k), nominally
    Source: Our reading of Long & Trivedi 1992
    """
    return _wls_contrast(
        fit, 1 / np.where(np.abs(fit.fitted) > fit.rounding[:, None], fit.fitted, 0.0), squared_in_fit=True
    )


@declare("White functional form 2, as run (invalid)", FORM, valid=False, depends_on_units=True)
def white_ff_2_as_run(fit: Fit) -> Outcome:
    """As `white_ff_1_as_run`, with u² in place of 1/f.

    Null: χ²(k), nominally
    Source: Our reading of Long & Trivedi 1992
    """
    return _wls_contrast(fit, fit.residuals**2, squared_in_fit=True)
