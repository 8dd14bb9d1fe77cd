"""Least trimmed squares (LTS) by elemental sets, with no concentration steps and no intercept adjustment.

For any cap c, sum(min(r^2, c)) - (n - h) c is a lower bound on the sum of the h smallest squared residuals. It needs no
sorting, so it is computed for many sets side by side; with c from the best fit so far, few sets pass it and need the
selection step. It is computed in single precision, less a bound on the rounding error. The sets that pass are worked
out in double precision, so the answer is that of trying every set.
"""

import numpy as np

from sim.caching import read_only, shared
from sim.compiled.kernels import Array, hot_loop, inner, kernel, packed
from sim.compiled.lanes import SINGLE_LANES, aligned_zeros, any_below, load, minimum, spread, store
from sim.regression.elemental import ElementalSets, Sets, invert_sets, inverted_sets, space_for_sets
from sim.regression.fit import Fit

_SINGLE_ROUNDING = 2.0**-23
# Trimmed sums that differ by less than this share are tied. A dummy for a small group makes such ties.
_TIED = 5e-12


def coverage(n: int, k: int) -> int:
    """The number of rows, h, that least trimmed squares fits when its breakdown point is highest."""
    return (n + k + 1) // 2


@inner
def _trimmed_sum(values: Array, h: int) -> tuple[float, float]:
    """The sum of the h smallest values, and the largest of those h, by quickselect. The values are reordered."""
    low, high = 0, values.size
    while high - low > 1:
        middle = (low + high) // 2
        pivot, values[middle] = values[middle], values[high - 1]
        split = low
        for i in range(low, high - 1):  # without branches, which would be mispredicted half the time
            value = values[i]
            values[i] = values[split]
            values[split] = value
            split += value < pivot
        values[high - 1] = values[split]
        values[split] = pivot
        if split == h - 1:
            break
        low, high = (split + 1, high) if split < h - 1 else (low, split)
    total = 0.0
    for i in range(h):
        total += values[i]
    return total, values[h - 1]


@inner
def _single_coefficients(inverses: Array, responses: Array, beta: Array) -> None:
    """Fill `beta` with the single-precision coefficients of a group of elemental sets, one set in each SIMD lane."""
    for j in range(len(beta)):
        total = spread(np.float32(0))
        for m in range(len(beta)):
            total += load(inverses[j, m]) * load(responses[m])
        store(beta[j], total)


@inner
def _four_values(values: Array, start: int) -> tuple[float, float, float, float]:
    at = np.uint64(start)  # unsigned, so that Numba does not allow for counting from the end
    return values[at], values[at + np.uint64(1)], values[at + np.uint64(2)], values[at + np.uint64(3)]


@hot_loop
def _capped_sums(rows: Array, beta: Array, cap: np.float32, sums: Array) -> None:
    """Fill `sums` with sum(min(r^2, cap)) over the residuals r of each elemental set in a group.

    `rows` has u and then X, four rows at a time, so that each load of the coefficients serves four times.
    """
    total, k, at = spread(np.float32(0)), len(beta), 0
    while at < rows.size:
        first, second, third, fourth = _four_values(rows, at)
        first, second, third, fourth = spread(first), spread(second), spread(third), spread(fourth)
        for j in range(k):
            coefficient, x = load(beta[j]), _four_values(rows, at + 4 * j + 4)
            first -= x[0] * coefficient
            second -= x[1] * coefficient
            third -= x[2] * coefficient
            fourth -= x[3] * coefficient
        at += 4 * k + 4
        total += (minimum(first * first, cap) + minimum(second * second, cap)) + (
            minimum(third * third, cap) + minimum(fourth * fourth, cap)
        )
    store(sums, total)


