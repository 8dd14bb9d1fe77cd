"""Elemental sets: k rows that a regression fits exactly. They are inverted once for each design."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sim.caching import frozen, shared
from sim.compiled.kernels import Array, hot_loop, inner, kernel
from sim.compiled.lanes import SINGLE_LANES, aligned_zeros
from sim.regression.design import Design, Undefined

# 'auto', 'all', or a number of random sets.
Sets = str | int
MOST_SETS_FOR_AUTO = 10_000
_MOST_VALUES = 30_000_000
_DEPENDENT = 1e-9


def default_sample(k: int) -> int:
    """Movshuk's number of random sets."""
    return min(500 * k, 3000)


@lru_cache(maxsize=8)
def _candidates(n: int, k: int, sets: Sets, seed: int) -> tuple[Array, Array]:
    """Rows to try for each set, then where it joins a shuffle of all rows if those prove dependent."""
    every = math.comb(n, k)
    count = (every if every <= MOST_SETS_FOR_AUTO else default_sample(k)) if sets == "auto" else sets
    count = every if isinstance(count, str) else min(count, every)
    if count * k * k > _MOST_VALUES:
        raise Undefined("skipped: that is too many elemental sets; lower the option sets")
    if count == every:
        rows = np.array([(*rows, 0) for rows in itertools.combinations(range(n), k)], dtype=np.int64)
        return frozen((rows, np.empty(0, dtype=np.int64)))
    rng = np.random.default_rng([seed, n, k])
    return frozen((rng.integers(n, size=(count, k + 1)), rng.permutation(n)))


class ElementalSets(NamedTuple):
    """The elemental sets of one X, with their inverses. `usable` holds their number."""

    candidates: Array
    shuffle: Array
    usable: Array
    inverses: Array  # (sets, k, k)
    # For screening, in groups of lanes: the rows, the inverses in single precision, and those inverses' norms.
    rows: Array  # (groups, k, lanes)
    rough_inverses: Array  # (groups, k, k, lanes)
    norms: Array  # (groups, lanes)


def space_for_sets(design: Design, sets: Sets, *, is_needed: bool = True) -> ElementalSets:
    """New arrays for `invert_sets` to fill. Unless it `is_needed`, they have the same types and no room."""
    k = design.rank
    candidates, shuffle = _candidates(design.n, k, sets, design.seed)
    count = len(candidates) if is_needed else 0
    groups = -(-count // SINGLE_LANES)
    return ElementalSets(
        candidates,
        shuffle,
        np.zeros(1, np.int64),
        np.empty((count, k, k)),
        np.zeros((groups, k, SINGLE_LANES), np.uint32),
        aligned_zeros(groups, k, k, single=True),
        aligned_zeros(groups, single=True),
    )


@inner
def _add_row(q: Array, row: int, inverse: Array, image: Array, slots: Array) -> bool:
    """One step of Gauss-Jordan elimination by columns; False if the row depends on those already in."""
    k, pivot, length = len(q), -1, 0.0
    for j in range(k):
        length += q[j, row] ** 2
        total = 0.0
        for m in range(k):
            total += inverse[j, m] * q[m, row]
        image[j] = total
        if slots[j] < 0 and (pivot < 0 or abs(total) > abs(image[pivot])):
            pivot = j
    if image[pivot] ** 2 <= _DEPENDENT**2 * length:
        return False
    slots[pivot], scale = row, 1.0 / image[pivot]
    for m in range(k):
        inverse[pivot, m] *= scale
    for j in range(k):
        if j != pivot:
            for m in range(k):
                inverse[j, m] -= image[j] * inverse[pivot, m]
    return True


@hot_loop
def invert_sets(q: Array, sets: ElementalSets, image: Array, slots: Array) -> None:
    """Fill in the rows and inverses, and count them. A singular set is skipped, or completed if it is random."""
    candidates, shuffle = sets.candidates, sets.shuffle
    k, count = len(q), 0
    for own in range(len(candidates)):
        inverse = sets.inverses[count]
        for j in range(k):
            slots[j] = -1
            for m in range(k):
                inverse[j, m] = j == m
        found = 0
        for attempt in range(k + len(shuffle)):
            row = candidates[own, attempt] if attempt < k else shuffle[(candidates[own, k] + attempt) % len(shuffle)]
            found += _add_row(q, row, inverse, image, slots)
            if found == k:
                group, lane, squares = count // SINGLE_LANES, count % SINGLE_LANES, 0.0
                for j in range(k):
                    sets.rows[group, j, lane] = slots[j]
                    for m in range(k):
                        sets.rough_inverses[group, m, j, lane] = inverse[j, m]
                        squares += inverse[j, m] * inverse[j, m]
                sets.norms[group, lane] = np.sqrt(squares)
                count += 1
                break
    sets.usable[0] = count


@kernel
def _invert(basis: Array, sets: ElementalSets, image: Array, slots: Array) -> None:
    invert_sets(basis[0], sets, image, slots)


@shared
def inverted_sets(design: Design, sets: Sets) -> ElementalSets:
    """The inverted elemental sets of a fixed design, which all its replications and threads share."""
    space = space_for_sets(design, sets)
    _invert(design.basis, space, np.empty(design.rank), np.empty(design.rank, np.int64))
    return space
