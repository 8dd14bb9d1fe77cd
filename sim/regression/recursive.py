"""Recursive and BLUS residuals: n - k residuals that are independent under the null."""

import numpy as np

from sim.caching import read_only, shared
from sim.compiled.kernels import Array, inner, kernel, packed
from sim.compiled.lanes import LANES, aligned_zeros, below, load, root, spread, store
from sim.regression.design import Design, Undefined
from sim.regression.fit import Fit
from sim.regression.orthogonal import combine, project
from sim.regression.ties import first_largest

# The base is the k rows that get no residual: a rule's name, or row numbers from 1 (negative from the end).
Base = str | tuple[int, ...]
# A row lies in the span of the rows before it if less than this share of its length is left.
_DEPENDENT = 1e-9


@inner
def _rotations(q: Array, triangle: Array, row: Array, cosine: Array, sine: Array, raises_rank: Array) -> None:
    """Compute the Givens rotations that fold each row of X, in turn, into the triangular factor of a QR decomposition.

    It fills `cosine` and `sine`, and flags in `raises_rank` the rows that are independent of those before them.
    """
    k, n = q.shape
    for j in range(k):
        triangle[j, j] = 0.0
    for i in range(n):
        length, raises_rank[i] = 0.0, False
        for j in range(k):
            row[j], cosine[i, j], sine[i, j] = q[j, i], 1.0, 0.0
            length += row[j] * row[j]
        for j in range(k):
            if triangle[j, j] > 0.0:
                radius = np.sqrt(triangle[j, j] ** 2 + row[j] ** 2)
                c = cosine[i, j] = triangle[j, j] / radius
                s = sine[i, j] = row[j] / radius
                for m in range(j, k):
                    triangle[j, m], row[m] = c * triangle[j, m] + s * row[m], c * row[m] - s * triangle[j, m]
            elif row[j] ** 2 > _DEPENDENT**2 * length:
                cosine[i, j], sine[i, j], raises_rank[i] = 0.0, np.sign(row[j]), True
                for m in range(j, k):
                    triangle[j, m] = sine[i, j] * row[m]
                break


@kernel
def _all_rotations(basis: Array, cosine: Array, sine: Array, raises_rank: Array, triangle: Array, row: Array) -> None:
    for b in range(len(basis)):
        _rotations(basis[b], triangle, row, cosine[b], sine[b], raises_rank[b])


@kernel
def _rotate(cosine: Array, sine: Array, raises_rank: Array, u: Array, out: Array, folded: Array) -> None:
    """Apply X's Givens rotations to the residuals u, filling `out` with the recursive residuals."""
    for b in range(len(u)):
        design, count = min(b, len(cosine) - 1), 0
        for j in range(len(folded)):
            folded[j] = 0.0
        for i in range(u.shape[1]):
            error = u[b, i]
            for j in range(len(folded)):
                c, s = cosine[design, i, j], sine[design, i, j]
                folded[j], error = c * folded[j] + s * error, c * error - s * folded[j]
            if not raises_rank[design, i] and count < out.shape[1]:
                out[b, count] = error
                count += 1


Rotations = tuple[Array, Array, Array]


def _rotations_along(design: Design, order: Array | None) -> Rotations:
    """The Givens rotations of X with its rows in `order`: cosines, sines, and whether each row raises the rank."""
    basis = design.basis if order is None else np.take_along_axis(design.basis, order[:, None], axis=2)
    size, k, n = basis.shape
    rotations = (np.empty((size, n, k)), np.empty((size, n, k)), np.empty((size, n), dtype=np.bool_))
    _all_rotations(packed(basis), *rotations, np.empty((k, k)), np.empty(k))
    return rotations


def _prediction_errors(fit: Fit, order: Array | None, rotations: Rotations) -> Array:
    """The standardised one-step prediction errors as rows are added in `order`, shaped (replications, n - k).

    The k rows that raise the rank give none, so tied values or a late dummy need no special start.
    """
    u = fit.residuals if order is None else np.take_along_axis(fit.residuals, order, axis=1)
    out = np.empty((len(fit), fit.df))
    _rotate(*rotations, packed(u), out, np.empty(fit.k))
    return out


@inner
def _fold_in(row: Array, triangle: Array, raised: Array) -> None:
    """Fold one row of X and u into the triangular factor by Givens rotations, in each SIMD lane, without branches.

    The prediction error is left in u's place in `row`, and `raised` is nonzero where the row raised the rank.
    """
    k, length, raises_rank = len(triangle), spread(0.0), spread(0.0)
    for j in range(k):
        length += load(row[j]) * load(row[j])
    for j in range(k):
        pivot, entry = load(triangle[j, j]), load(row[j])
        is_old = below(0.0, pivot)
        is_new = (1.0 - is_old) * below(_DEPENDENT**2 * length, entry * entry)
        is_idle, raises_rank = 1.0 - is_old - is_new, raises_rank + is_new
        pivot, entry = pivot + is_idle, entry * (1.0 - is_idle)
        shrink = 1.0 / root(pivot * pivot + entry * entry)
        cosine, sine = pivot * shrink, entry * shrink
        for m in range(j, k + 1):
            above, beneath = load(triangle[j, m]), load(row[m])
            store(triangle[j, m], cosine * above + sine * beneath)
            store(row[m], cosine * beneath - sine * above)
    store(raised, raises_rank)


