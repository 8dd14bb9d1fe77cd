"""Powers of I - H within each cluster, for the hat matrix H, which CR2 and CR3 apply to a coefficient's weights."""

import numpy as np

from sim.compiled.kernels import Array, allocating_step, inner, kernel
from sim.regression.inference.dependence import Clusters

# A leverage, or an eigenvalue of a cluster's part of H, within this of 1 is taken for 1.
FULL_LEVERAGE = 1e-10
# Below this total leverage of a cluster, the binomial series is quicker than eigenvalues.
_SERIES_LEVERAGE = 0.5


@inner
def _by_series(rows: Array, a: Array, power: float, leverage: float, term: Array, projected: Array) -> None:
    """Multiply the weights `a` by (I - H)^-power in place, where H = rows' rows, by the binomial series.

    The series is a + power H a + power (power + 1) / 2 H^2 a + ..., and `leverage`, the trace of H, bounds its terms.
    """
    for i in range(a.size):
        term[i] = a[i]
    bound, j = leverage, 0
    while bound > 1e-17:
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
        for i in range(a.size):
            a[i] += term[i]
        bound, j = bound * leverage, j + 1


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
            for i, member in enumerate(members):
                for c in range(k):
                    rows[c, i] = basis[b, c, member]
                    leverage += rows[c, i] * rows[c, i]
                for r in range(q):
                    a[r, i] = weights[b, r, member]
            if leverage < _SERIES_LEVERAGE:
                for r in range(q):
                    _by_series(rows, a[r], power, leverage, term, projected)
            else:
                _by_eigenvalues(rows, a, power)
            for i, member in enumerate(members):
                for r in range(q):
                    weights[b, r, member] = a[r, i]


def adjusted(basis: Array, clusters: Clusters, weights: Array, power: float) -> Array:
    """Each cluster's weights times (I - H_gg)^-power, where H_gg is the cluster's block of the hat matrix.

    The inverse is a pseudo-inverse, so cluster dummies do no harm.
    """
    out = weights.copy()
    _adjust(basis, clusters.order, clusters.starts, clusters.count, power, out)
    return out
