"""Moments of normal order statistics, and the Shapiro-Wilk weights that come from them."""

from functools import lru_cache

import numpy as np
from scipy import special

from sim.caching import frozen
from sim.compiled.kernels import Array

# Beyond these sample sizes the integrals cost seconds, and Blom's and Royston's approximations take over.
MOST_FOR_EXACT_MEANS = 2000
MOST_FOR_EXACT_WEIGHTS = 150


def _beta_nodes(a: Array, b: Array) -> tuple[Array, Array, Array]:
    """A quadrature rule for expectations over Beta(a, b) variables: the nodes, 1 minus the nodes, and the weights."""
    z, weights = special.roots_hermitenorm(24)
    a, b, below = a[:, None], b[:, None], special.ndtr(z[:12])
    low, high = special.betaincinv(a, b, below), special.betaincinv(b, a, below[::-1])
    return np.hstack([low, 1 - high]), np.hstack([1 - low, high]), weights / weights.sum()


def _normal_quantile(below: Array, above: Array) -> Array:
    """The standard normal quantile with tail areas `below` and `above`, computed from the smaller for accuracy."""
    return np.where(below < above, 1, -1) * special.ndtri(np.minimum(below, above))


def _blom_scores(n: int) -> Array:
    """Blom's approximation to the expected order statistics of n standard normal variables."""
    return special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))


@lru_cache(maxsize=32)
def expected_values(n: int) -> Array:
    """The expected order statistics of n standard normal variables, by Blom's approximation if n is very large."""
    if n > MOST_FOR_EXACT_MEANS:
        return frozen(_blom_scores(n))
    i = np.arange(1.0, n + 1)
    below, above, weights = _beta_nodes(i, n + 1 - i)
    return frozen(_normal_quantile(below, above) @ weights)


def covariance(n: int) -> Array:
    """The covariance matrix of the order statistics of n standard normal variables, by quadrature.

    Given the i-th uniform order statistic U, the j-th is U + (1 - U) V, with V ~ Beta(j - i, n + 1 - j).
    """
    i, m = np.arange(1.0, n + 1), expected_values(n)
    below, above, weights = _beta_nodes(i, n + 1 - i)
    centred = _normal_quantile(below, above) - m[:, None]
    result = np.diag(centred**2 @ weights)
    for first in range(n // 2):
        later = np.arange(first + 1, n - first)
        v, rest, _ = _beta_nodes(later - first, n - later)
        gap = above[first][:, None]
        conditional = _normal_quantile(below[first][:, None] + gap * v[:, None], gap * rest[:, None]) @ weights
        values = conditional @ (weights * centred[first])
        result[first, later] = result[later, first] = values
        result[n - 1 - first, n - 1 - later] = result[n - 1 - later, n - 1 - first] = values
    return result


@lru_cache(maxsize=32)
def royston_weights(n: int) -> Array:
    """Royston's (1992) approximation to the Shapiro-Wilk weights for n values, which his p-value assumes."""
    m = _blom_scores(n)
    a = m / np.sqrt(m @ m)
    if n == 3:
        return frozen(a)
    corrections = [
        [-2.706056, 4.434685, -2.071190, -0.147981, 0.221157, 0.0],
        [-3.582633, 5.682633, -1.752461, -0.293762, 0.042981, 0.0],
    ]
    if n <= 5:
        corrections.pop()
    ends = len(corrections)
    for j, polynomial in enumerate(corrections):
        a[-1 - j] += np.polyval(polynomial, n**-0.5)
        a[j] = -a[-1 - j]
    middle = m[ends:-ends]
    a[ends:-ends] = middle * np.sqrt((1 - 2 * a[:ends] @ a[:ends]) / (middle @ middle))
    return frozen(a)


@lru_cache(maxsize=32)
def exact_weights(n: int) -> Array:
    """The Shapiro-Wilk weights for n values, or Royston's approximation above `MOST_FOR_EXACT_WEIGHTS`.

    They are Q^-1 m at unit length, where m and Q are the mean and covariance of the normal order statistics.
    """
    if n > MOST_FOR_EXACT_WEIGHTS:
        return royston_weights(n)
    a = np.linalg.solve(covariance(n), expected_values(n))
    return frozen(a / np.sqrt(a @ a))
