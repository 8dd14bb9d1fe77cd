"""Least trimmed squares by elemental sets, with no concentration steps and no intercept adjustment.

For any c, sum(min(r^2, c)) - (n - h) c is a lower bound on the sum of the h smallest squared residuals.
It needs no sorting, so it is computed for many sets side by side; with c from the best fit so far, few
sets pass it and need the selection step.
"""

import numpy as np

from sim.compiled.kernels import Array, inner, kernel, packed
from sim.compiled.lanes import LANES, aligned_zeros, any_below, load, minimum, spread, store
from sim.regression.design import shared
from sim.regression.elemental import Sets, elemental_sets, invert_sets
from sim.regression.fit import Fit


def coverage(n: int, k: int) -> int:
    """The rows that LTS fits, at its highest breakdown point."""
    return (n + k + 1) // 2


@inner
def _smallest(values: Array, h: int) -> tuple[float, float]:
    """The sum of the h smallest values, and the largest of them. Reorders the values."""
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
def _coefficients(u: Array, rows: Array, inverses: Array, responses: Array, beta: Array) -> None:
    for m in range(len(rows)):
        for lane in range(LANES):
            responses[m, lane] = u[rows[m, lane]]
    for j in range(len(rows)):
        total = spread(0.0)
        for m in range(len(rows)):
            total += load(inverses[j, m]) * load(responses[m])
        store(beta[j], total)


@inner
def _capped_sums(q: Array, u: Array, beta: Array, cap: float, sums: Array) -> None:
    """Three rows to a pass, so that each load of the coefficients serves three times."""
    total, n = spread(0.0), u.size
    for group in range(n // 3):
        i = 3 * group
        first, second, third = spread(u[i]), spread(u[i + 1]), spread(u[i + 2])
        for j in range(len(q)):
            coefficient = load(beta[j])
            first -= q[j, i] * coefficient
            second -= q[j, i + 1] * coefficient
            third -= q[j, i + 2] * coefficient
        total += minimum(first * first, cap) + minimum(second * second, cap) + minimum(third * third, cap)
    for i in range(n - n % 3, n):
        residual = spread(u[i])
        for j in range(len(q)):
            residual -= q[j, i] * load(beta[j])
        total += minimum(residual * residual, cap)
    store(sums, total)


@inner
def _residuals(q: Array, u: Array, beta: Array, lane: int, out: Array) -> None:
    for i in range(u.size):
        out[i] = u[i]
    for j in range(len(q)):
        coefficient = beta[j, lane]
        for i in range(u.size):
            out[i] -= coefficient * q[j, i]


@inner
def _best_fit(q: Array, u: Array, h: int, rows: Array, inverses: Array, count: int, out: Array, work: tuple) -> None:
    responses, beta, sums, squares = work
    best, cap = np.inf, 0.0
    for i in range(u.size):
        cap += 0.25 * u[i] * u[i] / u.size
    for group in range(-(-count // LANES)):
        _coefficients(u, rows[group], inverses[group], responses, beta)
        _capped_sums(q, u, beta, cap, sums)
        # A little over the bound's constant, so that rounding cannot rule out the best set.
        allowance = (u.size - h) * cap * (1 + 1e-12)
        for unused in range(count - group * LANES, LANES):
            sums[unused] = np.inf
        while any_below(load(sums), best + allowance):
            lane, least = 0, np.inf
            for other in range(LANES):
                if sums[other] < least:
                    lane, least = other, sums[other]
            sums[lane] = np.inf
            _residuals(q, u, beta, lane, squares)
            for i in range(u.size):
                squares[i] *= squares[i]
            trimmed, largest = _smallest(squares, h)
            if trimmed < best:
                best, cap = trimmed, largest
                _residuals(q, u, beta, lane, out)


@kernel
def _lts(basis: Array, u: Array, h: int, sets: tuple, count: int, out: Array, inverting: tuple, work: tuple) -> int:
    for b in range(len(u)):
        q = basis[min(b, len(basis) - 1)]
        if count == 0 or len(basis) > 1:
            count = invert_sets(q, sets, inverting)
        _best_fit(q, u[b], h, sets[2], sets[3], count, out[b], work)
    return count


@shared
def lts_residuals(fit: Fit, sets: Sets) -> Array:
    """Residuals, (B, n), from the elemental set whose `coverage` smallest squares have the least sum."""
    own, k, out = elemental_sets(fit.design, sets), fit.k, np.full(fit.y.shape, np.nan)
    arrays = (own.candidates, own.shuffle, own.rows, own.inverses)
    inverting = (np.empty((k, k)), np.empty(k), np.empty(k, np.int64))
    work = (aligned_zeros(k), aligned_zeros(k), aligned_zeros(), np.empty(fit.n))
    own.count = _lts(packed(fit.basis), fit.residuals, coverage(fit.n, k), arrays, own.count, out, inverting, work)
    return out
