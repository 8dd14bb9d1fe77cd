"""Forms of the information matrix test that weigh all its indicators at once (Hall 1984).

The indicators of a row are d = (h2 xi, h3 x / 2, h4 / 4), where xi holds the centred non-constant part of Z.
"""

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics import information_matrix as im
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.diagnostics.serial import serial
from sim.nulls.distributions import ChiSquare
from sim.regression.design import shared
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form
from sim.regression.orthogonal import project


def im_hall_1984(fit: Fit) -> Outcome:
    """Hall's three steps: White's direct test, then skewness and kurtosis at their normal-theory variances."""
    return im.total(im.im_ct_het(fit), im.im_hall_skew(fit), im.im_hall_kurt(fit))


def im_hall_serial(fit: Fit, *, order_by: str | None = None) -> Outcome:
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


def im_hall_full(fit: Fit) -> Outcome:
    """Hall's covariance without block diagonality, with derivatives at their null values."""
    return _quadratic_form(fit, _indicators(fit), _indicators(fit))


def im_white(fit: Fit) -> Outcome:
    """White's (1982) covariance, with the sample derivatives of the indicators in beta and sigma^2."""
    r, r2, q = fit.standardised, fit.squares, fit.basis
    in_beta = _stacked(fit, -2 * r, -1.5 * im.h2(fit), -im.h3(fit)) @ q.transpose(0, 2, 1)
    in_variance = _stacked(fit, 1 - 2 * r2, r * (3 - 1.5 * r2), r2 * (4.5 - r2) - 1.5).mean(axis=2, keepdims=True)
    scores = np.concatenate([q * r[:, None], im.h2(fit)[:, None]], axis=1)
    corrected = np.concatenate([in_beta, in_variance], axis=2) @ scores
    corrected += _indicators(fit)
    return _quadratic_form(fit, _indicators(fit), corrected)


def im_opg(fit: Fit) -> Outcome:
    """Chesher and Lancaster's outer-product form: the ESS of ones on the scores and the indicators."""
    columns = np.concatenate([fit.basis * fit.standardised[:, None], im.h2(fit)[:, None], _indicators(fit)], axis=1)
    return _quadratic_form(fit, columns, columns, extra=fit.k + 1)
