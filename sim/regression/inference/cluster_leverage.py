"""Powers of I - H within each cluster, for the hat matrix H, which CR2 and CR3 apply to a coefficient's weights."""

import numpy as np

from sim.compiled.kernels import Array, allocating_step, inner, kernel
from sim.regression.dummies import Dummies
from sim.regression.inference.dependence import Clusters

# A leverage, or an eigenvalue of a cluster's part of H, within this of 1 is taken for 1.
FULL_LEVERAGE = 1e-10
# Below this total leverage of a cluster, the binomial series is quicker than eigenvalues.
_SERIES_LEVERAGE = 0.5
_MOST_LANCZOS_STEPS = 256


@inner
def _by_series(rows: Array, a: Array, power: float, term: Array, projected: Array) -> None:
    """Multiply the weights `a` by (I - H)^-power in place, where H = rows' rows, by the binomial series.

    The series is a + power H a + power (power + 1) / 2 H^2 a, and so on. Each term must be under half the last.
    """
    size, j = 0.0, 0
    for i in range(a.size):
        term[i] = a[i]
        size += a[i] * a[i]
    negligible = 1e-32 * size
    while size > negligible:
        for c in range(len(rows)):
            total = 0.0
            for i in range(a.size):
                total += rows[c, i] * term[i]
            projected[c] = total * (power + j) / (j + 1)
        for i in range(a.size):
            term[i] = 0.0
        for c in range(len(rows)):
            for i in range(a.size):
                term[i] += projected[c] * rows[c, i]
        size, j = 0.0, j + 1
        for i in range(a.size):
            a[i] += term[i]
            size += term[i] * term[i]


@allocating_step
def _by_eigenvalues(rows: Array, a: Array, power: float) -> None:
    """Multiply the weights `a` by (I - H)^-power in place, where H = rows' rows, by an eigendecomposition.

    H has the nonzero eigenvalues of rows rows', so the smaller of the two matrices is decomposed.
    """
    k, size = rows.shape
    if size <= k:
        eigenvalues, vectors = np.linalg.eigh(np.dot(rows.T, rows))
        directions = np.ascontiguousarray(vectors.T)
    else:
        eigenvalues, vectors = np.linalg.eigh(np.dot(rows, rows.T))
        directions = np.dot(np.ascontiguousarray(vectors.T), rows)
    for c, eigenvalue in enumerate(eigenvalues):
        if eigenvalue < 1e-16:
            continue
        change = ((1 - eigenvalue) ** -power if 1 - eigenvalue > FULL_LEVERAGE else 0.0) - 1
        squared_length = 1.0 if size <= k else eigenvalue
        for r in range(len(a)):
            along = 0.0
            for i in range(size):
                along += directions[c, i] * a[r, i]
            for i in range(size):
                a[r, i] += change * along / squared_length * directions[c, i]


@kernel
def _adjust(basis: Array, order: Array, starts: Array, count: Array, power: float, weights: Array) -> None:
    """Multiply each cluster's `weights` in place by (I - H_gg)^-power, where H_gg is its block of the hat matrix."""
    (_, k, n), q = basis.shape, weights.shape[1]
    row_space, weight_space, term, projected = np.empty(k * n), np.empty(q * n), np.empty(n), np.empty(k)
    for b in range(len(basis)):
        design = min(b, len(order) - 1)
        for g in range(count[design]):
            members = order[design, starts[design, g] : starts[design, g + 1]]
            size, leverage = members.size, 0.0
            rows, a = row_space[: k * size].reshape(k, size), weight_space[: q * size].reshape(q, size)
            for c in range(k):
                for i, member in enumerate(members):
                    rows[c, i] = basis[b, c, member]
                    leverage += rows[c, i] * rows[c, i]
            for i, member in enumerate(members):
                for r in range(q):
                    a[r, i] = weights[b, r, member]
            if leverage < _SERIES_LEVERAGE:
                for r in range(q):
                    _by_series(rows, a[r], power, term, projected)
            else:
                _by_eigenvalues(rows, a, power)
            for i, member in enumerate(members):
                for r in range(q):
                    weights[b, r, member] = a[r, i]


