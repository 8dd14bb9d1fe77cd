"""Elemental sets: subsets of k rows, which a regression fits exactly. Each is inverted once for each design."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sim.caching import frozen, shared
from sim.compiled.kernels import Array, hot_loop, inner, kernel
from sim.compiled.lanes import SINGLE_LANES, aligned_zeros
from sim.regression.design import Design, Undefined

# Which elemental sets to try: 'auto', 'all', or a number of random sets.
Sets = str | int
MOST_SETS_FOR_AUTO = 10_000
_MOST_VALUES = 30_000_000
_DEPENDENT = 1e-9  # a row is linearly dependent if its pivot is below this share of its length


def default_sample(k: int) -> int:
    """Movshuk's default number of random elemental sets for a regression with k coefficients."""
    return min(500 * k, 3000)


@lru_cache(maxsize=8)
def _candidates(n: int, k: int, sets: Sets, seed: int) -> tuple[Array, Array]:
    """The candidate elemental sets, shaped (sets, k + 1), and a shuffle of all rows (empty if every set is tried).

    Each has k rows to try, then the place in the shuffle from which to take more if those prove linearly dependent.
    """
    total = math.comb(n, k)
    count = (total if total <= MOST_SETS_FOR_AUTO else default_sample(k)) if sets == "auto" else sets
    count = total if isinstance(count, str) else min(count, total)
    if count * k * k > _MOST_VALUES:
        raise Undefined("skipped: that is too many elemental sets; lower the option sets")
    if count == total:
        rows = np.array([(*rows, 0) for rows in itertools.combinations(range(n), k)], dtype=np.int64)
        return frozen((rows, np.empty(0, dtype=np.int64)))
    rng = np.random.default_rng([seed, n, k])
    return frozen((rng.integers(n, size=(count, k + 1)), rng.permutation(n)))


class ElementalSets(NamedTuple):
    """The elemental sets of one X, with their inverses. `usable[0]` is the number of sets that are not singular."""

    candidates: Array
    shuffle: Array
    usable: Array
    inverses: Array  # (sets, k, k)
    # For screening, in groups of lanes: the rows, the inverses in single precision, and those inverses' norms.
    rows: Array  # (groups, k, lanes)
    rough_inverses: Array  # (groups, k, k, lanes)
    norms: Array  # (groups, lanes)


def space_for_sets(design: Design, sets: Sets, *, is_needed: bool = True) -> ElementalSets:
    """Allocate the arrays of elemental sets that `invert_sets` fills.

    If `is_needed` is false they hold no sets, and serve only to give a kernel the types that it is compiled for.
    """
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
    """Add a row to an elemental set's inverse, by one step of Gauss-Jordan elimination by columns.

    Returns False, and leaves the inverse alone, if the row depends linearly on those already in the set.
    """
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
    """Fill `sets` with the rows and inverse of each elemental set of the basis q, and count the usable sets.

    A singular set is skipped, or completed with other rows if it was drawn at random.
    """
    candidates, shuffle = sets.candidates, sets.shuffle
    k, count = len(q), 0
    for draw in range(len(candidates)):
        inverse = sets.inverses[count]
        for j in range(k):
            slots[j] = -1
            for m in range(k):
                inverse[j, m] = j == m
        found = 0
        for attempt in range(k + len(shuffle)):
            row = candidates[draw, attempt] if attempt < k else shuffle[(candidates[draw, k] + attempt) % len(shuffle)]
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
