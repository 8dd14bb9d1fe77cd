"""Exact rejection rates of ratio tests on a normal vector with any mean and covariance."""

from dataclasses import dataclass

import numpy as np

from sim.compiled.kernels import Array
from sim.nulls.distributions import Null, Tail
from sim.nulls.imhof import probability_negative


@dataclass(frozen=True)
class Normal:
    """A multivariate normal distribution, given by its mean vector and covariance matrix."""

    mean: Array
    covariance: Array

    def mapped(self, matrix: Array) -> "Normal":
        """The distribution of w @ matrix, where the row vector w has this normal distribution."""
        return Normal(self.mean @ matrix, matrix.T @ self.covariance @ matrix)


def _critical_value(null: Null, level: float) -> float:
    """The quantile of `null` at the probability `level`. It must lie in [0, 4], as for a Durbin-Watson ratio."""
    from scipy.optimize import brentq  # slow to import

    return float(brentq(lambda x: null.lower(np.array([x]))[0] - level, 0, 4, xtol=1e-13))


def ratio_power(null: Null, tail: Tail, numerator: Array, denominator: Array, w: Normal, alpha: float) -> float:
    """The exact rejection rate at level alpha of a test whose statistic is (w' numerator w) / (w' denominator w).

    The critical values come from `null`, while the vector has the distribution `w`.
    """

    def rate_below_quantile(level: float) -> float:
        return probability_negative(numerator - _critical_value(null, level) * denominator, w.mean, w.covariance)

    if tail == "two-sided":
        return rate_below_quantile(alpha / 2) + 1 - rate_below_quantile(1 - alpha / 2)
    return rate_below_quantile(alpha) if tail == "lower" else 1 - rate_below_quantile(1 - alpha)
