"""Each estimated coefficient as a weighted sum of y."""

from dataclasses import dataclass

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array, inner, kernel, packed
from sim.regression.design import Design

# A cosine below this, between the weights and an aliased column, is rounding error.
_ORTHOGONAL = 1e-10


@dataclass(frozen=True)
class Contrasts:
    """The estimates are a'y, for weights a that depend on X alone.

    `directions`, shaped (replications or 1, coefficients, n), are an orthonormal basis of those weights, on which tests
    are free of the regressors' units. `moves[:, r, s]` is how far coefficient s moves y along direction r.
    """

    directions: Array
    moves: Array
    identified: Array


@inner
def _product(first: Array, second: Array) -> float:
    total = 0.0
    for i in range(first.size):
        total += first[i] * second[i]
    return total


@inner
def _add_multiple(a: Array, multiple: float, other: Array) -> None:
    for i in range(a.size):
        a[i] += multiple * other[i]


@inner
def _solve_for_weights(x: Array, basis: Array, kept: Array, own: int, a: Array) -> bool:
    """Forward substitution for the a, in the span of X, with a'x = 1 for its own column and 0 for the others."""
    rank, identified = 0, kept[own]
    for i in range(a.size):
        a[i] = 0.0
    for j in range(len(x)):
        if j >= own and kept[j]:
            wanted = 1.0 if j == own else -_product(a, x[j])
            _add_multiple(a, wanted / _product(basis[rank], x[j]), basis[rank])
        elif j > own:
            # An aliased column matters only if this coefficient's column is among those that make it up.
            identified &= abs(_product(a, x[j])) <= _ORTHOGONAL * np.sqrt(_product(a, a) * _product(x[j], x[j]))
        rank += kept[j]
    return identified


@kernel
def _contrasts(x: Array, basis: Array, kept: Array, columns: Array, out: tuple[Array, Array, Array]) -> None:
    directions, moves, identified = out
    for b in range(len(x)):
        for r, own in enumerate(columns):
            a = directions[b, r]
            identified[b] &= _solve_for_weights(x[b], basis[b], kept[b], own, a)
            for _ in range(2):
                for s in range(r):
                    _add_multiple(a, -_product(a, directions[b, s]), directions[b, s])
            scale = 1 / np.sqrt(_product(a, a))
            for i in range(a.size):
                a[i] *= scale
            moves[b, r, r] = scale
            for s in range(r):
                moves[b, r, s] = _product(a, x[b, columns[s]])


@shared
def contrasts(design: Design, columns: tuple[int, ...]) -> Contrasts:
    size, q = len(design.x), len(columns)
    out = np.empty((size, q, design.n)), np.zeros((size, q, q)), np.ones(size, dtype=np.bool_)
    _contrasts(packed(design.x), design.basis, design.kept, np.array(columns), out)
    return Contrasts(*out)
