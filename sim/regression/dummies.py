"""`Dummies`: the dummy columns of one factor, held as each row's level and never as a matrix."""

from typing import TYPE_CHECKING

import numpy as np

from sim.caching import frozen
from sim.compiled.kernels import Array, inner, kernel, packed

if TYPE_CHECKING:
    from scipy.sparse import csr_array


# Where a level's rows come this many in a row on average, they are summed run by run, which vectorises.
_LONG_RUN = 4


@inner
def _add_by_level(levels: Array, runs: Array, weights: Array, v: Array, sums: Array) -> None:
    for run in range(len(runs) - 1):
        total = 0.0
        for i in range(runs[run], runs[run + 1]):
            total += weights[i] * v[i]
        sums[levels[runs[run]]] += total
    for i in range(0 if len(runs) else v.size):
        sums[levels[i]] += weights[i] * v[i]


@kernel
def _sums(levels: Array, runs: Array, weights: Array, vectors: Array, out: Array) -> None:
    for b in range(len(out)):
        _add_by_level(levels, runs, weights[min(b, len(weights) - 1)], vectors[b], out[b])


@kernel
def _demeaned(levels: Array, runs: Array, entries: Array, vectors: Array, out: Array, sums: Array) -> None:
    for b in range(len(out)):
        v, rest = vectors[b], out[b]
        for level in range(len(sums)):
            sums[level] = 0.0
        _add_by_level(levels, runs, entries, v, sums)
        for run in range(len(runs) - 1):
            total = sums[levels[runs[run]]]
            for i in range(runs[run], runs[run + 1]):
                rest[i] = v[i] - entries[i] * total
        for i in range(0 if len(runs) else v.size):
            rest[i] = v[i] - entries[i] * sums[levels[i]]


@kernel
def _subtract_by_level(levels: Array, runs: Array, entries: Array, coefficients: Array, vectors: Array) -> None:
    for b in range(len(vectors)):
        c, v = coefficients[b], vectors[b]
        for run in range(len(runs) - 1):
            coefficient = c[levels[runs[run]]]
            for i in range(runs[run], runs[run + 1]):
                v[i] -= entries[i] * coefficient
        for i in range(0 if len(runs) else v.size):
            v[i] -= entries[i] * c[levels[i]]


class Dummies:
    """The dummy columns of the factor with these `values`, each scaled to unit length, so that they are orthonormal.

    `scale` is each row's multiplier in a weighted fit. `entries` has each row's one nonzero entry, in column `levels`.
    """

    def __init__(self, values: Array, scale: Array | None = None) -> None:
        labels, first_rows, levels = np.unique(values, return_index=True, return_inverse=True)
        scale = np.ones(len(levels)) if scale is None else scale
        self.count, self.levels = len(labels), frozen(levels.astype(np.uint32))
        self.entries = packed(scale / np.sqrt(np.bincount(levels, scale**2))[levels])
        self._first_of_level = frozen(first_rows[levels])  # for each row, the first that has its level
        edges = np.flatnonzero(np.diff(levels, prepend=-1, append=-1)).astype(np.uint64)
        self._runs = frozen(edges if len(edges) * _LONG_RUN <= len(levels) else edges[:0].copy())

    def sums(self, vectors: Array, weights: Array | None = None) -> Array:
        """The inner products of each vector, (vectors, n), with the dummies: (vectors, levels).

        With `weights`, shaped (vectors or 1, n), they are each level's sum of the vector times those weights.
        """
        out = np.zeros((len(vectors), self.count))
        weights = self.entries[None] if weights is None else weights
        _sums(self.levels, self._runs, packed(weights), packed(vectors), out)
        return out

    def subtract(self, vectors: Array, coefficients: Array) -> None:
        """Take from each vector, in place, the combination of the dummies with its `coefficients`."""
        _subtract_by_level(self.levels, self._runs, self.entries, packed(coefficients), vectors)

    def demeaned(self, values: Array) -> Array:
        """The residuals of `values`, whose last axis is the rows, on the dummies: deviations from each level's mean."""
        vectors = packed(values).reshape(-1, len(self.levels))
        out = np.empty(vectors.shape)
        _demeaned(self.levels, self._runs, self.entries, vectors, out, np.empty(self.count))
        return out.reshape(values.shape)

    def is_nested_in(self, groups: Array) -> bool:
        """Whether all the rows of each level have the same value in `groups`, as a firm's have the same industry."""
        return bool((groups.take(self._first_of_level) == groups).all())

    def sparse(self) -> "csr_array":
        """The dummies as a sparse matrix, shaped (n, levels)."""
        from scipy.sparse import csr_array  # slow to import

        n = len(self.levels)
        return csr_array((self.entries.copy(), self.levels.astype(np.int64), np.arange(n + 1)), (n, self.count))
