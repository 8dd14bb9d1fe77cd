"""White's functional form test: do ordinary and weighted least squares estimate the same coefficients?

The weights are clipped to a fixed range, so these tests depend on the units and origin of y by definition.
"""

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.outcome import Outcome
from sim.nulls.distributions import ChiSquare
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form, solve
from sim.regression.orthogonal import combine, project

WEIGHT_RANGE = (1e-8, 50.0)


def _contrast(fit: Fit, weights: Array, *, squared_in_fit: bool = False) -> Outcome:
    """(b - b_w)' Psi^-1 (b - b_w), on the orthonormal basis Q, where X'X is the identity."""
    q, u = fit.basis, fit.residuals
    w = weights.clip(*WEIGHT_RANGE)
    fit_weights = w * w if squared_in_fit else w
    s = gram(q, fit_weights)
    score = project(q, fit_weights * u)  # S (b_w - b)
    u_w = u - combine(q, solve(s, score))
    # S Psi S = D D'. Summing squares avoids the cancellation among the four terms of Psi.
    d = s @ q
    d *= u[:, None]
    d -= q * (w * u_w)[:, None]
    constant_weights = w.max(axis=1) <= w.min(axis=1) * (1 + 1e-9)
    undefined = {"the weights are all equal after clipping; rescale y": constant_weights}
    return Outcome(inverse_form(gram(d), score), ChiSquare(fit.k), undefined=undefined)


def white_ff_1(fit: Fit) -> Outcome:
    return _contrast(fit, 1 / fit.fitted**2)


def white_ff_2(fit: Fit) -> Outcome:
    squares = fit.residuals**2
    linear, products = fit.design.with_constant[0], fit.design.products[0]
    variance = combine(linear, project(linear, squares)) + combine(products, project(products, squares))
    return _contrast(fit, variance)


def white_ff_3(fit: Fit) -> Outcome:
    middle = (fit.n - 1) // 2
    lower_median = np.partition(fit.y, middle, axis=1)[:, middle, None]
    return _contrast(fit, 0.001 + 0.999 * (fit.y > lower_median))


def white_ff_1_as_run(fit: Fit) -> Outcome:
    """Invalid: the rows are multiplied by w instead of its root. For reproducing Long and Trivedi only."""
    return _contrast(fit, 1 / fit.fitted, squared_in_fit=True)


def white_ff_2_as_run(fit: Fit) -> Outcome:
    """Invalid, as `white_ff_1_as_run` is."""
    return _contrast(fit, fit.residuals**2, squared_in_fit=True)
