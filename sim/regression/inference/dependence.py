"""Which rows' errors a standard error allows to be correlated: the protocol, independent rows, and clusters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

from sim.caching import cached_property, frozen, kept_between_batches, shared
from sim.compiled.kernels import Array, inner, kernel, packed
from sim.regression.design import Design
from sim.regression.orthogonal import inner_products

if TYPE_CHECKING:
    from scipy.sparse import csr_array

ONE_CLUSTER = "there is only one cluster"


class Dependence(Protocol):
    """The pattern of correlation that a standard error allows, as an n by n matrix K of weights on pairs of rows.

    K is never formed. A new kind needs only `weighted`, the product with K.
    """

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        """Each column of `values`, (replications, columns, n), times the matrix K of weights on pairs of rows.

        If `squared`, each entry of K is squared first.
        """

    def covariance(self, weights: Array, residuals: Array) -> Array:
        """The sandwich covariance (w_r u)' K (w_s u) of each pair of columns w of `weights`, with u the residuals.

        The result is shaped (replications, columns, columns).
        """
        scores = weights * residuals[:, None]
        return inner_products(scores, self.weighted(scores))

    def default_df(self, residual_df: int) -> Array:
        """The default degrees of freedom of a t ratio: one value for each replication, or one for all."""
        return np.array([float(residual_df)])

    def root(self, n: int) -> "csr_array | None":
        """A sparse square root S of the weights on pairs of rows, S'S = K, on a fixed design.

        If it is None, sizes are simulated, and with absorbed effects there are no Satterthwaite's degrees of freedom.
        """
        return None

    def rows_of_root(self, n: int) -> int:
        """The approximate number of rows in the matrix that `root` returns, which decides what an exact size costs."""
        return n

    @property
    def undefined(self) -> Mapping[str, Array]:
        """Each reason why no covariance can be estimated, mapped to the replications where it applies."""
        return {}

    @property
    def one_way_parts(self) -> "Sequence[Clusters]":
        """For two-way clusters, those of each way and those of their pairs. Any other dependence has none."""
        return ()


def sparse_matrix(rows: Array, columns: Array, values: Array | float, shape: tuple[int, int]) -> "csr_array":
    """A sparse matrix of that shape, with the `values` at those `rows` and `columns`."""
    from scipy.sparse import csr_array  # slow to import

    return csr_array((values * np.ones(len(rows)), (rows, columns)), shape)


@kernel
def _row_covariance(weights: Array, residuals: Array, out: Array) -> None:
    """Fill `out` with the heteroscedasticity-robust covariances, the sums of w_r w_s u^2 over the rows."""
    for b in range(len(out)):
        w, u = weights[min(b, len(weights) - 1)], residuals[b]
        for r in range(len(w)):
            for s in range(r + 1):
                first, second, total = w[r], w[s], 0.0
                for i in range(u.size):
                    total += first[i] * second[i] * u[i] * u[i]
                out[b, r, s] = out[b, s, r] = total


@dataclass(frozen=True)
class Independent(Dependence):
    """The dependence in which no two rows' errors are correlated, so that its matrix K is the identity."""

    def covariance(self, weights: Array, residuals: Array) -> Array:
        out = np.empty((len(residuals), weights.shape[1], weights.shape[1]))
        _row_covariance(packed(weights), packed(residuals), out)
        return out

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        return values

    def root(self, n: int) -> "csr_array":
        return sparse_matrix(np.arange(n), np.arange(n), 1.0, (n, n))


@inner
def sum_by_cluster(first: Array, second: Array, order: Array, starts: Array, out: Array) -> None:
    """Fill `out` with each cluster's sum of the products of two columns, `first` and `second`."""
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
    """Fill `out` with the cluster-robust covariances, the sums over clusters of the products of their scores."""
    scores = np.empty(weights.shape[1:])
    for b in range(len(out)):
        w, design = weights[min(b, len(weights) - 1)], min(b, len(order) - 1)
        for r in range(len(w)):
            sum_by_cluster(w[r], residuals[b], order[design], starts[design], scores[r, : count[design]])
            for s in range(r + 1):
                total = 0.0
                for g in range(count[design]):
                    total += scores[r, g] * scores[s, g]
                out[b, r, s] = out[b, s, r] = total


@kernel
def _cluster_totals(order: Array, starts: Array, count: Array, values: Array, out: Array) -> None:
    """Fill `out` with `values` in which each entry is replaced by the total of its cluster."""
    for b in range(len(out)):
        design = min(b, len(order) - 1)
        for j in range(out.shape[1]):
            column, totals = values[min(b, len(values) - 1), j], out[b, j]
            for g in range(count[design]):
                total = 0.0
                for place in range(starts[design, g], starts[design, g + 1]):
                    total += column[order[design, place]]
                for place in range(starts[design, g], starts[design, g + 1]):
                    totals[order[design, place]] = total


@dataclass(frozen=True)
class Clusters(Dependence):
    """The dependence in which errors may be correlated within a cluster, but not between clusters.

    In replication b, cluster g of `count[b]` has the rows `order[b, starts[b, g] : starts[b, g + 1]]`.
    """

    order: Array
    starts: Array
    count: Array

    @classmethod
    def of(cls, ids: Array) -> "Clusters":
        """The clusters of rows that share a value of `ids`, shaped (replications or 1, n), in rising order."""
        order = np.argsort(ids, axis=1, kind="stable")
        ordered = np.take_along_axis(ids, order, axis=1)
        is_start = np.ones((len(ids), ids.shape[1] + 1), dtype=bool)
        is_start[:, 1:-1] = ordered[:, 1:] != ordered[:, :-1]
        count = is_start.sum(axis=1) - 1
        return frozen(cls(order, np.argsort(~is_start, axis=1, kind="stable")[:, : count.max() + 1].copy(), count))

    @cached_property
    def of_row(self) -> Array:
        """The number of each row's cluster, shaped (replications or 1, n)."""
        is_start = np.zeros((len(self.order), self.order.shape[1] + 1), dtype=np.int64)
        np.put_along_axis(is_start, self.starts, np.arange(self.starts.shape[1]) < self.count[:, None], axis=1)
        out = np.empty_like(self.order)
        np.put_along_axis(out, self.order, is_start[:, :-1].cumsum(axis=1) - 1, axis=1)
        return out

    def covariance(self, weights: Array, residuals: Array) -> Array:
        out = np.empty((len(residuals), weights.shape[1], weights.shape[1]))
        _cluster_covariance(self.order, self.starts, self.count, packed(weights), packed(residuals), out)
        return out

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        out = np.empty((max(len(values), len(self.order)), *values.shape[1:]))
        _cluster_totals(self.order, self.starts, self.count, packed(values), out)
        return out

    def default_df(self, residual_df: int) -> Array:
        return self.count - 1.0

    @property
    def undefined(self) -> Mapping[str, Array]:
        return {ONE_CLUSTER: self.count < 2}

    def rows_of_root(self, n: int) -> int:
        return int(self.count[0])

    def root(self, n: int) -> "csr_array":
        return sparse_matrix(self.of_row[0], np.arange(n), 1.0, (self.count[0], n))


_clusters_of = kept_between_batches(Clusters.of)


@shared
def clusters(design: Design, by: str | None) -> Clusters:
    """The clusters of rows that share a value of the variable `by`, in rising order; with None, one for each row."""
    return _clusters_of(np.arange(design.n)[None] if by is None else design.variables[by])
