"""Outlier searches that grow a clean subset a row at a time: Movshuk's forward search, and Hadi and Simonoff's."""

from dataclasses import dataclass

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array, hot_loop, inner, kernel, packed
from sim.compiled.lanes import aligned_zeros, any_below, loading, lowest, minimum, store
from sim.regression.elemental import Sets
from sim.regression.fit import Fit
from sim.regression.lts import coverage, lts_residuals
from sim.regression.recursive import recursive_along
from sim.regression.ties import TIED, order_with_ties

_SINGULAR = 1e-18  # a subset is singular if a column keeps less than this sum of squares on it
# A row whose leverage is within this of 1 has no residual.
_NO_RESIDUAL = 1e-9
_WIDTH = 16  # rows that the forward search updates side by side
_load = loading(_WIDTH)


@inner
def _project_out(direction: Array, inside: Array, v: Array) -> None:
    """Subtract from v, in place, its fit on `direction`, a column of unit length on the rows flagged in `inside`."""
    coefficient = 0.0
    for i in range(v.size):
        coefficient += inside[i] * direction[i] * v[i]
    for i in range(v.size):
        v[i] -= coefficient * direction[i]


@inner
def _fit_subset(q: Array, u: Array, order: Array, size: int, work: tuple) -> float:
    """Fit the first `size` rows of `order`, and return their sum of squared residuals, or NaN if they are singular.

    It leaves in `work`, for all rows: z, a basis that is orthonormal on the subset; residuals e; and leverages h.
    """
    inside, z, e, h = work
    for position in range(u.size):
        inside[order[position]] = position < size
    for i in range(u.size):
        e[i], h[i] = u[i], 0.0
    for j in range(len(q)):
        column, square = z[j], 0.0
        for i in range(u.size):
            column[i] = q[j, i]
        for m in range(j):
            _project_out(z[m], inside, column)
        for i in range(u.size):
            square += inside[i] * column[i] * column[i]
        if square < _SINGULAR:
            return np.nan
        scale = 1.0 / np.sqrt(square)
        for i in range(u.size):
            column[i] *= scale
            h[i] += column[i] * column[i]
        _project_out(column, inside, e)
    ssr = 0.0
    for i in range(u.size):
        ssr += inside[i] * e[i] * e[i]
    return ssr


@inner
def _sort(order: Array, size: int, key: Array, rounding: float) -> None:
    """Sort the first `size` rows of `order` by `key`, keeping ties in order. Insertion is quick when nearly sorted."""
    for position in range(1, size):
        row, place = order[position], position
        while place > 0 and key[order[place - 1]] > key[row] * (1 + TIED) + rounding:
            order[place] = order[place - 1]
            place -= 1
        order[place] = row


@inner
def _update_inverse(row: Array, inverse: Array, gain: Array) -> float:
    """Update the subset's inverse Gram matrix for one more row, by the Sherman-Morrison formula.

    It fills `gain` with the old inverse times the row, and returns 1 / (1 + h), where h is the row's leverage.
    """
    k = len(gain)
    shrink = 1.0 / (1.0 + row[k + 1])
    for j in range(k):
        total = 0.0
        for m in range(k):
            total += inverse[j, m] * row[m]
        gain[j] = total
    for j in range(k):
        for m in range(k):
            inverse[j, m] -= shrink * gain[j] * gain[m]
    return shrink


