"""Gram-Schmidt with rank detection, and projections on the bases that it builds."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sim.compiled.kernels import FIRST, Array, aligned_empty, inner, kernel, packed

# A column that keeps less than this share of its sum of squares has lost digits, and is swept again.
_SWEEP_AGAIN = 1e-3
ALIASED = 1e-7  # a column that keeps less than this share of its norm is a combination of the earlier ones


@inner
def _sweep_four(columns: Array, j: int, count: int, v: Array) -> tuple[float, tuple[float, float, float, float]]:
    """Subtract from v, in place, its projection on up to four orthonormal columns, from column j of `count`.

    Returns the sum of squares that is left, and the four coefficients.
    """
    last, ssr, c0, c1, c2, c3 = count - 1, 0.0, 0.0, 0.0, 0.0, 0.0
    if j == last:
        q0 = columns[j]
        for i in range(v.size):
            c0 += q0[i] * v[i]
        for i in range(v.size):
            v[i] = rest = v[i] - c0 * q0[i]
            ssr += rest * rest
        return ssr, (c0, c1, c2, c3)
    # A last group of two or three is filled with repeats, which get no weight.
    q0, q1, q2, q3 = columns[j], columns[j + 1], columns[min(j + 2, last)], columns[min(j + 3, last)]
    for i in range(v.size):
        c0 += q0[i] * v[i]
        c1 += q1[i] * v[i]
        c2 += q2[i] * v[i]
        c3 += q3[i] * v[i]
    c2, c3 = c2 * (j + 2 <= last), c3 * (j + 3 <= last)
    for i in range(v.size):
        v[i] = rest = v[i] - (c0 * q0[i] + c1 * q1[i] + c2 * q2[i] + c3 * q3[i])
        ssr += rest * rest
    return ssr, (c0, c1, c2, c3)


@inner
def _sum_of_squares(v: Array) -> float:
    total = 0.0
    for i in range(v.size):
        total += v[i] * v[i]
    return total


@inner
def _admit(basis: Array, design: int, new: Array, b: int, rank: int, size: float, negligible: float) -> float:
    """Make the column new[b, rank] orthonormal to basis[design] and to the new columns before it, in place.

    `size` is its sum of squares, and the result is how much of that was left. If no more than `negligible` was left,
    the column is aliased: it is zeroed, and the result is 0.
    """
    v = new[b, rank]
    for _ in range(3):
        before = size
        for j in range(0, basis.shape[1], 4):
            size = _sweep_four(basis[design], j, basis.shape[1], v)[0]
        for j in range(0, rank, 4):
            size = _sweep_four(new[b], j, rank, v)[0]
        if size > _SWEEP_AGAIN * before or size <= negligible:
            break
    scale = 1.0 / np.sqrt(size)
    for i in range(v.size):
        v[i] = v[i] * scale if size > negligible else 0.0
    return size if size > negligible else 0.0


@inner
def _zero_unused(new: Array, b: int, rank: int) -> None:
    for j in range(rank, new.shape[1]):
        for i in range(new.shape[2]):
            new[b, j, i] = 0.0


@kernel
def _extend(basis: Array, columns: Array, relative: float, floor: Array, shifts: bool, new: Array, kept: Array) -> None:
    for b in range(len(new)):
        rank = FIRST
        for j in range(columns.shape[1]):
            v, column, size, shifted_size = new[b, rank], columns[min(b, len(columns) - 1), j], 0.0, 0.0
            origin = column[0] if shifts and j > 0 else 0.0
            for i in range(v.size):
                v[i] = shifted = column[i] - origin
                size, shifted_size = size + column[i] * column[i], shifted_size + shifted * shifted
            negligible = max(relative * relative * size, floor[b, j] ** 2)
            kept[b, j] = _admit(basis, min(b, len(basis) - 1), new, b, rank, shifted_size, negligible) > 0
            rank += kept[b, j]
        _zero_unused(new, b, rank)


def extend(
    basis: Array, columns: Array, *, relative: float = ALIASED, floor: Array | float = 0.0, constant: bool = False
) -> tuple[Array, Array]:
    """The orthonormal columns that add the span of `columns` to `basis`, and which of `columns` raised the rank.

    A column is aliased when the part that is new has a norm below `relative` times its own, or below
    `floor`, which may have a value for each column. The result is shaped like `columns`: the new directions first, then
    zeros.

    If the first column is a `constant`, each other one is measured from its first value. That is exact for a column
    such as the year, whose rounding errors would otherwise hide that some rows are linearly dependent.
    """
    shape = (max(len(basis), len(columns)), *columns.shape[1:])
    new, kept = aligned_empty(shape), np.empty(shape[:2], dtype=np.bool_)
    _extend(packed(basis), packed(columns), relative, np.full(kept.shape, floor), constant, new, kept)
    return new, kept


@kernel
def _extend_by_products(basis: Array, noise: Array, new: Array, ranks: Array) -> None:
    # The product of two dummies can be nothing but rounding error, so its own size is no guide.
    floor = ALIASED / np.sqrt(basis.shape[2])
    for b in range(len(new)):
        rank, aliased = FIRST, ALIASED**2
        for j in range(1, basis.shape[1]):
            for m in range(1, j + 1):
                v, first, second, size = new[b, rank], basis[b, j], basis[b, m], 0.0
                for i in range(v.size):
                    product = first[i] * second[i]
                    v[i] = product
                    size += product * product
                left = _admit(basis, b, new, b, rank, size, max(aliased * size, floor**2))
                if left > 0:
                    # Scaling up what little is left of a product scales up its noise too, which later ones inherit.
                    rank, aliased = rank + 1, max(aliased, noise[b] ** 2 * size / left)
        _zero_unused(new, b, rank)
        ranks[b] = rank


def extend_by_products(basis: Array, noise: Array) -> tuple[Array, Array]:
    """The orthonormal columns that extend `basis` by the squares and cross products of all its columns but the first.

    Also returns the rank that they add in each replication. `noise` bounds each replication's rounding error in the
    columns of `basis`; a product that adds no more than that error could is aliased.
    """
    size, k, n = basis.shape
    new, ranks = aligned_empty((size, k * (k - 1) // 2, n)), np.empty(size, np.int64)
    _extend_by_products(packed(basis), packed(noise), new, ranks)
    return new, ranks


@kernel
def _extend_by_powers(basis: Array, vectors: Array, powers: Array, new: Array, ranks: Array, power: Array) -> None:
    for b in range(len(new)):
        f, rank, reached = vectors[b], FIRST, 1
        scale = np.sqrt(f.size / _sum_of_squares(f))
        for i in range(f.size):
            power[i] = f[i] * scale
        for wanted in powers:
            v, size = new[b, rank], 0.0
            for _ in range(wanted - reached):
                size = 0.0
                for i in range(f.size):
                    raised = power[i] * (f[i] * scale)
                    v[i] = power[i] = raised
                    size += raised * raised
            reached = wanted
            rank += _admit(basis, min(b, len(basis) - 1), new, b, rank, size, ALIASED**2 * size) > 0
        _zero_unused(new, b, rank)
        ranks[b] = rank


def extend_by_powers(basis: Array, vectors: Array, powers: Sequence[int]) -> tuple[Array, Array]:
    """The orthonormal columns that extend `basis` by `powers` (2 or more) of each vector, and the rank they add."""
    size, n = vectors.shape
    new, ranks = aligned_empty((size, len(powers), n)), np.empty(size, np.int64)
    _extend_by_powers(packed(basis), packed(vectors), np.array(sorted(powers)), new, ranks, aligned_empty((n,)))
    return new, ranks


def orthonormalise(
    columns: Array, *, relative: float = ALIASED, floor: Array | float = 0.0, constant: bool = False
) -> tuple[Array, Array]:
    """An orthonormal basis of `columns`, and which of them raised the rank. The options are those of `extend`."""
    return extend(np.empty((1, 0, columns.shape[2])), columns, relative=relative, floor=floor, constant=constant)


class LeastSquares(NamedTuple):
    """A batch of regressions on an orthonormal basis: coefficients, residuals and sums of squared residuals."""

    coordinates: Array  # (B, columns)
    residuals: Array  # (B, n)
    ssr: Array


@kernel
def _least_squares(basis: Array, vectors: Array, coordinates: Array, residuals: Array, ssr: Array) -> None:
    k = basis.shape[1]
    for b in range(len(vectors)):
        v, vector, size = residuals[b], vectors[b], 0.0
        for i in range(v.size):
            v[i] = vector[i]
            size += vector[i] * vector[i]
        ssr[b] = size
        for _ in range(2):
            for j in range(0, k, 4):
                ssr[b], removed = _sweep_four(basis[min(b, len(basis) - 1)], j, k, v)
                for m in range(min(4, k - j)):
                    coordinates[b, j + m] += removed[m]
            if ssr[b] > _SWEEP_AGAIN * size:
                break


def least_squares(basis: Array, vectors: Array) -> LeastSquares:
    """The least squares regression of each replication's vector on an orthonormal basis."""
    fit = LeastSquares(np.zeros((len(vectors), basis.shape[1])), aligned_empty(vectors.shape), np.empty(len(vectors)))
    _least_squares(packed(basis), packed(vectors), *fit)
    return fit


