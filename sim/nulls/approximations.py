"""P-values that are known only in the limit, or from a fitted formula."""

import numpy as np
from scipy import special

from sim.compiled.kernels import Array

MOST_ROWS_FOR_ROYSTON = 5000


def royston_p_value(w: Array, n: int) -> Array:
    """The p-value of the Shapiro-Wilk statistic `w` on n values, by Royston's (1992) normalising transforms."""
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
    """The asymptotic p-value of the CUSUM test: the chance that Brownian motion on [0, 1] leaves ±x (1 + 2t).

    The series comes from the method of images.
    """
    j = np.arange(1, 41)
    a = np.maximum(x, 0.1)[:, None]  # below this the chance is 1 to many digits
    inside = special.ndtr((3 - 2 * j) * a) - special.ndtr((-3 - 2 * j) * a)
    return 2 * special.ndtr(-3 * a[:, 0]) - 2 * ((-1.0) ** j * np.exp(-4 * (j * a) ** 2) * inside).sum(axis=1)


def cusum_squares_p_value(gap: Array, count: int) -> Array:
    """The p-value of the CUSUM of squares statistic `gap`, computed from `count` recursive residuals.

    It is Kolmogorov's limit, with a finite-sample shift that we fitted to simulated quantiles.
    """
    return special.kolmogorov(gap * np.sqrt(count / 2 + 1.85) + 0.576 / np.sqrt(count + 12.35))


def anderson_darling_p_value(statistic: Array, n: int) -> Array:
    """The p-value of the Anderson-Darling normality test, from Table 4.9 of D'Agostino and Stephens (1986).

    The table's last parabola turns up again, so the adjusted statistic is capped at 10.
    """
    a = np.minimum(statistic * (1 + 0.75 / n + 2.25 / n**2), 10)
    pieces = [
        -np.expm1(-13.436 + 101.14 * a - 223.73 * a**2),
        -np.expm1(-8.318 + 42.796 * a - 59.938 * a**2),
        np.exp(0.9177 - 4.279 * a - 1.38 * a**2),
    ]
    return np.select([a < 0.2, a < 0.34, a < 0.6], pieces, np.exp(1.2937 - 5.709 * a + 0.0186 * a**2))


def skewness_deviate(skewness: Array, n: float) -> Array:
    """The skewness of n normal values, transformed to be nearly standard normal (D'Agostino, 1970)."""
    beta = 3 * (n**2 + 27 * n - 70) * (n + 1) * (n + 3) / ((n - 2) * (n + 5) * (n + 7) * (n + 9))
    omega_squared = np.sqrt(2 * (beta - 1)) - 1
    scaled = skewness * np.sqrt((omega_squared - 1) * (n + 1) * (n + 3) / (12 * (n - 2)))
    return np.arcsinh(scaled) / np.sqrt(np.log(omega_squared) / 2)


def kurtosis_deviate(skewness: Array, kurtosis: Array, n: float) -> Array:
    """The kurtosis of n normal values, transformed to be nearly standard normal (Doornik and Hansen, 2008).

    Given the skewness, the kurtosis is taken to be gamma distributed, and Wilson and Hilferty's cube root is applied.
    """
    scale = (n + 5) * (n + 7) / (6 * (n - 3) * (n + 1) * (n**2 + 15 * n - 4))
    shape = scale * ((n - 2) * (n**2 + 27 * n - 70) + skewness**2 * (n - 7) * (n**2 + 2 * n - 5))
    gamma = (kurtosis - 1 - skewness**2) * scale * (n**3 + 37 * n**2 + 11 * n - 313) / 2
    return (np.cbrt(gamma / shape) - 1 + 1 / (9 * shape)) * np.sqrt(9 * shape)
