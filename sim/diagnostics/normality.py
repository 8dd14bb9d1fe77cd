"""Are the errors normal?"""

import numpy as np
from scipy import special

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.nulls.distributions import ChiSquare, OneTail
from sim.nulls.order_statistics import exact_weights, expected_values, royston_weights
from sim.regression.design import Undefined, shared
from sim.regression.elemental import Sets
from sim.regression.fit import Fit
from sim.regression.orthogonal import dot, row_mean
from sim.regression.search import forward_search, searched_residuals

MOST_ROWS_FOR_ROYSTON = 5000


def _centred(fit: Fit) -> Array:
    r = fit.standardised
    return r if fit.design.constant else r - row_mean(r)[:, None]


def skewness_and_kurtosis(fit: Fit) -> tuple[Array, Array]:
    """Of the residuals, with moments divided by n."""
    r = _centred(fit)
    squares = fit.squares if fit.design.constant else r * r
    variance = 1.0 if fit.design.constant else row_mean(squares)
    return dot(squares, r) / (fit.n * variance * np.sqrt(variance)), dot(squares, squares) / (fit.n * variance**2)


def jarque_bera(fit: Fit) -> Outcome:
    skewness, kurtosis = skewness_and_kurtosis(fit)
    return Outcome(fit.n * (skewness**2 / 6 + (kurtosis - 3) ** 2 / 24), ChiSquare(2))


def _royston_p_value(w: Array, n: int) -> Array:
    """Royston's (1992) normalising transforms."""
    if n == 3:
        return 6 / np.pi * (np.arcsin(np.sqrt(w)) - np.pi / 3)
    y = np.log1p(-w)
    if n <= 11:
        y = -np.log(np.maximum(-2.273 + 0.459 * n - y, 1e-300))
        mean = np.polyval([-0.0006714, 0.025054, -0.39978, 0.544], n)
        log_sd = np.polyval([-0.0020322, 0.062767, -0.77857, 1.3822], n)
    else:
        mean = np.polyval([0.0038915, -0.083751, -0.31082, -1.5861], np.log(n))
        log_sd = np.polyval([0.0030302, -0.082676, -0.4803], np.log(n))
    return special.ndtr((mean - y) / np.exp(log_sd))


def shapiro_wilk(fit: Fit) -> Outcome:
    """W of the OLS residuals. It has no p-value past the size that Royston's approximation covers."""
    r, n = np.sort(_centred(fit), axis=1), fit.n
    w = np.minimum(dot(royston_weights(n)[None], r) ** 2 / dot(r, r), 1.0)
    return Outcome(w, OneTail(lambda x: _royston_p_value(x, n)) if n <= MOST_ROWS_FOR_ROYSTON else None, "lower")


def search_undefined(fit: Fit, sets: Sets) -> dict[str, Array]:
    exact = forward_search(fit, sets).subset_ssr <= fit.noise_floor
    return {"over half the rows lie exactly on one plane, so the search has no scale": exact}


@shared
def _sorted_search_residuals(fit: Fit, sets: Sets) -> Array:
    if fit.df < 3:
        raise Undefined(TOO_FEW_ROWS)
    return np.sort(searched_residuals(fit, sets), axis=1)


def w0(fit: Fit, *, sets: Sets = "auto") -> Outcome:
    """Shapiro and Wilk's W with a known mean of zero, on the recursive residuals of the forward search."""
    w = _sorted_search_residuals(fit, sets)
    return Outcome(dot(exact_weights(fit.df)[None], w) ** 2 / dot(w, w), None, "lower", search_undefined(fit, sets))


def w0_prime(fit: Fit, *, sets: Sets = "auto") -> Outcome:
    """The same with Shapiro and Francia's weights, the expected order statistics m."""
    w, m = _sorted_search_residuals(fit, sets), expected_values(fit.df)
    return Outcome(dot(m[None], w) ** 2 / (m @ m * dot(w, w)), None, "lower", search_undefined(fit, sets))


def w0_double_prime(fit: Fit, *, sets: Sets = "auto") -> Outcome:
    """R^2 of w on m, with the slope estimated by generalised least squares."""
    w, m, a = _sorted_search_residuals(fit, sets), expected_values(fit.df), exact_weights(fit.df)
    misfit = w - (dot(a[None], w) / (a @ m))[:, None] * m
    return Outcome(1 - dot(misfit, misfit) / dot(w, w), None, "lower", search_undefined(fit, sets))