def residualise(basis: Array, vectors: Array) -> Array:
    """The residuals of each replication's vector from its regression on an orthonormal basis."""
    return least_squares(basis, vectors).residuals


@kernel
def _project(basis: Array, vectors: Array, out: Array) -> None:
    # A few vectors at a time, so that a long shared column is fetched once for them all.
    for first in range(0, len(out), 4):
        for j in range(basis.shape[1]):
            for b in range(first, min(first + 4, len(out))):
                q, v, total = basis[min(b, len(basis) - 1), j], vectors[b], 0.0
                for i in range(v.size):
                    total += q[i] * v[i]
                out[b, j] = total


def project(basis: Array, vectors: Array) -> Array:
    """The inner products of each replication's vector with each column of `basis`, shaped (replications, columns)."""
    out = np.empty((len(vectors), basis.shape[1]))
    _project(packed(basis), packed(vectors), out)
    return out


@kernel
def _combine(basis: Array, coefficients: Array, out: Array) -> None:
    for b in range(len(out)):
        v = out[b]
        for i in range(v.size):
            v[i] = 0.0
        for j in range(basis.shape[1]):
            q, c = basis[min(b, len(basis) - 1), j], coefficients[b, j]
            for i in range(v.size):
                v[i] += c * q[i]


def combine(basis: Array, coefficients: Array) -> Array:
    """The linear combination of the basis's columns with each replication's `coefficients`: (replications, n)."""
    out = np.empty((len(coefficients), basis.shape[2]))
    _combine(packed(basis), packed(coefficients), out)
    return out


