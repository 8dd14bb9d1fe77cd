"""A regression on the squares and cross products of the regressors, as in White's test."""

import numpy as np

from sim.compiled.kernels import Array, aligned_empty, kernel, packed
from sim.regression.design import MOST_PRODUCT_VALUES, Design
from sim.regression.gram import lower_products
from sim.regression.orthogonal import explained

# A product that keeps less than this share of its sum of squares would cost the normal equations too many digits.
_SMALL_PIVOT = 1e-4
_MOST_COLUMNS = 30


@kernel
def _by_normal_equations(basis: Array, vectors: Array, out: Array, columns: Array, factor: Array) -> None:
    """Fill `out` with the sum of squares that the basis's products explain in each vector; NaN on a small pivot.

    As scratch space, `columns` holds the basis, its products and the vector, and `factor` their Cholesky factor.
    """
    (_, k, n), last = basis.shape, len(columns) - 1
    for b in range(len(out)):
        place = k
        for j in range(k):
            for i in range(n):
                columns[j, i] = basis[b, j, i]
            for m in range(1, j + 1):
                for i in range(n):
                    columns[place, i] = basis[b, j, i] * basis[b, m, i]
                place += 1
        for i in range(n):
            columns[last, i] = vectors[b, i]
        lower_products(columns, columns, k, factor)
        total = 0.0
        for j in range(k, last):
            for row in range(j, last + 1):
                entry = factor[row, j]
                for m in range(j):
                    entry -= factor[row, m] * factor[j, m]
                if row > j:
                    factor[row, j] = entry * factor[j, j]
                else:  # the diagonal holds reciprocals; a product of orthonormal columns has a square near 1 / n
                    factor[j, j] = 1 / np.sqrt(entry) if entry > _SMALL_PIVOT * max(factor[j, j], 0.01 / n) else np.nan
            total += factor[last, j] * factor[last, j]
        out[b] = total


def _by_orthogonalising(design: Design, vectors: Array) -> tuple[Array, Array]:
    """The sum of squares that the regressors' products explain, and the rank less one, by Gram-Schmidt."""
    new, rank = design.products
    return explained(new, vectors), rank


def explained_by_products(design: Design, vectors: Array) -> tuple[Array, Array]:
    """The sum of squares of each vector that the regressors' squares and cross products explain, beyond X itself.

    Also returns the rank of the constant, the regressors and their products, less one. Products of an orthonormal basis
    are seldom nearly collinear. So where X is new in each replication, the normal equations serve, at about half the
    cost of Gram-Schmidt.
    """
    basis, slopes = design.with_constant
    k = basis.shape[1]
    count = k * (k - 1) // 2
    if (
        not design.is_redrawn
        or len(vectors) != len(basis)
        or k > _MOST_COLUMNS
        or count * design.n > MOST_PRODUCT_VALUES
    ):
        return _by_orthogonalising(design, vectors)
    out, rank, width = np.empty(len(vectors)), slopes + count, k + count + 1
    _by_normal_equations(
        packed(basis), packed(vectors), out, aligned_empty((width, design.n)), np.empty((width, width))
    )
    doubtful = np.flatnonzero(np.isnan(out))
    if len(doubtful):
        out[doubtful], rank[doubtful] = _by_orthogonalising(design.subset(doubtful), vectors[doubtful])
    return out, rank
