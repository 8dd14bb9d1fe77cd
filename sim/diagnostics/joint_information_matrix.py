"""Forms of the information matrix test that weigh all its indicators at once (Hall 1984).

The indicators of a row are d = (h2 xi, h3 x / 2, h4 / 4), where xi holds the centred non-constant part of Z.
"""

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics import information_matrix as im
from sim.diagnostics.plumbing.declaration import CROSS_PRODUCTS, OMNIBUS, declare
from sim.diagnostics.plumbing.options import OrderBy
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.diagnostics.serial import serial
from sim.nulls.distributions import ChiSquare
from sim.regression.design import shared
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form
from sim.regression.orthogonal import project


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
def _xi(fit: Fit) -> Array:
    return np.concatenate([fit.design.with_constant[0][:, 1:], fit.design.products[0]], axis=1)


def _stacked(fit: Fit, times_xi: Array, times_x: Array, alone: Array) -> Array:
    q = _xi(fit).shape[1]
    columns = np.empty((len(fit), q + fit.k + 1, fit.n))
    np.multiply(_xi(fit), times_xi[:, None], out=columns[:, :q])
    np.multiply(fit.basis, times_x[:, None], out=columns[:, q:-1])
    columns[:, -1] = alone
    return columns


@shared
def _indicators(fit: Fit) -> Array:
    return _stacked(fit, im.h2(fit), im.h3(fit) / 2, im.h4(fit) / 4)


def _quadratic_form(fit: Fit, terms: Array, spread: Array, extra: int = 0) -> Outcome:
    """D' (sum of a a')^-1 D, where D sums `terms` over the rows and a is `spread`."""
    df = fit.design.products[1] + fit.k + 1
    statistic = inverse_form(gram(spread), project(terms, np.ones(fit.y.shape)))
    return Outcome(statistic, ChiSquare(df), "upper", {TOO_FEW_ROWS: df + extra >= fit.n})


@declare("IM total, full covariance", OMNIBUS, cost=CROSS_PRODUCTS)
def im_hall_full(fit: Fit) -> Outcome:
    """D'(Σ d d')⁻¹D, where D sums the indicators d. It does not assume a block-diagonal covariance.

    Null: χ²(q + k + 1)
    Source: Hall 1984
    """
    return _quadratic_form(fit, _indicators(fit), _indicators(fit))


@declare("IM total, White's covariance", OMNIBUS, cost=CROSS_PRODUCTS)
def im_white(fit: Fit) -> Outcome:
    """As `im_hall_full`, with d corrected by its sample derivatives for the estimation of β and σ².

    Null: χ²(q + k + 1)
    Source: White 1982
    """
    r, r2, q = fit.standardised, fit.squares, fit.basis
    in_beta = _stacked(fit, -2 * r, -1.5 * im.h2(fit), -im.h3(fit)) @ q.transpose(0, 2, 1)
    in_variance = _stacked(fit, 1 - 2 * r2, r * (3 - 1.5 * r2), r2 * (4.5 - r2) - 1.5).mean(axis=2, keepdims=True)
    scores = np.concatenate([q * r[:, None], im.h2(fit)[:, None]], axis=1)
    corrected = np.concatenate([in_beta, in_variance], axis=2) @ scores
    corrected += _indicators(fit)
    return _quadratic_form(fit, _indicators(fit), corrected)


@declare("IM total, outer product", OMNIBUS, cost=CROSS_PRODUCTS)
def im_opg(fit: Fit) -> Outcome:
    """The ESS of a column of ones on the scores (r x, h2) and the indicators d.

    Null: χ²(q + k + 1)
    Source: Chesher 1983, Lancaster 1984
    """
    columns = np.concatenate([fit.basis * fit.standardised[:, None], im.h2(fit)[:, None], _indicators(fit)], axis=1)
    return _quadratic_form(fit, columns, columns, extra=fit.k + 1)
