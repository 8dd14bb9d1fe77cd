"""Weighted Gram matrices, and linear systems in them, for heteroscedasticity-robust statistics."""

import numpy as np

from sim.compiled.kernels import FIRST, Array, hot_loop, inner, kernel, packed
from sim.regression.orthogonal import dot

# A matrix M is singular if tr(M) tr(M^-1) is over this. Unlike a pivot, that is the same on every orthonormal basis.
_SINGULAR = 1e12
# That product of traces is computed only where a Cholesky pivot is below this share of the trace.
_SMALL_PIVOT = 1e-6


@hot_loop
def lower_products(first: Array, second: Array, start: int, out: Array) -> None:
    """Fill the lower triangle of `out`, from row `start`, with the inner products out[j, m] = first[j]'second[m].

    The products are computed in tiles of 2 by 4, which share their loads.
    """
    last = len(first) - 1
    for j in range(start, last + 1, 2):
        next_j = min(j + 1, last)
        a, b = first[j], first[next_j]
        for m in range(0, next_j + 1, 4):
            m1, m2, m3 = min(m + 1, last), min(m + 2, last), min(m + 3, last)
            c0, c1, c2, c3 = second[m], second[m1], second[m2], second[m3]
            a0 = a1 = a2 = a3 = b0 = b1 = b2 = b3 = 0.0
            for i in range(a.size):
                a0, a1, a2, a3 = a0 + a[i] * c0[i], a1 + a[i] * c1[i], a2 + a[i] * c2[i], a3 + a[i] * c3[i]
                b0, b1, b2, b3 = b0 + b[i] * c0[i], b1 + b[i] * c1[i], b2 + b[i] * c2[i], b3 + b[i] * c3[i]
            out[j, m], out[j, m1], out[j, m2], out[j, m3] = a0, a1, a2, a3
            out[next_j, m], out[next_j, m1], out[next_j, m2], out[next_j, m3] = b0, b1, b2, b3


@inner
def mirror(matrix: Array) -> None:
    """Make a square matrix symmetric in place, by copying its lower triangle into the upper."""
    for j in range(len(matrix)):
        for m in range(j):
            matrix[m, j] = matrix[j, m]


@kernel
def _gram(columns: Array, weights: Array, out: Array, weighted: Array) -> None:
    for b in range(len(out)):
        a, w = columns[min(b, len(columns) - 1)], weights[min(b, len(weights) - 1)]
        for j in range(len(a)):
            for i in range(w.size):
                weighted[j, i] = w[i] * a[j, i]
        lower_products(weighted, a, FIRST, out[b])
        mirror(out[b])


def gram(columns: Array, weights: Array | None = None) -> Array:
    """The weighted Gram matrix A' diag(weights) A of each replication's p columns A, shaped (replications, p, p)."""
    _, p, n = columns.shape
    weights = np.ones((1, n)) if weights is None else weights
    out = np.empty((max(len(columns), len(weights)), p, p))
    _gram(packed(columns), packed(weights), out, np.empty((p, n)))
    return out


@inner
def _is_singular(matrix: Array, cholesky: Array, column: Array) -> bool:
    """Whether a matrix is numerically singular, given its Cholesky factor with reciprocals on the diagonal."""
    p, trace, largest, trace_of_inverse = len(cholesky), 0.0, 0.0, 0.0
    for j in range(p):
        trace, largest = trace + matrix[j, j], max(largest, cholesky[j, j] ** 2)
    if trace * largest < 1 / _SMALL_PIVOT:
        return False
    for first in range(p):
        for j in range(first, p):
            entry = 1.0 if j == first else 0.0
            for i in range(first, j):
                entry -= cholesky[j, i] * column[i]
            column[j] = entry * cholesky[j, j]
            trace_of_inverse += column[j] ** 2
    return not trace * trace_of_inverse < _SINGULAR


@kernel
def _solve(matrices: Array, vectors: Array, out: Array, cholesky: Array) -> None:
    """Solve each replication's positive definite system into `out`, by Cholesky factorisation."""
    p = len(cholesky)
    for b in range(len(out)):
        matrix, x = matrices[b], out[b]
        for j in range(p):
            for m in range(j + 1):
                entry = matrix[j, m]
                for i in range(m):
                    entry -= cholesky[j, i] * cholesky[m, i]
                # The diagonal holds reciprocals: zero skips an empty column, NaN marks a singular matrix.
                if m < j:
                    cholesky[j, m] = entry * cholesky[m, m]
                elif matrix[j, j] == 0.0:
                    cholesky[j, j] = 0.0
                else:
                    cholesky[j, j] = 1.0 / np.sqrt(entry) if entry > 0.0 else np.nan
        if _is_singular(matrix, cholesky, x):
            cholesky[0, 0] = np.nan
        for j in range(p):
            entry = vectors[b, j]
            for i in range(j):
                entry -= cholesky[j, i] * x[i]
            x[j] = entry * cholesky[j, j]
        for j in range(p - 1, -1, -1):
            entry = x[j]
            for i in range(j + 1, p):
                entry -= cholesky[i, j] * x[i]
            x[j] = entry * cholesky[j, j]


def solve(matrices: Array, vectors: Array) -> Array:
    """The solution M^-1 c for each positive definite matrix M and vector c; NaN where M is singular.

    A row of zeros in M (an aliased column) gives 0. M must be free of the regressors' units, as it is on an orthonormal
    basis.
    """
    out = np.empty(vectors.shape)
    _solve(packed(matrices), packed(vectors), out, np.empty(matrices.shape[1:]))
    return out


def inverse_form(matrices: Array, vectors: Array) -> Array:
    """The quadratic form c' M^-1 c for each matrix M and vector c, as in a Wald statistic; NaN where M is singular."""
    return dot(vectors, solve(matrices, vectors))