@kernel
def _along_own_orders(basis: Array, u: Array, order: Array, out: Array, work: tuple) -> None:
    """Fill `out` with the recursive residuals of each replication, taking its rows in its own order.

    Each SIMD lane holds one replication, since within a replication every rotation must wait for the last.
    """
    row, triangle, raised, counts = work
    k = len(triangle)
    for first in range(0, len(u), LANES):
        for lane in range(LANES):
            counts[lane] = 0
            for j in range(k):
                for m in range(k + 1):
                    triangle[j, m, lane] = 0.0
        for i in range(u.shape[1]):
            for lane in range(min(LANES, len(u) - first)):
                b = first + lane
                design, place = min(b, len(basis) - 1), np.uint64(order[b, i])
                row[k, lane] = u[b, place]
                for j in range(k):
                    row[j, lane] = basis[design, j, place]
            _fold_in(row, triangle, raised)
            for lane in range(min(LANES, len(u) - first)):
                if raised[lane] == 0.0 and counts[lane] < out.shape[1]:
                    out[first + lane, counts[lane]] = row[k, lane]
                    counts[lane] += 1


def recursive_along(fit: Fit, order: Array) -> Array:
    """The recursive residuals, (replications, n - k), when each replication has its own order of rows."""
    out = np.empty((len(fit), fit.df))
    work = (aligned_zeros(fit.k + 1), aligned_zeros(fit.k, fit.k + 1), aligned_zeros(), np.empty(LANES, np.int64))
    _along_own_orders(packed(fit.basis), fit.residuals, read_only(order), out, work)
    return out


@shared
def _rotations_from_an_end(design: Design, backwards: bool) -> tuple[Array | None, Rotations]:
    order = np.arange(design.n)[None, ::-1] if backwards else None
    return order, _rotations_along(design, order)


def running_fits(fit: Fit, *, backwards: bool) -> tuple[Array, Array]:
    """The sums of squared residuals and degrees of freedom of regressions on ever more rows.

    Column j is for the first j + 1 rows fitted alone, or the last j + 1 if `backwards`.
    """
    order, rotations = _rotations_from_an_end(fit.design, backwards)
    sums = np.zeros((len(fit), fit.df + 1))
    np.cumsum(_prediction_errors(fit, order, rotations) ** 2, axis=1, out=sums[:, 1:])
    df = np.cumsum(~rotations[2], axis=1).clip(max=fit.df)
    return np.take_along_axis(sums, df, axis=1), df


def _end_rows(first: int, k: int, n: int) -> list[int]:
    """The positions of k rows at the two ends of a sample of n: `first` from its start, and the rest from its end."""
    return [*range(first), *range(n - k + first, n)]


def _order_starting_with(rows: Array, n: int) -> Array:
    """An order of all n rows for each replication: the given `rows` first, then the others, each in rising order."""
    outside = np.ones((len(rows), n), dtype=bool)
    np.put_along_axis(outside, rows, False, axis=1)
    return np.argsort(outside, axis=1, kind="stable")


@shared
def base_first(design: Design, base: Base) -> Array:
    """The row order, (replications or 1, n), that puts first the base: the k rows that get no residual."""
    k, n = design.rank, design.n
    if base == "leverage":
        choices = np.array([_end_rows(first, k, n) for first in range(k, -1, -1)])
        rows = choices[first_largest(design.leverage[:, choices].sum(axis=2))]
    elif isinstance(base, str):
        rows = np.array([_end_rows({"first": k, "last": 0, "split": (k + 1) // 2, "split_late": k // 2}[base], k, n)])
    else:
        rows = np.array([[row - 1 if row > 0 else n + row for row in base]])
        if len(set(rows[0])) != k or len(base) != k or rows.min() < 0 or rows.max() >= n:
            raise Undefined(f"the base must be {k} different rows among the {n}")
    return _order_starting_with(rows, n)


@shared
def _rotations_from_base(design: Design, base: Base) -> tuple[Array | None, Rotations]:
    order = None if base == "first" else base_first(design, base)
    return order, _rotations_along(design, order)


@shared
def recursive_residuals(fit: Fit, base: Base) -> Array:
    """The recursive residuals, shaped (replications, n - k), of a recursion that starts from the rows of `base`."""
    return _prediction_errors(fit, *_rotations_from_base(fit.design, base))


@shared
def _blus_pieces(design: Design, base: Base) -> tuple[Array, Array, Array]:
    """The parts of the BLUS residuals that depend on X alone: the row order, V (1 + D)^-1 U', and Q1.

    The order has the base first. Q0 = U D V' is the basis on the base's rows, and Q1 on the others.

    Theil's formula needs a base of full rank: on any other, the signs in U and V are arbitrary. So, as for recursive
    residuals, the base is the k rows that raise the rank when those that were asked for come first.
    """
    k, raises_rank = design.rank, _rotations_from_base(design, base)[1][2]
    places = np.argsort(~raises_rank, axis=1, kind="stable")[:, :k]
    order = _order_starting_with(np.take_along_axis(base_first(design, base), places, axis=1), design.n)
    q = np.take_along_axis(design.basis, order[:, None], axis=2)
    left, singular, right = np.linalg.svd(q[:, :, :k])
    return order, (left / (1 + singular[:, None]) @ right), q[:, :, k:]


@shared
def blus_residuals(fit: Fit, base: Base) -> Array:
    """Theil's BLUS (best linear unbiased, scalar covariance) residuals, shaped (replications, n - k).

    They are u1 - Q1 V (1 + D)^-1 U' u0, where Q0 = U D V' is the orthonormal basis on the rows of the base, u0 their
    OLS residuals, and Q1 and u1 are those of the other rows.
    """
    order, correction, others = _blus_pieces(fit.design, base)
    u = np.take_along_axis(fit.residuals, order, axis=1)
    return u[:, fit.k :] - combine(others, project(correction, u[:, : fit.k]))
