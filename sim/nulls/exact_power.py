"""Exact rejection rates of ratio tests on a normal vector with any mean and covariance."""

from dataclasses import dataclass

import numpy as np

from sim.compiled.kernels import Array
from sim.nulls.distributions import Null, Tail
from sim.nulls.imhof import probability_negative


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
