"""Searches that grow a clean subset a row at a time: Movshuk's forward search, and Hadi and Simonoff's."""

from dataclasses import dataclass

import numpy as np

from sim.compiled.kernels import Array, inner, kernel, packed
from sim.regression.design import shared
from sim.regression.elemental import Sets
from sim.regression.fit import Fit
from sim.regression.lts import coverage, lts_residuals
from sim.regression.recursive import recursive_along

_SINGULAR = 1e-18
# Values closer than this are tied and keep their order, so that rounding decides nothing.
_TIED = 1e-9


@inner
def _remove(direction: Array, inside: Array, v: Array) -> None:
    coefficient = 0.0
    for i in range(v.size):
        coefficient += inside[i] * direction[i] * v[i]
    for i in range(v.size):
        v[i] -= coefficient * direction[i]


@inner
def _fit_subset(q: Array, u: Array, order: Array, size: int, work: tuple) -> float:
    """Fit the first `size` rows of `order`. Returns their sum of squares, or NaN if they are singular.

    Leaves, for all rows: z, a basis that is orthonormal on the subset; residuals e; and leverages h.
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
            _remove(z[m], inside, column)
        for i in range(u.size):
            square += inside[i] * column[i] * column[i]
        if square < _SINGULAR:
            return np.nan
        scale = 1.0 / np.sqrt(square)
        for i in range(u.size):
            column[i] *= scale
            h[i] += column[i] * column[i]
        _remove(column, inside, e)
    ssr = 0.0
    for i in range(u.size):
        ssr += inside[i] * e[i] * e[i]
    return ssr


@inner
def _sort(order: Array, size: int, key: Array) -> None:
    """Insertion sort of the first `size` entries by their keys: stable, and quick when nearly sorted."""
    for position in range(1, size):
        row, place = order[position], position
        while place > 0 and key[order[place - 1]] > key[row] * (1 + _TIED):
            order[place] = order[place - 1]
            place -= 1
        order[place] = row


@inner
def _absorb(place: int, outside: Array, inverse: Array, gain: Array, key: Array) -> None:
    """Update the later rows for one more in the subset, by Sherman and Morrison's formula, and find their keys."""
    k = len(gain)
    shrink, error = 1.0 / (1.0 + outside[k + 1, place]), outside[k, place]
    e, h, overlap = outside[k, place + 1 :], outside[k + 1, place + 1 :], key[place + 1 :]
    for i in range(e.size):
        overlap[i] = 0.0
    for j in range(k):
        total, z = 0.0, outside[j, place + 1 :]
        for m in range(k):
            total += inverse[j, m] * outside[m, place]
        gain[j] = total
        for i in range(e.size):
            overlap[i] += total * z[i]
    for j in range(k):
        for m in range(k):
            inverse[j, m] -= shrink * gain[j] * gain[m]
    for i in range(e.size):
        residual, leverage = e[i] - overlap[i] * shrink * error, h[i] - overlap[i] * shrink * overlap[i]
        e[i], h[i], overlap[i] = residual, leverage, residual * residual / (1.0 + leverage)


@inner
def _first_least(keys: Array) -> int:
    """Of floats that are not negative, given as their bits: whole numbers' minimum vectorises."""
    least, first = keys[0], keys.size
    for i in range(keys.size):
        least = min(least, keys[i])
    for i in range(keys.size):
        first = min(first, i if keys[i] == least else keys.size)
    return first


@kernel
def _forward(basis: Array, u: Array, order: Array, out: tuple, work: tuple, updating: tuple) -> None:
    """`outside` has z, e and h for the rows not yet in the subset, side by side in their present order."""
    t, first_residuals, first_ssr = out
    inverse, gain, key, key_bits, outside = updating
    _, z, e, h = work
    (k, n), steps = basis.shape[1:], t.shape[1]
    start = n - steps
    for b in range(len(u)):
        own, waiting = order[b], order[b, start:]
        ssr = first_ssr[b] = _fit_subset(basis[min(b, len(basis) - 1)], u[b], own, start, work)
        for i in range(n):
            first_residuals[b, i], key[i] = e[i], abs(e[i])
        _sort(own, start, key)
        for j in range(k):
            for m in range(k):
                inverse[j, m] = j == m
        for place, row in enumerate(waiting):
            for j in range(k):
                outside[j, place] = z[j, row]
            outside[k, place], outside[k + 1, place], key[place] = e[row], h[row], e[row] * e[row] / (1.0 + h[row])
        for step in range(steps):
            nearest = step + _first_least(key_bits[step:steps])
            waiting[nearest], waiting[step] = waiting[step], waiting[nearest]
            for j in range(k + 2):
                outside[j, nearest], outside[j, step] = outside[j, step], outside[j, nearest]
            t[b, step] = outside[k, step] / np.sqrt((1.0 + outside[k + 1, step]) * ssr / (start + step - k))
            ssr += key[nearest]
            _absorb(step, outside, inverse, gain, key)


def _subset_work(fit: Fit) -> tuple[Array, Array, Array, Array]:
    return np.empty(fit.n), np.empty((fit.k, fit.n)), np.empty(fit.n), np.empty(fit.n)


@dataclass(frozen=True)
class ForwardSearch:
    order: Array  # (B, n): the LTS subset by its OLS residuals, then the other rows as they joined
    t: Array  # (B, steps): each joining row's prediction error, studentised by the rows before it
    df: Array  # (steps,)
    subset_residuals: Array  # (B, n): from OLS on the LTS subset
    subset_ssr: Array


@shared
def forward_search(fit: Fit, sets: Sets) -> ForwardSearch:
    start, k = coverage(fit.n, fit.k), fit.k
    order = np.argsort(np.abs(lts_residuals(fit, sets)), axis=1)
    out = (np.empty((len(fit), fit.n - start)), np.empty(fit.y.shape), np.empty(len(fit)))
    key = np.empty(fit.n)
    updating = (np.empty((k, k)), np.empty(k), key, key.view(np.int64), np.empty((k + 2, fit.n - start)))
    _forward(packed(fit.basis), fit.residuals, order, out, _subset_work(fit), updating)
    return ForwardSearch(order, out[0], np.arange(start, fit.n) - k, out[1], out[2])


@shared
def searched_residuals(fit: Fit, sets: Sets) -> Array:
    """Recursive residuals along the order of the forward search."""
    return recursive_along(fit, forward_search(fit, sets).order)


@kernel
def _hadi_simonoff(basis: Array, u: Array, order: Array, floor: Array, out: Array, work: tuple, d: Array) -> None:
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
                d[i] = e[i] * e[i] / variance if variance > _TIED else 0.0
            _sort(order[b], n, d)
            if size >= first and ssr > floor[b]:
                out[b, size - first] = np.sqrt(d[order[b, size]] * (size - k) / ssr)


def hadi_simonoff_distances(fit: Fit) -> tuple[Array, Array]:
    """For each subset size that is tested, the studentised distance of the next row; and those sizes.

    The distance is 0 where the subset is singular or fits exactly.
    """
    sizes = np.arange(max((fit.n + fit.k - 1) // 2, fit.k + 1), fit.n)
    variance = 1 - fit.design.leverage
    order = np.argsort(np.where(variance > _TIED, fit.residuals**2 / variance, 0), axis=1, kind="stable")
    out = np.zeros((len(fit), len(sizes)))
    _hadi_simonoff(packed(fit.basis), fit.residuals, order, fit.noise_floor, out, _subset_work(fit), np.empty(fit.n))
    return out, sizes
