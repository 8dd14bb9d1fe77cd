"""The weights that write each least squares coefficient as a weighted sum of y."""

from dataclasses import dataclass

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array, inner, kernel, packed
from sim.regression.design import Design

# A cosine below this, between the weights and an aliased column, is rounding error.
_ORTHOGONAL = 1e-10


@dataclass(frozen=True)
class Contrasts:
    """The weights a, which depend on X alone, that write some coefficients' estimates as a'y.

    `directions`, shaped (replications or 1, coefficients, n), are an orthonormal basis of those weights, on which tests
    are free of the regressors' units. `moves[:, r, s]` is how far coefficient s moves y along direction r. `identified`
    is false in a replication where one of the coefficients is aliased.
    """

    directions: Array
    moves: Array
    identified: Array


@inner
def _dot(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@inner
def _add_multiple(a: Array, multiple: float, other: Array) -> None:
    for i in range(a.size):
        a[i] += multiple * other[i]


@inner
def _solve_for_weights(x: Array, basis: Array, kept: Array, column: int, a: Array) -> bool:
    """Fill `a` with one coefficient's least squares weights on y, and return whether the coefficient is identified.

    Forward substitution finds the a in the span of X with a'x = 1 for `column`, and 0 for the other columns.
    """
    rank, identified = 0, kept[column]
    for i in range(a.size):
        a[i] = 0.0
    for j in range(len(x)):
        if j >= column and kept[j]:
            wanted = 1.0 if j == column else -_dot(a, x[j])
            _add_multiple(a, wanted / _dot(basis[rank], x[j]), basis[rank])
        elif j > column:
            # An aliased column matters only if this coefficient's column is among those that make it up.
            identified &= abs(_dot(a, x[j])) <= _ORTHOGONAL * np.sqrt(_dot(a, a) * _dot(x[j], x[j]))
        rank += kept[j]
    return identified


@kernel
def _contrasts(x: Array, basis: Array, kept: Array, columns: Array, out: tuple[Array, Array, Array]) -> None:
    directions, moves, identified = out
    for b in range(len(x)):
        for r, column in enumerate(columns):
            a = directions[b, r]
            identified[b] &= _solve_for_weights(x[b], basis[b], kept[b], column, a)
            for _ in range(2):
                for s in range(r):
                    _add_multiple(a, -_dot(a, directions[b, s]), directions[b, s])
            scale = 1 / np.sqrt(_dot(a, a))
            for i in range(a.size):
                a[i] *= scale
            moves[b, r, r] = scale
            for s in range(r):
                moves[b, r, s] = _dot(a, x[b, columns[s]])


@shared
def contrasts(design: Design, columns: tuple[int, ...]) -> Contrasts:
    """The weights on y that give the least squares coefficients of the given columns of X."""
    size, q = len(design.x), len(columns)
    out = np.empty((size, q, design.n)), np.zeros((size, q, q)), np.ones(size, dtype=np.bool_)
    _contrasts(packed(design.within), design.basis, design.kept, np.array(columns), out)
    return Contrasts(*out)
