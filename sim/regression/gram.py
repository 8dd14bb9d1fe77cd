"""Weighted Gram matrices and their solves, for heteroscedasticity-robust statistics."""

import numpy as np

from sim.compiled.kernels import Array, kernel, packed
from sim.regression.orthogonal import dot

# A Cholesky pivot below this share of its diagonal entry is rounding noise.
_SINGULAR = 1e-14


@kernel
def _gram(columns: Array, weights: Array, out: Array, weighted: Array) -> None:
    for b in range(len(out)):
        a, w = columns[min(b, len(columns) - 1)], weights[min(b, len(weights) - 1)]
        for j in range(len(a)):
            for i in range(w.size):
                weighted[i] = w[i] * a[j, i]
            for m in range(j + 1):
                total = 0.0
                for i in range(w.size):
                    total += weighted[i] * a[m, i]
                out[b, j, m] = out[b, m, j] = total


def gram(columns: Array, weights: Array | None = None) -> Array:
    """A' diag(weights) A, shaped (B, p, p)."""
    _, p, n = columns.shape
    weights = np.ones((1, n)) if weights is None else weights
    out = np.empty((max(len(columns), len(weights)), p, p))
    _gram(packed(columns), packed(weights), out, np.empty(n))
    return out


@kernel
def _solve(matrices: Array, vectors: Array, out: Array, root: Array) -> None:
    p = len(root)
    for b in range(len(out)):
        matrix, x = matrices[b], out[b]
        for j in range(p):
            for m in range(j + 1):
                entry = matrix[j, m]
                for i in range(m):
                    entry -= root[j, i] * root[m, i]
                # The diagonal holds reciprocals: zero skips an empty column, NaN marks a singular matrix.
                if m < j:
                    root[j, m] = entry * root[m, m]
                elif matrix[j, j] == 0.0:
                    root[j, j] = 0.0
                else:
                    root[j, j] = 1.0 / np.sqrt(entry) if entry > _SINGULAR * matrix[j, j] else np.nan
            entry = vectors[b, j]
            for i in range(j):
                entry -= root[j, i] * x[i]
            x[j] = entry * root[j, j]
        for j in range(p - 1, -1, -1):
            entry = x[j]
            for i in range(j + 1, p):
                entry -= root[i, j] * x[i]
            x[j] = entry * root[j, j]


def solve(matrices: Array, vectors: Array) -> Array:
    """M^-1 c for positive definite M, NaN where M is singular. Rows of zeros (aliased columns) give 0."""
    out = np.empty(vectors.shape)
    _solve(packed(matrices), packed(vectors), out, np.empty(matrices.shape[1:]))
    return out


def inverse_form(matrices: Array, vectors: Array) -> Array:
    """c' M^-1 c, the shape of every Wald statistic."""
    return dot(vectors, solve(matrices, vectors))