@allocating_step
def _times_hat(rows: Array, levels: Array, entries: Array, sums: Array, v: Array) -> Array:
    """The product of v with one cluster's block of the hat matrix: rows' rows, plus that of the absorbed dummies.

    `sums`, scratch space with a place for each level, is zero before and after.
    """
    out = np.dot(np.dot(rows, v), rows)
    for i in range(v.size):
        sums[levels[i]] += entries[i] * v[i]
    for i in range(v.size):
        out[i] += entries[i] * sums[levels[i]]
    for i in range(v.size):
        sums[levels[i]] = 0.0
    return out


@allocating_step
def _by_lanczos(rows: Array, levels: Array, entries: Array, sums: Array, a: Array, power: float) -> None:
    """Multiply the weights `a` by (I - H)^-power in place, by Lanczos's method, which needs only products with H."""
    length, most = np.sqrt(np.dot(a, a)), min(a.size, _MOST_LANCZOS_STEPS)
    if not length > 0:
        return
    krylov, tridiagonal = np.empty((min(most, 16), a.size)), np.zeros((most, most))
    v, spread = a.copy(), length
    for step in range(most):
        if step == len(krylov):
            krylov = np.concatenate((krylov, krylov))
        for i in range(a.size):
            krylov[step, i] = v[i] / spread
        earlier, v = krylov[: step + 1], _times_hat(rows, levels, entries, sums, krylov[step])
        tridiagonal[step, step] = np.dot(v, krylov[step])
        for _ in range(2):
            v -= np.dot(np.dot(earlier, v), earlier)
        spread = np.sqrt(np.dot(v, v))
        is_exhausted = spread < 1e-13 or step == most - 1
        if is_exhausted or step % 8 == 7:
            eigenvalues, vectors = np.linalg.eigh(tridiagonal[: step + 1, : step + 1])
            coordinates = np.zeros(step + 1)
            for c, eigenvalue in enumerate(eigenvalues):
                factor = (1 - eigenvalue) ** -power if 1 - eigenvalue > FULL_LEVERAGE else 0.0
                for j in range(step + 1):
                    coordinates[j] += length * vectors[0, c] * factor * vectors[j, c]
            if is_exhausted or abs(coordinates[step]) < 1e-12 * length:
                for i, value in enumerate(np.dot(coordinates, earlier)):
                    a[i] = value
                return
        tridiagonal[step + 1, step] = tridiagonal[step, step + 1] = spread


@kernel
def _adjust_across(basis: Array, levels: Array, entries: Array, starts: Array, power: float, weights: Array) -> None:
    """Multiply each cluster's `weights` in place by (I - H_gg)^-power, where absorbed dummies run across the clusters.

    The rows of cluster g are those from `starts[g]`. A cluster may meet thousands of dummies, so H_gg is not formed.
    """
    sums = np.zeros(levels.max() + 1)
    for b in range(len(basis)):
        for g in range(len(starts) - 1):
            first, last = starts[g], starts[g + 1]
            rows = np.ascontiguousarray(basis[b, :, first:last])
            for r in range(weights.shape[1]):
                _by_lanczos(rows, levels[first:last], entries[first:last], sums, weights[b, r, first:last], power)


def adjusted(basis: Array, dummies: Dummies | None, clusters: Clusters, weights: Array, power: float) -> Array:
    """Each cluster's weights times (I - H_gg)^-power, where H_gg is the cluster's block of the hat matrix.

    That matrix projects on the `basis` and any absorbed `dummies`. The inverse is a pseudo-inverse, so cluster dummies
    do no harm.
    """
    if dummies is None:
        out = weights.copy()
        _adjust(basis, clusters.order, clusters.starts, clusters.count, power, out)
        return out
    order, starts = clusters.order[0], clusters.starts[0, : clusters.count[0] + 1]
    out = weights.take(order, axis=2)
    _adjust_across(basis.take(order, axis=2), dummies.levels[order], dummies.entries[order], starts, power, out)
    return out.take(np.argsort(order), axis=2)
