"""Which rows' errors a standard error allows to be correlated: none, those of a cluster, or neighbours.

Each kind is an n x n matrix K = S'S of weights on pairs of rows, which tests never form. On arrays shaped
(replications, columns, n), `weighted` multiplies each column by K, or by K with its entries squared, and `sums` by S.
`covariance` gives (w_r u)' K (w_s u), for each pair of the columns w. `matrix` is S itself, for exact sizes.
"""

from dataclasses import dataclass

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array, inner, kernel, packed
from sim.regression.design import Design
from sim.regression.orthogonal import inner_products


@kernel
def _row_covariance(weights: Array, residuals: Array, out: Array) -> None:
    for b in range(len(out)):
        w, u = weights[min(b, len(weights) - 1)], residuals[b]
        for r in range(len(w)):
            for s in range(r + 1):
                first, second, total = w[r], w[s], 0.0
                for i in range(u.size):
                    total += first[i] * second[i] * u[i] * u[i]
                out[b, r, s] = out[b, s, r] = total


@dataclass(frozen=True)
class Independent:
    def covariance(self, weights: Array, residuals: Array) -> Array:
        out = np.empty((len(residuals), weights.shape[1], weights.shape[1]))
        _row_covariance(packed(weights), packed(residuals), out)
        return out

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        return values

    def sums(self, values: Array) -> Array:
        return values

    def matrix(self, n: int) -> Array:
        return np.eye(n)


@inner
def sum_by_cluster(first: Array, second: Array, order: Array, starts: Array, out: Array) -> None:
    """Of the products of two columns."""
    for g in range(len(out)):
        start, stop, total = starts[g], starts[g + 1], 0.0
        low, high = np.uint64(order[start]), np.uint64(order[stop - 1] + 1)
        if high - low == stop - start:  # its rows are neighbours, which is several times quicker
            for row in range(low, high):
                total += first[row] * second[row]
        else:
            for place in range(start, stop):
                total += first[order[place]] * second[order[place]]
        out[g] = total


@kernel
def _cluster_covariance(
    order: Array, starts: Array, count: Array, weights: Array, residuals: Array, out: Array
) -> None:
    scores = np.empty(weights.shape[1:])
    for b in range(len(out)):
        w, own = weights[min(b, len(weights) - 1)], min(b, len(order) - 1)
        for r in range(len(w)):
            sum_by_cluster(w[r], residuals[b], order[own], starts[own], scores[r, : count[own]])
            for s in range(r + 1):
                total = 0.0
                for g in range(count[own]):
                    total += scores[r, g] * scores[s, g]
                out[b, r, s] = out[b, s, r] = total


@kernel
def _cluster_totals(order: Array, starts: Array, count: Array, values: Array, out: Array) -> None:
    for b in range(len(out)):
        own = min(b, len(order) - 1)
        for j in range(out.shape[1]):
            column, totals = values[min(b, len(values) - 1), j], out[b, j]
            for g in range(count[own]):
                total = 0.0
                for place in range(starts[own, g], starts[own, g + 1]):
                    total += column[order[own, place]]
                for place in range(starts[own, g], starts[own, g + 1]):
                    totals[order[own, place]] = total


@dataclass(frozen=True)
class Clusters:
    """In replication b, cluster g of `count[b]` has the rows `order[b, starts[b, g] : starts[b, g + 1]]`."""

    order: Array
    starts: Array
    count: Array

    def covariance(self, weights: Array, residuals: Array) -> Array:
        out = np.empty((len(residuals), weights.shape[1], weights.shape[1]))
        _cluster_covariance(self.order, self.starts, self.count, packed(weights), packed(residuals), out)
        return out

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        out = np.empty((max(len(values), len(self.order)), *values.shape[1:]))
        _cluster_totals(self.order, self.starts, self.count, packed(values), out)
        return out

    def sums(self, values: Array) -> Array:
        """For a fixed design only."""
        return np.add.reduceat(values[:, :, self.order[0]], self.starts[0, : self.count[0]], axis=2)

    def matrix(self, n: int) -> Array:
        count, members = self.count[0], np.zeros((self.count[0], n))
        members[np.arange(count).repeat(np.diff(self.starts[0, : count + 1])), self.order[0]] = 1.0
        return members


@shared
def clusters(design: Design, by: str | None) -> Clusters:
    """One for each distinct value of the variable, in rising order; with None, one for each row."""
    ids = np.arange(design.n)[None] if by is None else design.variables[by]
    order = np.argsort(ids, axis=1, kind="stable")
    ordered = np.take_along_axis(ids, order, axis=1)
    is_start = np.ones((len(ids), design.n + 1), dtype=bool)
    is_start[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
    return Clusters(order, np.argsort(~is_start, axis=1, kind="stable"), is_start.sum(axis=1) - 1)


@kernel
def _convolved(values: Array, weights: Array, out: Array) -> None:
    """`weights` are for rows 1, 2, ... apart; `out` starts as a copy of `values`."""
    for b in range(len(out)):
        for j in range(out.shape[1]):
            for lag in range(1, len(weights) + 1):
                weight, earlier, later = weights[lag - 1], values[b, j, :-lag], values[b, j, lag:]
                with_earlier, with_later = out[b, j, lag:], out[b, j, :-lag]
                for i in range(earlier.size):
                    with_earlier[i] += weight * earlier[i]
                for i in range(later.size):
                    with_later[i] += weight * later[i]


@dataclass(frozen=True)
class Bartlett:
    """Rows d apart have the weight 1 - d / (lags + 1)."""

    lags: int

    def covariance(self, weights: Array, residuals: Array) -> Array:
        scores = weights * residuals[:, None]
        return inner_products(scores, self.weighted(scores))

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        weights = 1 - np.arange(1, min(self.lags + 1, values.shape[2])) / (self.lags + 1)
        values = packed(values)
        out = values.copy()
        _convolved(values, weights**2 if squared else weights, out)
        return out

    def sums(self, values: Array) -> Array:
        """Over every window of lags + 1 rows that overlaps the sample."""
        n, width = values.shape[2], self.lags + 1
        running = np.concatenate([np.zeros_like(values[:, :, :1]), values.cumsum(axis=2)], axis=2)
        stops = np.arange(1, n + width)
        return (running[:, :, stops.clip(max=n)] - running[:, :, (stops - width).clip(min=0)]) / np.sqrt(width)

    def matrix(self, n: int) -> Array:
        return self.sums(np.eye(n)[None])[0].T


Dependence = Independent | Clusters | Bartlett
