"""P-values that are known only in the limit, or from a fitted formula."""

import numpy as np
from scipy import special

from sim.compiled.kernels import Array

MOST_ROWS_FOR_ROYSTON = 5000


def royston_p_value(w: Array, n: int) -> Array:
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


def cusum_p_value(x: Array) -> Array:
    """The chance that Brownian motion on [0, 1] leaves ±x (1 + 2t), by the method of images."""
    j = np.arange(1, 41)
    a = np.maximum(x, 0.1)[:, None]  # below this the chance is 1 to many digits
    inside = special.ndtr((3 - 2 * j) * a) - special.ndtr((-3 - 2 * j) * a)
    return 2 * special.ndtr(-3 * a[:, 0]) - 2 * ((-1.0) ** j * np.exp(-4 * (j * a) ** 2) * inside).sum(axis=1)


def cusum_squares_p_value(gap: Array, count: int) -> Array:
    """Kolmogorov's limit for `count` residuals, with a finite-sample shift that we fitted to simulated quantiles."""
    return special.kolmogorov(gap * np.sqrt(count / 2 + 1.85) + 0.576 / np.sqrt(count + 12.35))
