"""Are neighbouring errors correlated? Along a regressor, that is also a sign of a wrong functional form."""

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome, Tail
from sim.nulls.distributions import ChiSquare, F, Ratio
from sim.nulls.ratio import difference_roots
from sim.regression.design import Design, Undefined, count_true, shared
from sim.regression.fit import Fit
from sim.regression.orthogonal import dot, explained, extend, row_mean
from sim.regression.recursive import Base, blus_residuals, recursive_residuals


def _successive_differences(w: Array) -> Array:
    steps = np.diff(w, axis=1)
    return dot(steps, steps)


@shared
def _cosine_coordinates(design: Design) -> Array:
    from scipy.fft import dct  # slow to import

    return dct(design.basis, norm="ortho", axis=2)


def durbin_watson(fit: Fit, *, order_by: str | None = None, tail: Tail = "lower") -> Outcome:
    """With the exact distribution for this X. The lower tail is positive autocorrelation."""
    fit = fit.ordered(order_by)
    null = Ratio(difference_roots(fit.n), _cosine_coordinates(fit.design))
    return Outcome(_successive_differences(fit.residuals) / fit.ssr, null, tail)


def dw_lower(fit: Fit, *, order_by: str | None = None) -> Outcome:
    """The bounds test that rejects below dL. Without a constant in the model, the bound is Farebrother's."""
    fit, skip = fit.ordered(order_by), int(fit.design.spans_constant.all())
    null = Ratio(difference_roots(fit.n)[skip : skip + fit.df])
    return Outcome(_successive_differences(fit.residuals) / fit.ssr, null, "lower")


def dw_upper(fit: Fit, *, order_by: str | None = None) -> Outcome:
    """The bounds test that rejects below dU, and so rejects a true null too often."""
    fit = fit.ordered(order_by)
    return Outcome(_successive_differences(fit.residuals) / fit.ssr, Ratio(difference_roots(fit.n)[fit.k :]), "lower")


def _von_neumann(w: Array, tail: Tail) -> Outcome:
    if w.shape[1] < 3:
        raise Undefined(TOO_FEW_ROWS)
    centred = w - row_mean(w)[:, None]
    return Outcome(_successive_differences(w) / dot(centred, centred), Ratio(difference_roots(w.shape[1])[1:]), tail)


def vnr_blus(fit: Fit, *, order_by: str | None = None, base: Base = "leverage", tail: Tail = "lower") -> Outcome:
    return _von_neumann(blus_residuals(fit.ordered(order_by), base), tail)


def vnr_recursive(fit: Fit, *, order_by: str | None = None, base: Base = "split", tail: Tail = "lower") -> Outcome:
    return _von_neumann(recursive_residuals(fit.ordered(order_by), base), tail)


def serial(fit: Fit, *, order_by: str | None = None) -> Outcome:
    """Hall's serial correlation component: n times the squared first autocorrelation."""
    u = fit.ordered(order_by).residuals
    return Outcome(fit.n * (dot(u[:, 1:], u[:, :-1]) / fit.ssr) ** 2, ChiSquare(1))


def _explained_by_lags(fit: Fit, lags: int) -> tuple[Array, Array]:
    """R^2 of the residuals on X and their own lags (zero before the first row), and the rank that adds."""
    if lags >= fit.df:
        raise Undefined(TOO_FEW_ROWS)
    lagged = np.zeros((len(fit), lags, fit.n))
    for lag in range(1, lags + 1):
        lagged[:, lag - 1, lag:] = fit.residuals[:, :-lag]
    basis, kept = extend(fit.basis, lagged)
    return explained(basis, fit.residuals) / fit.ssr, count_true(kept)


_NO_NEW_LAGS = "the lagged residuals add nothing to the regressors"


def breusch_godfrey(fit: Fit, *, lags: int = 1, order_by: str | None = None) -> Outcome:
    r_squared, added = _explained_by_lags(fit.ordered(order_by), lags)
    return Outcome(fit.n * r_squared, ChiSquare(added), "upper", {_NO_NEW_LAGS: added == 0})


def breusch_godfrey_f(fit: Fit, *, lags: int = 1, order_by: str | None = None) -> Outcome:
    r_squared, added = _explained_by_lags(fit.ordered(order_by), lags)
    df = fit.df - added
    return Outcome((r_squared / added) / ((1 - r_squared) / df), F(added, df), "upper", {_NO_NEW_LAGS: added == 0})
