"""Gram matrices of columns whose rows are each multiplied by a scale factor.

The columns are formed a few rows at a time and never stored, since writing them would cost more than the arithmetic.
"""

from collections.abc import Sequence

import numpy as np

from sim.compiled.kernels import FIRST, Array, inner, kernel, packed
from sim.regression.gram import lower_products, mirror

_MOST_CHUNK_ROWS = 256


@inner
def _add_gram(columns: Array, part: Array, total: Array) -> None:
    """Add the Gram matrix of `columns` to the lower triangle of `total`. `part` is scratch space."""
    lower_products(columns, columns, FIRST, part)
    for j in range(len(part)):
        for m in range(j + 1):
            total[j, m] += part[j, m]


def _chunk_rows(n: int) -> int:
    """The number of rows to process at a time, chosen to cut n rows into chunks of nearly equal size."""
    return n if n <= _MOST_CHUNK_ROWS else -(-n // (16 * -(-n // _MOST_CHUNK_ROWS))) * 16


@inner
def _add_mixtures(columns: Array, mixing: Array) -> None:
    """Add to each of the later columns, in place, the combination of the earlier ones that `mixing` gives."""
    for j in range(len(mixing)):
        column = columns[mixing.shape[1] + j]
        for m in range(mixing.shape[1]):
            weight, other = mixing[j, m], columns[m]
            for i in range(column.size):
                column[i] += weight * other[i]


@kernel
def _scaled_gram(blocks: tuple, scales: tuple, mixing: Array, out: Array, columns: Array, part: Array) -> None:
    n, rows = scales[0].shape[1], columns.shape[1]
    for b in range(len(out)):
        for start in range(0, n, rows):
            place = 0
            for term in range(len(blocks)):
                block, scale = blocks[term], scales[term]
                w = scale[min(b, len(scale) - 1), start : start + rows]
                for j in range(block.shape[1]):
                    a, column = block[min(b, len(block) - 1), j, start:], columns[place]
                    for i in range(w.size):
                        column[i] = w[i] * a[i]
                    for i in range(w.size, rows):
                        column[i] = 0.0
                    place += 1
            _add_mixtures(columns, mixing[b])
            _add_gram(columns[mixing.shape[2] :], part, out[b])
        mirror(out[b])


def gram_of_scaled(parts: Sequence[tuple[Array, Array]], mixing: Array | None = None) -> Array:
    """The Gram matrix A'A, where A has each part's columns, (B, columns, n), times its row multipliers, (B, n).

    With `mixing`, (B, later, earlier), A is the later of those columns plus that matrix times the earlier ones.
    """
    blocks, scales = (tuple(map(packed, arrays)) for arrays in zip(*parts, strict=True))
    size, count = max(map(len, blocks + scales)), sum(block.shape[1] for block in blocks)
    mixing = packed(np.empty((size, 0, 0)) if mixing is None else mixing)
    p = count - mixing.shape[2]
    out = np.zeros((size, p, p))
    _scaled_gram(blocks, scales, mixing, out, np.empty((count, _chunk_rows(scales[0].shape[1]))), np.empty((p, p)))
    return out


@kernel
def _difference_gram(s: Array, basis: Array, first: Array, second: Array, out: Array, d: Array, part: Array) -> None:
    k, rows = d.shape
    for b in range(len(out)):
        q = basis[min(b, len(basis) - 1)]
        for start in range(0, q.shape[1], rows):
            u, v = first[b, start : start + rows], second[b, start:]
            for j in range(k):
                column, q_j = d[j], q[j, start:]
                for i in range(rows):
                    column[i] = 0.0
                for m in range(k):
                    other, weight = q[m, start:], s[b, j, m]
                    for i in range(u.size):
                        column[i] += weight * other[i]
                for i in range(u.size):
                    column[i] = column[i] * u[i] - q_j[i] * v[i]
            _add_gram(d, part, out[b])
        mirror(out[b])


def gram_of_difference(s: Array, basis: Array, first: Array, second: Array) -> Array:
    """The Gram matrix D'D, where row i of D is first_i S q_i - second_i q_i, and q_i is row i of the basis."""
    _, k, n = basis.shape
    out, work = np.zeros(s.shape), (np.empty((k, _chunk_rows(n))), np.empty((k, k)))
    _difference_gram(packed(s), packed(basis), packed(first), packed(second), out, *work)
    return out
