"""Models of errors with unit variance that are correlated in time, or within clusters.

With R R' their covariance matrix, `root` applies R to each row of a batch, `root_transposed` applies R', and `whitened`
applies R's inverse. `measured` is the sample correlation in each row of residuals.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from sim.caching import cached_property
from sim.compiled.kernels import Array, kernel, packed
from sim.dgp.streams import stream
from sim.regression.inference.dependence import Clusters
from sim.regression.orthogonal import dot

_MAX_RHO = 0.97
_SIMULATED_VALUES = 20_000


@dataclass(frozen=True, eq=False)
class AR1Errors:
    """Stationary AR(1) errors with autocorrelation `rho`, along the rows in the time order `order`.

    `follows`, in that order, is False where a new series starts.
    """

    order: Array
    follows: Array
    rho: float = 0.0

    @cached_property
    def _row_rho(self) -> Array:
        """Each row's correlation with the row before it in time: rho, or 0 where a series starts."""
        return self.rho * self.follows

    @cached_property
    def _shock_sd(self) -> Array:
        """The standard deviation of each row's innovation, which keeps the errors' variance at 1."""
        return np.sqrt(1 - self._row_rho**2)

    @cached_property
    def _place_in_time(self) -> Array:
        return np.argsort(self.order, kind="stable")

    def root(self, z: Array) -> Array:
        """Turn independent draws `z` into AR(1) errors, by applying the Cholesky factor of their covariance."""
        return _ar1_filter(z, self.order, self._shock_sd, self._row_rho)

    def root_transposed(self, v: Array) -> Array:
        """Apply the transposed Cholesky factor of the AR(1) covariance matrix to each row of `v`."""
        backwards = _ar1_filter(v, self.order[::-1], np.ones(len(self.order)), np.roll(self._row_rho[::-1], 1))
        return backwards * self._shock_sd[self._place_in_time]

    def whitened(self, u: Array) -> Array:
        """The innovations of the AR(1) errors `u`, scaled to the errors' variance."""
        u = u[:, self.order]
        return ((u - self._row_rho * np.roll(u, 1, axis=1)) / self._shock_sd).take(self._place_in_time, axis=1)

    def measured(self, u: Array) -> Array:
        """The first-order sample autocorrelation of each row of residuals `u`."""
        u = u.take(self.order, axis=1)
        return dot(u[:, 1:] * self.follows[1:], u[:, :-1]) / dot(u, u)

    def stays_within(self, groups: Array) -> bool:
        """Whether no series runs from one of the rows' `groups` into another."""
        return not (self.follows[1:] & (np.diff(groups[self.order]) != 0)).any()

    def at_lag(self, lag: int) -> "AR1Errors":
        """The seasonal form of this AR(1) model, in which each row depends on the one `lag` periods before it."""
        positions, series = np.arange(len(self.order)), np.cumsum(~self.follows)
        follows = (positions >= lag) & (series == np.roll(series, lag))
        by_season = np.argsort(positions % lag, kind="stable")
        return AR1Errors(self.order[by_season], follows[by_season], self.rho)

    def autocorrelations(self, residuals: Array, most: int) -> Array:
        """The autocorrelations of one sample's residuals, at lags 1 to `most` (and always at lag 1)."""
        return np.array([self.at_lag(lag).measured(residuals)[0] for lag in range(1, max(1, most) + 1)])


@kernel
def _filter_in_order(shocks: Array, order: Array, sd: Array, rho: Array, out: Array) -> None:
    for b in range(len(out)):
        z, e, last = shocks[b], out[b], 0.0
        for t, row in enumerate(order):
            e[row] = last = rho[t] * last + sd[t] * z[row]


def _ar1_filter(shocks: Array, order: Array, sd: Array, rho: Array) -> Array:
    """The series e[t] = rho[t] e[t - 1] + sd[t] shocks[t], from zero, where the shock of time t is at `order[t]`."""
    out = np.empty(shocks.shape)
    _filter_in_order(packed(shocks), order.astype(np.uint32), packed(sd), packed(rho), out)
    return out


@dataclass(frozen=True, eq=False)
class ClusteredErrors:
    """Equicorrelated errors: any two rows of a cluster have the correlation `rho`, and clusters are independent."""

    clusters: Clusters
    rho: float = 0.0

    def _cluster_sums(self, values: Array) -> Array:
        """For each row, the sum of `values` over its cluster."""
        return self.clusters.weighted(values[:, None])[:, 0]

    @cached_property
    def _sizes(self) -> Array:
        return self._cluster_sums(np.ones(self.clusters.order.shape))

    def _matrix_power(self, power: float) -> Callable[[Array], Array]:
        """The function that multiplies values by the errors' correlation matrix raised to `power`."""
        within, between = (1 - self.rho) ** power, (1 - self.rho + self._sizes * self.rho) ** power
        of_sums, clusters = (between - within) / self._sizes, self.clusters
        return lambda values: within * values + of_sums * clusters.weighted(values[:, None])[:, 0]

    @cached_property
    def _root(self) -> Callable[[Array], Array]:
        return self._matrix_power(0.5)

    def root(self, z: Array) -> Array:
        """Turn independent draws `z` into errors that are correlated within clusters."""
        return self._root(z)

    root_transposed = root

    def stays_within(self, groups: Array) -> bool:
        """Whether all the rows of each cluster are in one of the rows' `groups`."""
        first_rows = self.clusters.order[0, self.clusters.starts[0, :-1]]
        return bool((groups[first_rows][self.clusters.of_row[0]] == groups).all())

    def whitened(self, u: Array) -> Array:
        """The errors `u` with their correlation within clusters removed."""
        return self._matrix_power(-0.5)(u)

    def measured(self, u: Array) -> Array:
        """A moment estimate of the intraclass correlation in each row of residuals `u`."""
        return (dot(u, self._cluster_sums(u)) / dot(u, u) - 1) / max(self._sizes.mean() - 1, 1e-9)


Correlation = AR1Errors | ClusteredErrors
Kind = TypeVar("Kind", bound=Correlation)


def with_fitted_rho(
    kind: Kind, residuals_of: Callable[[Array], Array], residuals: Array, seed: int, share: float = 0.5
) -> Kind:
    """The correlation model `kind`, with a quantile-unbiased estimate of the errors' rho from one sample's residuals.

    Residuals are much less correlated than the errors, above all in a short series with a trend. So bisection finds the
    rho at which simulated errors, put through `residuals_of`, show less correlation than the observed residuals in the
    given `share` of samples. If even independent errors show enough, `kind` is returned as it is.
    """
    n = residuals.shape[1]
    z, observed = stream(seed, "correlation").normals((max(3, _SIMULATED_VALUES // n), n)), kind.measured(residuals)[0]

    def is_too_low(rho: float) -> bool:
        return bool(np.quantile(kind.measured(residuals_of(replace(kind, rho=rho).root(z))), share) < observed - 1e-9)

    if not is_too_low(0.0):
        return kind
    low, high = 0.0, _MAX_RHO
    for _ in range(7):
        middle = (low + high) / 2
        low, high = (middle, high) if is_too_low(middle) else (low, middle)
    return replace(kind, rho=(low + high) / 2)