@inner
def _residuals(q: Array, u: Array, sets: ElementalSets, index: int, out: Array) -> None:
    """Fill `out` with every row's residual, in double precision, from the exact fit to elemental set `index`."""
    for i in range(u.size):
        out[i] = u[i]
    for j in range(len(q)):
        coefficient = 0.0
        for m in range(len(q)):
            coefficient += sets.inverses[index, m, j] * u[sets.rows[index // SINGLE_LANES, m, index % SINGLE_LANES]]
        for i in range(u.size):
            out[i] -= coefficient * q[j, i]


@inner
def _square_and_bound(values: Array, h: int, cap: float) -> float:
    """Square the residuals in place, and return a lower bound on their trimmed sum, with the cap adapted to them."""
    below, total = 0, 0.0
    for i in range(values.size):
        values[i] *= values[i]
        below += values[i] < cap
    cap *= (h / max(below, h / 2)) ** 2
    for i in range(values.size):
        total += values[i] if values[i] < cap else cap
    return total * (1 - 1e-12) - (values.size - h) * cap


@inner
def _to_singles(q: Array, u: Array, sets: ElementalSets, work: tuple) -> tuple[float, float]:
    """Copy the residuals u into `work` in single precision, scaled to a largest absolute value of 1.

    Returns the scale factor, and the length of the scaled u.
    """
    rows, rough_u, responses = work[:3]
    largest, squares, k = 1e-300, 0.0, len(q)
    for i in range(u.size):
        largest, squares = max(largest, abs(u[i])), squares + u[i] * u[i]
    for i in range(u.size):
        rough_u[i] = rows[i // 4, 0, i % 4] = u[i] / largest
    for group in range(len(responses)):
        for m in range(k):
            for lane in range(SINGLE_LANES):
                responses[group, m, lane] = rough_u[sets.rows[group, m, lane]]
    return 1 / largest, np.sqrt(squares) / largest


@inner
def _best_set(q: Array, u: Array, h: int, sets: ElementalSets, floor: float, work: tuple) -> int:
    """The index of the first elemental set that ties for the least trimmed sum of squares, or -1 if there is none.

    Sums below `floor` tie at zero.
    """
    _, _, responses, beta, sums, squares, rows = work
    (k, n), count, (scale, length) = q.shape, sets.usable[0], _to_singles(q, u, sets, work)
    # Rounding moves a set's residuals, and so the root of its capped sum, by less than `error`.
    error_of_u, error_of_set = _SINGLE_ROUNDING * (k + 2) * length, _SINGLE_ROUNDING * (k + 2) * 2 * k
    chosen, best, cap, limit, root = -1, np.inf, 0.25 * length * length / n, 1e30, 0.0
    for group in range(-(-count // SINGLE_LANES)):
        _single_coefficients(sets.rough_inverses[group], responses[group], beta)
        _capped_sums(rows, beta, np.float32(cap), sums)
        allowance, error = (n - h) * cap, load(sets.norms[group]) * error_of_set + error_of_u
        if chosen < 0:
            root = np.sqrt(n * cap)  # no capped sum is larger
        store(sums, load(sums) - error * (error + 2 * root))
        for unused in range(count - group * SINGLE_LANES, SINGLE_LANES):
            sums[unused] = np.inf
        while any_below(load(sums), limit):
            lane, least = 0, np.inf
            for other in range(SINGLE_LANES):
                if sums[other] < least:
                    lane, least = other, sums[other]
            sums[lane], candidate = np.inf, group * SINGLE_LANES + lane
            _residuals(q, u, sets, candidate, squares)
            tie_limit = best * (1 + _TIED) + floor
            if _square_and_bound(squares, h, cap / (scale * scale)) > tie_limit:
                continue
            trimmed, largest = _trimmed_sum(squares, h)
            if trimmed < best * (1 - _TIED) - floor or (trimmed <= tie_limit and candidate < chosen):
                chosen, best, cap = candidate, trimmed, largest * scale * scale
                limit = _widened((best + floor) * scale * scale + allowance, n)
        if chosen >= 0:
            limit = _widened((best + floor) * scale * scale + (n - h) * cap, n)
            root = np.sqrt(limit)
    return chosen


@inner
def _widened(bound: float, n: int) -> float:
    """A bound, raised to allow for the rounding error of a single-precision sum of n terms."""
    return bound * (1 + _SINGLE_ROUNDING * (n / 4 + 8)) + 1e-30


@kernel
def _lts(
    basis: Array, u: Array, floor: Array, h: int, sets: ElementalSets, out: Array, inverting: tuple, work: tuple
) -> None:
    """Fill `out` with each replication's least trimmed squares residuals.

    Where each replication has its own X, `sets` is a read-only view of the space that its sets are inverted in.
    """
    space, image, slots = inverting
    for b in range(len(u)):
        q, rows = basis[min(b, len(basis) - 1)], work[0]
        if len(basis) > 1:
            invert_sets(q, space, image, slots)
        if b < len(basis):
            for j in range(len(q)):
                for i in range(u.shape[1]):
                    rows[i // 4, j + 1, i % 4] = q[j, i]
        chosen = _best_set(q, u[b], h, sets, floor[b], work)
        if chosen >= 0:
            _residuals(q, u[b], sets, chosen, out[b])


@shared
def lts_residuals(fit: Fit, sets: Sets) -> Array:
    """The least trimmed squares residuals, shaped (replications, n).

    They come from the elemental set whose `coverage` smallest squared residuals have the least sum.
    """
    k, n, out, is_fixed = fit.k, fit.n, np.full(fit.y.shape, np.nan), len(fit.basis) == 1
    space = space_for_sets(fit.design, sets, is_needed=not is_fixed)
    inverted = inverted_sets(fit.design, sets) if is_fixed else ElementalSets(*map(read_only, space))
    # Rows of zeros pad the last group of four, and add nothing to any sum.
    rows, responses = np.zeros((-(-n // 4), k + 1, 4), np.float32), aligned_zeros(len(inverted.rows), k, single=True)
    work = (
        rows,
        np.empty(n, np.float32),
        responses,
        aligned_zeros(k, single=True),
        aligned_zeros(single=True),
        np.empty(n),
        rows.ravel(),
    )
    inverting = (space, np.empty(k), np.empty(k, np.int64))
    _lts(packed(fit.basis), fit.residuals, fit.noise_floor, coverage(n, k), inverted, out, inverting, work)
    return out
