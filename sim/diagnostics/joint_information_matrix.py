"""Forms of the information matrix test that weigh all its indicators at once (Hall 1984).

The indicators of a row are d = (h2 xi, h3 x / 2, h4 / 4), where xi holds the centred non-constant part of Z.
"""

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.diagnostics import information_matrix as im
from sim.diagnostics.plumbing.declaration import CROSS_PRODUCTS, OMNIBUS, declare
from sim.diagnostics.plumbing.options import OrderBy
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.diagnostics.serial import serial
from sim.nulls.distributions import ChiSquare
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form
from sim.regression.orthogonal import dot, inner_products, project
from sim.regression.scaled import gram_of_scaled


@declare("IM total, Hall's three steps", OMNIBUS, cost=CROSS_PRODUCTS)
def im_hall_1984(fit: Fit) -> Outcome:
    """`im_ct_het` + `im_hall_skew` + `im_hall_kurt`: White's direct test, then normal-theory variances.

    Null: χ²(q + k + 1)
    Source: Hall 1984
    """
    return im.total(im.im_ct_het(fit), im.im_hall_skew(fit), im.im_hall_kurt(fit))


@declare("IM total, Hall's three steps and serial correlation", OMNIBUS, cost=CROSS_PRODUCTS)
def im_hall_serial(fit: Fit, *, order_by: OrderBy = None) -> Outcome:
    """`im_hall_1984` + `serial`.

    Null: χ²(q + k + 2)
    Source: Hall 1984
    """
    return im.total(im_hall_1984(fit), serial(fit, order_by=order_by))


@shared
def _xi(design: Design) -> Array:
    """An orthonormal basis of the centred regressors and their products: the non-constant part of White's Z."""
    return np.concatenate([design.with_constant[0][:, 1:], design.products[0]], axis=1)


@shared
def _factors(fit: Fit) -> list[tuple[Array, Array]]:
    """The likelihood's scores (r x, h2) and then the information matrix indicators d, each in two factors.

    Each pair holds a block of columns, and the function of the residuals that multiplies them row by row.
    """
    x, xi, one = fit.basis, _xi(fit.design), np.full((1, 1, fit.n), fit.n**-0.5)  # all of unit length
    return [(x, fit.standardised), (one, im.h2(fit)), (xi, im.h2(fit)), (x, im.h3(fit) / 2), (one, im.h4(fit) / 4)]


@shared
def _indicator_sums(fit: Fit) -> Array:
    """The sums over rows of the likelihood's scores, followed by those of the information matrix indicators."""
    return np.hstack([project(columns, multiplier) for columns, multiplier in _factors(fit)])


@shared
def _outer_products(fit: Fit) -> Array:
    """The sum over rows of the outer products of the scores and the information matrix indicators, scores first."""
    return gram_of_scaled(_factors(fit))


def _outcome(fit: Fit, statistic: Array, score_columns: int = 0) -> Outcome:
    """The chi-square outcome of a joint information matrix `statistic`, with one degree of freedom per indicator.

    It is undefined unless the rows outnumber the indicators plus any `score_columns` that the statistic also uses.
    """
    df = fit.design.products[1] + fit.k + 1
    return Outcome(statistic, ChiSquare(df), "upper", {TOO_FEW_ROWS: df + score_columns >= fit.n})


@declare("IM total, full covariance", OMNIBUS, cost=CROSS_PRODUCTS)
def im_hall_full(fit: Fit) -> Outcome:
    """D'(Σ d d')⁻¹D, where D sums the indicators d. It does not assume a block-diagonal covariance.

    Null: χ²(q + k + 1)
    Source: Hall 1984
    """
    d = slice(fit.k + 1, None)
    return _outcome(fit, inverse_form(_outer_products(fit)[:, d, d], _indicator_sums(fit)[:, d]))


@declare("IM total, White's covariance", OMNIBUS, cost=CROSS_PRODUCTS)
def im_white(fit: Fit) -> Outcome:
    """As `im_hall_full`, with d corrected by its sample derivatives for the estimation of β and σ².

    Null: χ²(q + k + 1)
    Source: White 1982
    """
    r, r2, x, xi = fit.standardised, fit.squares, fit.basis, _xi(fit.design)
    in_beta = [-2 * inner_products(xi, x * r[:, None]), -1.5 * gram(x, im.h2(fit)), -project(x, im.h3(fit))[:, None]]
    in_variance = [project(xi, 1 - 2 * r2), project(x, r * (3 - 1.5 * r2)), (dot(r2, 4.5 - r2) - 1.5 * fit.n)[:, None]]
    slopes = np.concatenate([np.hstack(in_beta), np.hstack(in_variance)[:, :, None] / fit.n], axis=2)
    # The last indicator and the last score use a constant column of unit length, so rescale their derivatives.
    slopes[:, -1] /= np.sqrt(fit.n)
    slopes[:, :, -1] *= np.sqrt(fit.n)
    covariance = gram_of_scaled(_factors(fit), mixing=slopes)
    return _outcome(fit, inverse_form(covariance, _indicator_sums(fit)[:, fit.k + 1 :]))


@declare("IM total, outer product", OMNIBUS, cost=CROSS_PRODUCTS)
def im_opg(fit: Fit) -> Outcome:
    """The ESS of a column of ones on the scores (r x, h2) and the indicators d.

    Null: χ²(q + k + 1)
    Source: Chesher 1983, Lancaster 1984
    """
    return _outcome(fit, inverse_form(_outer_products(fit), _indicator_sums(fit)), score_columns=fit.k + 1)
