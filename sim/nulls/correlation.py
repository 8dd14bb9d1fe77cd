"""Errors of unit variance that are correlated in time, or within clusters.

With R R' their covariance, `root` applies R to each row of a batch, `root_transposed` R', and `whitened` R's inverse.
`measured` is the correlation that each row of residuals shows.
"""

from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from sim.caching import cached_property
from sim.compiled.kernels import Array
from sim.dgp.series import linear_recursion
from sim.dgp.streams import stream
from sim.regression.inference.dependence import Clusters
from sim.regression.orthogonal import dot, residualise

_HIGHEST = 0.97
_MATCHING_VALUES = 20_000


@dataclass(frozen=True, eq=False)
class InTime:
    """AR(1) along `order`. `follows`, in that order, is False where a series starts afresh."""

    order: Array
    follows: Array
    rho: float = 0.0

    @cached_property
    def _carried(self) -> Array:
        return self.rho * self.follows

    @cached_property
    def _fresh(self) -> Array:
        return np.sqrt(1 - self._carried**2)

    def _in_place(self, ordered: Array) -> Array:
        out = np.empty(ordered.shape)
        out[:, self.order] = ordered
        return out

    def root(self, z: Array) -> Array:
        return self._in_place(_recursion(z[:, self.order] * self._fresh, self._carried))

    def root_transposed(self, v: Array) -> Array:
        backwards = _recursion(v[:, self.order[::-1]], np.roll(self._carried[::-1], 1))
        return self._in_place(backwards[:, ::-1] * self._fresh)

    def whitened(self, u: Array) -> Array:
        u = u[:, self.order]
        return self._in_place((u - self._carried * np.roll(u, 1, axis=1)) / self._fresh)

    def measured(self, u: Array) -> Array:
        u = u[:, self.order]
        return dot(u[:, 1:] * self.follows[1:], u[:, :-1]) / dot(u, u)

    def at_lag(self, lag: int) -> "InTime":
        """Each row follows the one `lag` before it, as a season does."""
        places, series = np.arange(len(self.order)), np.cumsum(~self.follows)
        follows = (places >= lag) & (series == np.roll(series, lag))
        by_season = np.argsort(places % lag, kind="stable")
        return InTime(self.order[by_season], follows[by_season], self.rho)

    def autocorrelations(self, residuals: Array, most: int) -> Array:
        """Of one sample, from lag 1."""
        return np.array([self.at_lag(lag).measured(residuals)[0] for lag in range(1, max(1, most) + 1)])


def _recursion(driver: Array, carried: Array) -> Array:
    return linear_recursion(driver, {1: carried}, np.zeros((1, 1)))[:, 1:]


@dataclass(frozen=True, eq=False)
class InClusters:
    """Any two rows of a cluster have the correlation rho."""

    clusters: Clusters
    rho: float = 0.0

    def _totals(self, values: Array) -> Array:
        return self.clusters.weighted(values[:, None])[:, 0]

    @cached_property
    def _sizes(self) -> Array:
        return self._totals(np.ones(self.clusters.order.shape))

    def _power(self, values: Array, power: float) -> Array:
        within, between = (1 - self.rho) ** power, (1 - self.rho + self._sizes * self.rho) ** power
        return within * values + (between - within) / self._sizes * self._totals(values)

    def root(self, z: Array) -> Array:
        return self._power(z, 0.5)

    root_transposed = root

    def whitened(self, u: Array) -> Array:
        return self._power(u, -0.5)

    def measured(self, u: Array) -> Array:
        return (dot(u, self._totals(u)) / dot(u, u) - 1) / max(self._sizes.mean() - 1, 1e-9)


Correlation = InTime | InClusters
Kind = TypeVar("Kind", InTime, InClusters)


def matched(kind: Kind, basis: Array, residuals: Array, seed: int, share: float = 0.5) -> Kind:
    """With the rho at which residuals on this basis show less correlation than these in that share of samples.

    Residuals are much less correlated than the errors, above all in a short series with a trend.
    """
    n = residuals.shape[1]
    z, observed = stream(seed, "correlation").normals((max(3, _MATCHING_VALUES // n), n)), kind.measured(residuals)[0]

    def falls_short(rho: float) -> bool:
        return bool(
            np.quantile(kind.measured(residualise(basis, replace(kind, rho=rho).root(z))), share) < observed - 1e-9
        )

    if not falls_short(0.0):
        return kind
    low, high = 0.0, _HIGHEST
    for _ in range(7):
        middle = (low + high) / 2
        low, high = (middle, high) if falls_short(middle) else (low, middle)
    return replace(kind, rho=(low + high) / 2)
