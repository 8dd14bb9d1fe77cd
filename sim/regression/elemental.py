"""Elemental sets: k rows that a regression fits exactly. They are inverted once for each design."""

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from sim.compiled.kernels import Array, inner
from sim.compiled.lanes import LANES, aligned_zeros
from sim.regression.design import Design, Undefined, shared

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
        return rows, np.empty(0, dtype=np.int64)
    rng = np.random.default_rng([seed, n, k])
    return rng.integers(n, size=(count, k + 1)), rng.permutation(n)


@dataclass
class ElementalSets:
    """Space for the sets of one design, in groups of `LANES`. `count` is 0 until they are inverted."""

    candidates: Array
    shuffle: Array
    rows: Array  # (groups, k, LANES)
    inverses: Array  # (groups, k, k, LANES)
    count: int = 0


@shared
def elemental_sets(design: Design, sets: Sets) -> ElementalSets:
    k = design.rank
    candidates, shuffle = _candidates(design.n, k, sets, design.seed)
    groups = -(-len(candidates) // LANES)
    return ElementalSets(candidates, shuffle, np.zeros((groups, k, LANES), np.uint32), aligned_zeros(groups, k, k))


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


@inner
def invert_sets(q: Array, sets: tuple[Array, Array, Array, Array], work: tuple[Array, Array, Array]) -> int:
    """Fill in the rows and inverses, and count them. A singular set is skipped, or completed if it is random."""
    candidates, shuffle, rows, inverses = sets
    inverse, image, slots = work
    k, count = len(q), 0
    for own in range(len(candidates)):
        for j in range(k):
            slots[j] = -1
            for m in range(k):
                inverse[j, m] = j == m
        found = 0
        for attempt in range(k + len(shuffle)):
            row = candidates[own, attempt] if attempt < k else shuffle[(candidates[own, k] + attempt) % len(shuffle)]
            found += _add_row(q, row, inverse, image, slots)
            if found == k:
                group, lane = divmod(count, LANES)
                for j in range(k):
                    rows[group, j, lane] = slots[j]
                    for m in range(k):
                        inverses[group, m, j, lane] = inverse[j, m]
                count += 1
                break
    return count
