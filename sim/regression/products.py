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
def _by_normal_equations(basis: Array, vectors: Array, out: Array, columns: Array, root: Array) -> None:
    """NaN on a small pivot. `columns` holds the basis, its products and the vector, and `root` their factor."""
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
        lower_products(columns, columns, k, root)
        total = 0.0
        for j in range(k, last):
            for row in range(j, last + 1):
                entry = root[row, j]
                for m in range(j):
                    entry -= root[row, m] * root[j, m]
                if row > j:
                    root[row, j] = entry * root[j, j]
                else:  # the diagonal holds reciprocals; a product of orthonormal columns has a square near 1 / n
                    root[j, j] = 1 / np.sqrt(entry) if entry > _SMALL_PIVOT * max(root[j, j], 0.01 / n) else np.nan
            total += root[last, j] * root[last, j]
        out[b] = total


def _by_orthogonalising(design: Design, vectors: Array) -> tuple[Array, Array]:
    new, rank = design.products
    return explained(new, vectors), rank


def explained_by_products(design: Design, vectors: Array) -> tuple[Array, Array]:
    """What they add to each vector's explained sum of squares, and the rank of all the columns less one.

    Products of an orthonormal basis are seldom near to dependent. So where X is new in each replication, the normal
    equations serve, at about half the cost.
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
