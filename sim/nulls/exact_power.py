"""Exact rejection rates of ratio and t tests on a normal vector with any mean and covariance."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from sim.compiled.kernels import Array
from sim.nulls.distributions import Null, Tail
from sim.nulls.imhof import diagonalised, probability_below, probability_negative


@dataclass(frozen=True)
class Normal:
    """The distribution of a vector."""

    mean: Array
    covariance: Array

    def mapped(self, matrix: Array) -> "Normal":
        """Of this vector, as a row, times `matrix`."""
        return Normal(self.mean @ matrix, matrix.T @ self.covariance @ matrix)


def _quantile(null: Null, level: float) -> float:
    from scipy.optimize import brentq  # slow to import

    return float(brentq(lambda x: null.lower(np.array([x]))[0] - level, 0, 4, xtol=1e-13))


def ratio_power(null: Null, tail: Tail, above: Array, below: Array, w: Normal, alpha: float) -> float:
    """Of a test on w' above w / w' below w."""

    def under_quantile(level: float) -> float:
        return probability_negative(above - _quantile(null, level) * below, w.mean, w.covariance)

    if tail == "two-sided":
        return under_quantile(alpha / 2) + 1 - under_quantile(1 - alpha / 2)
    return under_quantile(alpha) if tail == "lower" else 1 - under_quantile(1 - alpha)


def t_exceeds(w: Normal, critical: float) -> float:
    """P(t > critical), which is no quadratic form: condition on the mean of w, and integrate over that."""
    if critical < 0:
        return 1 - t_exceeds(Normal(-w.mean, w.covariance), -critical)
    m = len(w.mean)
    rotation = np.linalg.qr(np.ones((m, 1)), mode="complete")[0]
    w = w.mapped(rotation * np.sign(rotation[0, 0]))
    centre, sd = w.mean[0], np.sqrt(w.covariance[0, 0])
    if critical == 0:
        return float(special.ndtr(centre / sd))
    low = max(-8.0, -centre / sd)
    nodes, node_weights = special.roots_legendre(400)
    half = max(0.0, 8 - low) / 2
    z, loading = low + half * (nodes + 1), w.covariance[0, 1:] / sd
    weights, to_shifts = diagonalised(np.eye(m - 1), w.covariance[1:, 1:] - np.outer(loading, loading))
    shifts = (w.mean[1:] + z[:, None] * loading) @ to_shifts
    inner = probability_below(weights, shifts, (m - 1) * ((centre + sd * z) / critical) ** 2)
    return float(half * node_weights @ (inner * np.exp(-z * z / 2)) / np.sqrt(2 * np.pi))


def t_power(w: Normal, tail: Tail, alpha: float) -> float:
    """Of Student's test that the entries of w have mean zero."""
    m = len(w.mean)
    if tail == "two-sided":
        form = special.stdtrit(m - 1, alpha / 2) ** 2 * m / (m - 1) * (np.eye(m) - 1 / m) - 1
        return probability_negative(form, w.mean, w.covariance)
    return t_exceeds(w if tail == "upper" else Normal(-w.mean, w.covariance), -special.stdtrit(m - 1, alpha))