@hot_loop
def _update_outside(outside: Array, first: int, gain: Array, shrink: float, error: float, rounding: float) -> int:
    """Update the residuals e and leverages h of the rows outside the subset, from place `first` on, after a row joins.

    Returns the place of the next row to join: the first that ties for the least key, e^2 / (1 + h).
    """
    k, groups = len(gain), range(first // _WIDTH, len(outside))
    least = _load(outside[first // _WIDTH, k + 2])
    for group in groups:
        block = outside[group]
        overlap = gain[0] * _load(block[0])
        for j in range(1, k):
            overlap += gain[j] * _load(block[j])
        e, h = _load(block[k]) - overlap * shrink * error, _load(block[k + 1]) - overlap * shrink * overlap
        key = e * e / (1.0 + h)
        store(block[k], e)
        store(block[k + 1], h)
        store(block[k + 2], key)
        least = key if group == groups.start else minimum(key, least)
    tie_limit = lowest(least) * (1 + TIED) + rounding * rounding
    for group in groups:
        if any_below(_load(outside[group, k + 2]), tie_limit):
            for place in range(max(first, group * _WIDTH), (group + 1) * _WIDTH):
                if outside[group, k + 2, place % _WIDTH] < tie_limit:
                    return place
    return first


@inner
def _take_row(outside: Array, place: int, first: int, row: Array) -> None:
    """Copy the outside row at `place` into `row`, and move the one at `first` to the place that it leaves.

    Place `first` gets an infinite residual, so that it is never chosen again.
    """
    for j in range(len(row)):
        row[j] = outside[place // _WIDTH, j, place % _WIDTH]
        outside[place // _WIDTH, j, place % _WIDTH] = outside[first // _WIDTH, j, first % _WIDTH]
        outside[first // _WIDTH, j, first % _WIDTH] = np.inf if j == len(row) - 3 else 0.0


@kernel
def _forward(basis: Array, u: Array, rounding: Array, order: Array, out: tuple, work: tuple, updating: tuple) -> None:
    """Run each replication's forward search, sorting `order` in place and filling `out`.

    `outside` has the basis z, residual e, leverage h and key of each row that is not yet in the subset, in their
    present order, in groups of `_WIDTH`.
    """
    t, first_residuals, first_ssr = out
    inverse, gain, key, joining, outside = updating
    _, z, e, h = work
    (k, n), steps = basis.shape[1:], t.shape[1]
    start = n - steps
    for b in range(len(u)):
        rows, waiting = order[b], order[b, start:]
        ssr = first_ssr[b] = _fit_subset(basis[min(b, len(basis) - 1)], u[b], rows, start, work)
        for i in range(n):
            first_residuals[b, i], key[i] = e[i], abs(e[i])
        _sort(rows, start, key, rounding[b])
        for j in range(k):
            gain[j] = 0.0
            for m in range(k):
                inverse[j, m] = j == m
        for place in range(len(outside) * _WIDTH):
            is_row, row, group, lane = place < steps, waiting[min(place, steps - 1)], place // _WIDTH, place % _WIDTH
            for j in range(k):
                outside[group, j, lane] = z[j, row] if is_row else 0.0
            outside[group, k, lane], outside[group, k + 1, lane] = (e[row], h[row]) if is_row else (np.inf, 0.0)
        shrink = error = 0.0
        for step in range(steps):
            nearest = min(_update_outside(outside, step, gain, shrink, error, rounding[b]), steps - 1)
            waiting[nearest], waiting[step] = waiting[step], waiting[nearest]
            _take_row(outside, nearest, step, joining)
            shrink, error = _update_inverse(joining, inverse, gain), joining[k]
            t[b, step] = error / np.sqrt((1.0 + joining[k + 1]) * ssr / (start + step - k))
            ssr += joining[k + 2]


def _subset_work(fit: Fit) -> tuple[Array, Array, Array, Array]:
    """Scratch space for `_fit_subset`: the flags of the subset's rows, a basis, residuals and leverages."""
    return np.empty(fit.n), np.empty((fit.k, fit.n)), np.empty(fit.n), np.empty(fit.n)


@dataclass(frozen=True)
class ForwardSearch:
    """The result of a forward search: the order in which rows joined the clean subset, and their t statistics."""

    order: Array  # (B, n): the LTS subset by its OLS residuals, then the other rows as they joined
    t: Array  # (B, steps): each joining row's prediction error, studentised by the rows before it
    df: Array  # (steps,)
    subset_residuals: Array  # (B, n): from OLS on the LTS subset
    subset_ssr: Array


@shared
def forward_search(fit: Fit, sets: Sets) -> ForwardSearch:
    """Run Movshuk's forward search: start from the least trimmed squares subset, and add the nearest row each step."""
    start, k = coverage(fit.n, fit.k), fit.k
    order = order_with_ties(np.abs(lts_residuals(fit, sets)), fit.rounding)
    out = (np.empty((len(fit), fit.n - start)), np.empty(fit.y.shape), np.empty(len(fit)))
    outside = aligned_zeros(-(-(fit.n - start) // _WIDTH), k + 3, lanes=_WIDTH)
    updating = (np.empty((k, k)), np.empty(k), np.empty(fit.n), np.empty(k + 3), outside)
    _forward(packed(fit.basis), fit.residuals, fit.rounding, order, out, _subset_work(fit), updating)
    return ForwardSearch(order, out[0], np.arange(start, fit.n) - k, out[1], out[2])


@shared
def searched_residuals(fit: Fit, sets: Sets) -> Array:
    """The recursive residuals when the rows are taken in the order of the forward search."""
    return recursive_along(fit, forward_search(fit, sets).order)


@kernel
def _hadi_simonoff(basis: Array, u: Array, order: Array, floor: Array, out: Array, work: tuple, d: Array) -> None:
    """Run each replication's Hadi-Simonoff search, filling `out` with the next row's distance at each tested size."""
    inside, _, e, h = work
    k, n = basis.shape[1:]
    first = n - out.shape[1]
    for b in range(len(u)):
        for size in range(k + 1, n):
            ssr = _fit_subset(basis[min(b, len(basis) - 1)], u[b], order[b], size, work)
            if np.isnan(ssr):
                continue
            for i in range(n):
                variance = 1.0 + h[i] * (1.0 - 2.0 * inside[i])
                d[i] = e[i] * e[i] / variance if variance > _NO_RESIDUAL else 0.0
                if size == k + 1 and inside[i] and d[i] > 0.0:
                    d[i] = ssr  # with one degree of freedom they all tie, however few digits a row's variance has
            _sort(order[b], n, d, floor[b] / n)
            if size >= first and ssr > floor[b]:
                out[b, size - first] = np.sqrt(d[order[b, size]] * (size - k) / ssr)


def hadi_simonoff_distances(fit: Fit) -> tuple[Array, Array]:
    """Hadi and Simonoff's studentised distance of the next row at each tested size of the subset, and those sizes.

    The distance is 0 where the subset is singular or fits exactly.
    """
    sizes = np.arange(max((fit.n + fit.k - 1) // 2, fit.k + 1), fit.n)
    variance = 1 - fit.design.leverage
    order = order_with_ties(np.where(variance > _NO_RESIDUAL, fit.residuals**2 / variance, 0), fit.rounding**2)
    out = np.zeros((len(fit), len(sizes)))
    _hadi_simonoff(packed(fit.basis), fit.residuals, order, fit.noise_floor, out, _subset_work(fit), np.empty(fit.n))
    return out, sizes
