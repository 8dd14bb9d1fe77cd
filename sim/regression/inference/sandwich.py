"""Classical, robust and clustered variances of coefficients, all in one shape.

With u the residuals, the covariance of two estimates is (w_r u)' K (w_s u). The w are their weights on y, adjusted
for leverage, and K is a `Dependence`. Both depend on X alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from sim.caching import cached_property, shared
from sim.compiled.kernels import Array, kernel
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE, adjusted
from sim.regression.inference.contrasts import Contrasts, contrasts
from sim.regression.inference.dependence import Bartlett, Clusters, Dependence, Independent, clusters
from sim.regression.inference.satterthwaite import matched_degrees

CLUSTERED = ("cr0", "cr1", "cr2", "cr3")
METHODS = ("classical", "hc0", "hc1", "hc2", "hc3", "hc4", "newey_west", *CLUSTERED)
_BY_LEVERAGE = {"hc2": 2, "hc3": 3, "hc4": 4}

NOT_IDENTIFIED = "the tested term is aliased with other regressors, so its coefficient is not identified"
ONE_CLUSTER = "there is only one cluster"
DECIDED_BY_ONE_ROW = "the estimate rests on a row of leverage 1, whose variance cannot be estimated"
# A variance below this share of the classical one is rounding error.
_NO_VARIANCE = 1e-20


@kernel
def _adjust_rows(basis: Array, directions: Array, kind: int, weights: Array, decided: Array) -> None:
    """HC2, HC3 or HC4, by `kind`. A row of leverage 1 has no residual: it gets no weight, and must have had none."""
    (_, k, n), factor = basis.shape, np.empty(basis.shape[2])
    for b in range(len(basis)):
        for i in range(n):
            factor[i] = 1.0
        for j in range(k):
            for i in range(n):
                factor[i] -= basis[b, j, i] ** 2
        for i in range(n):
            factor[i] = 1 / factor[i] if factor[i] > FULL_LEVERAGE else 0.0
        if kind == 2:
            for i in range(n):
                factor[i] = np.sqrt(factor[i])
        elif kind == 4:
            for i in range(n):
                if factor[i] > 0:
                    factor[i] **= min(2.0, n * (1 - 1 / factor[i]) / (2 * k))
        for r in range(directions.shape[1]):
            a, deciding = directions[b, r], 0
            for i in range(n):
                weights[b, r, i] = a[i] * factor[i]
                deciding += (factor[i] == 0) & (abs(a[i]) > 1e-7)
            decided[b] |= deciding > 0


def usual_lags(n: int) -> int:
    """The rule of Newey & West (1994) for Bartlett's weights."""
    return int(4 * (n / 100) ** (2 / 9))


@dataclass(frozen=True)
class Sandwich:
    """A way to estimate the covariance of y's coordinates on the `directions` of some coefficients."""

    basis: Array
    contrasts: Contrasts
    method: str
    dependence: Dependence

    @cached_property
    def weights(self) -> Array:
        """Adjusted. The classical variance has none: it is s^2 in every direction."""
        a, (_, k, n) = self.contrasts.directions, self.basis.shape
        if isinstance(self.dependence, Clusters):
            return self._clustered_weights(self.dependence)
        if self.method == "hc1":
            return a * np.sqrt(n / (n - k))
        return self._adjusted_rows[0] if self.method in _BY_LEVERAGE else a

    @cached_property
    def _adjusted_rows(self) -> tuple[Array, Array]:
        a = self.contrasts.directions
        weights, decided = np.empty(a.shape), np.zeros(len(a), dtype=np.bool_)
        _adjust_rows(self.basis, a, _BY_LEVERAGE[self.method], weights, decided)
        return weights, decided

    def _clustered_weights(self, groups: Clusters) -> Array:
        a, count = self.contrasts.directions, groups.count[:, None, None]
        _, k, n = self.basis.shape
        if self.method == "cr0":
            return a
        if self.method == "cr1":
            return a * np.sqrt(count * (n - 1) / ((count - 1) * (n - k)))
        if self.method == "cr2":
            return adjusted(self.basis, groups, a, 0.5)
        return adjusted(self.basis, groups, a, 1.0) * np.sqrt((count - 1) / count)

    @cached_property
    def undefined(self) -> Mapping[str, Array]:
        reasons = {NOT_IDENTIFIED: ~self.contrasts.identified}
        if isinstance(self.dependence, Clusters):
            reasons[ONE_CLUSTER] = self.dependence.count < 2
        if self.method in _BY_LEVERAGE:
            reasons[DECIDED_BY_ONE_ROW] = self._adjusted_rows[1]
        return reasons

    @cached_property
    def matched_degrees(self) -> Array:
        """Satterthwaite's, for each replication of the design; NaN where they cannot be computed."""
        size, k, n = self.basis.shape
        if self.method == "classical":
            return np.full(size, float(n - k))
        return matched_degrees(self.basis, self.dependence, self.weights)

    def covariance(self, fit: Fit) -> Array:
        """Shaped (replications, coefficients, coefficients), and NaN where it is singular."""
        classical = fit.ssr / fit.df
        if self.method == "classical":
            return classical[:, None, None] * np.eye(self.contrasts.directions.shape[1])
        covariance = self.dependence.covariance(self.weights, fit.residuals)
        covariance[~_is_regular(covariance, _NO_VARIANCE * classical)] = np.nan
        return covariance


def _is_regular(covariance: Array, floor: Array) -> Array:
    if covariance.shape[1] == 1:
        return covariance[:, 0, 0] > floor
    roots = np.linalg.eigvalsh(np.nan_to_num(covariance, posinf=0, neginf=0))
    return roots[:, 0] > np.maximum(floor, 1e-13 * roots[:, -1])


def dependence_for(design: Design, method: str, cluster: str | None, lags: int | None) -> Dependence:
    if method in CLUSTERED:
        return clusters(design, cluster)
    if method == "newey_west":
        return Bartlett(usual_lags(design.n) if lags is None else lags)
    return Independent()


@shared
def sandwich(design: Design, columns: tuple[int, ...], method: str, cluster: str | None, lags: int | None) -> Sandwich:
    return Sandwich(design.basis, contrasts(design, columns), method, dependence_for(design, method, cluster, lags))