@kernel
def _squares_by_row(columns: Array, out: Array) -> None:
    for b in range(len(out)):
        total = out[b]
        for i in range(total.size):
            total[i] = 0.0
        for j in range(columns.shape[1]):
            column = columns[b, j]
            for i in range(total.size):
                total[i] += column[i] * column[i]


def squares_by_row(columns: Array) -> Array:
    """Each row's sum of squares over the columns, (replications, n). For an orthonormal basis it is the leverage."""
    out = np.empty((len(columns), columns.shape[2]))
    _squares_by_row(packed(columns), out)
    return out


def dot(a: Array, b: Array) -> Array:
    """Each replication's inner product of two arrays shaped (replications, n); `a` may be one row that all share."""
    return project(a[:, None], b)[:, 0]


def inner_products(first: Array, second: Array) -> Array:
    """The inner product of each column of `first` with each of `second`, shaped (replications, columns, columns)."""
    return np.stack([project(first, second[:, j]) for j in range(second.shape[1])], axis=2)


def row_mean(a: Array) -> Array:
    """The mean of each replication's n values, for an array shaped (replications, n)."""
    # NumPy's own reduction is several times slower along a short axis.
    return dot(np.ones((1, a.shape[1])), a) / a.shape[1]


def explained(basis: Array, vectors: Array) -> Array:
    """The uncentred explained sum of squares of each vector on an orthonormal basis."""
    coefficients = project(basis, vectors)
    return dot(coefficients, coefficients)
