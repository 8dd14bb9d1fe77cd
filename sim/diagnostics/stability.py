"""Do the same coefficients hold all along the rows? Along a regressor, this tests the functional form."""

import math

import numpy as np
from scipy import special

from sim.compiled.kernels import Array
from sim.diagnostics.heteroscedasticity import rows_before
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome, Tail
from sim.nulls.distributions import F, OneTail, StudentT
from sim.regression.design import Undefined
from sim.regression.fit import Fit, fit_rows
from sim.regression.orthogonal import dot, row_mean
from sim.regression.recursive import Base, recursive_residuals


def _sd(w: Array) -> Array:
    centred = w - row_mean(w)[:, None]
    return np.sqrt(dot(centred, centred) / (w.shape[1] - 1))


def psi(fit: Fit, *, order_by: str | None = None, base: Base = "first", tail: Tail = "two-sided") -> Outcome:
    """Harvey and Collier's t test that the recursive residuals have mean zero. Positive means convex."""
    w = recursive_residuals(fit.ordered(order_by), base)
    return Outcome(np.sqrt(fit.df) * row_mean(w) / _sd(w), StudentT(fit.df - 1), tail)


def _against_separate_fits(fit: Fit, ssr: Array, df: Array) -> Outcome:
    """The F test of the whole fit against a freer one."""
    freed = fit.df - df
    undefined = {TOO_FEW_ROWS: (df < 1) | (freed < 1), "the separate fit is exact": ssr <= fit.noise_floor}
    return Outcome(((fit.ssr - ssr) / freed) / (ssr / df), F(freed, df), "upper", undefined)


def chow(fit: Fit, *, order_by: str | None = None, split: float = 0.5) -> Outcome:
    """All coefficients may change after the split."""
    fit, first = fit.ordered(order_by), math.floor(rows_before(split, fit.n))
    if not 0 < first < fit.n:
        raise Undefined("the split leaves no rows on one side")
    (before, before_df), (after, after_df) = fit_rows(fit, 0, first), fit_rows(fit, first, fit.n)
    return _against_separate_fits(fit, before + after, before_df + after_df)


def rainbow(fit: Fit, *, order_by: str | None = None, share: float = 0.5) -> Outcome:
    """Utts's test: does the central `share` of the rows fit better than the whole?"""
    fit, count = fit.ordered(order_by), math.floor(rows_before(share, fit.n))
    if count < 1:
        raise Undefined(TOO_FEW_ROWS)
    start = math.ceil(round((fit.n - 1) * (1 - share) / 2, 9))
    return _against_separate_fits(fit, *fit_rows(fit, start, start + count))


def cusum_path(fit: Fit) -> tuple[Array, Array]:
    """The scaled cumulative sums of the recursive residuals, and the shape of their boundary."""
    w = recursive_residuals(fit, "first")
    return w.cumsum(axis=1) / (_sd(w) * np.sqrt(fit.df))[:, None], 1 + 2 * np.arange(1, fit.df + 1) / fit.df


def cusum_p_value(x: Array) -> Array:
    """The chance that Brownian motion on [0, 1] leaves ±x (1 + 2t), by the method of images."""
    j = np.arange(1, 41)
    a = np.maximum(x, 0.1)[:, None]  # below this the chance is 1 to many digits
    inside = special.ndtr((3 - 2 * j) * a) - special.ndtr((-3 - 2 * j) * a)
    return 2 * special.ndtr(-3 * a[:, 0]) - 2 * ((-1.0) ** j * np.exp(-4 * (j * a) ** 2) * inside).sum(axis=1)


def cusum(fit: Fit, *, order_by: str | None = None) -> Outcome:
    """Brown, Durbin and Evans's test, with its asymptotic p-value."""
    path, boundary = cusum_path(fit.ordered(order_by))
    return Outcome((np.abs(path) / boundary).max(axis=1), OneTail(cusum_p_value))


def cusum_squares(fit: Fit, *, order_by: str | None = None) -> Outcome:
    """The largest gap between the cumulative share of the squared recursive residuals and its mean.

    The p-value is Kolmogorov's limit, with a finite-sample shift that we fitted to simulated quantiles.
    """
    sums, m = (recursive_residuals(fit.ordered(order_by), "first") ** 2).cumsum(axis=1), fit.df
    gap = np.abs(sums / sums[:, -1:] - np.arange(1, m + 1) / m).max(axis=1)
    return Outcome(gap, OneTail(lambda x: special.kolmogorov(x * np.sqrt(m / 2 + 1.85) + 0.576 / np.sqrt(m + 12.35))))
