"""The exact null distribution of a ratio of quadratic forms, such as Durbin and Watson's d, for a batch.

P(ratio <= d) is P(sum (root_j - d) z_j^2 <= 0). As in Imhof's method the moment generating function is
inverted, but along a line through its saddle point, which keeps the relative error small far into the tail.

When z is confined to the complement of k orthonormal vectors Q, as residuals are, the determinant in that
function gains the factor det(Q' D^-1 Q). That costs n k^2, where the confined roots would cost n^3.
"""

import numpy as np

from sim.compiled.kernels import Array, hot_loop, inner, kernel, packed
from sim.compiled.lanes import Lanes, aligned_zeros, below, loading, root, store

_NODES = 16  # quadrature nodes that are evaluated together, in one vector
_nodes = loading(_NODES)
_ROWS = 64  # rows that are taken at a time, so that their terms stay in the nearest cache
# The rows of `lanes`: each node's t, its running product, and a real factor of that product's root.
_T, _REAL, _IMAGINARY, _FACTOR = range(4)
_STEP = 0.125
_POINTS = (np.arange(40 * _NODES) + 0.5) * _STEP
_SINH, _COSH = np.sinh(_POINTS), np.cosh(_POINTS)
# A sum this much smaller than its terms has lost too many digits.
_CANCELLATION_LIMIT = 1e-4
_MOST_ROWS_FOR_ROOTS = 300


@inner
def _saddle_point(a: Array) -> tuple[float, float]:
    """The approximate saddle point x, which minimises prod(1 + x a)^(-1/2) / x on (0, 1), and the integrand's width."""
    low, high, x, curvature = 0.0, 1.0, min(0.5, 2.0 / np.sqrt(a.size)), 1.0
    for _ in range(100):
        first = second = 0.0
        for i in range(a.size):
            g = a[i] / (1.0 + x * a[i])
            first += g
            second += g * g
        slope, curvature = -0.5 * first - 1.0 / x, 0.5 * second + 1.0 / (x * x)
        if slope * slope < 0.01 * curvature:
            break
        low, high = (x, high) if slope < 0 else (low, x)
        x -= slope / curvature
        if not low < x < high:
            x = 0.5 * (low + high)
    return x, 1.0 / np.sqrt(curvature)


@inner
def _turn(lanes: Array, slope: Lanes) -> None:
    """Multiply each quadrature node's running product by 1 + i slope, keeping its square root's sign continuous."""
    re, im = _nodes(lanes[_REAL]), _nodes(lanes[_IMAGINARY])
    turned = im + slope * re
    # 1 where the product has crossed the negative axis, and -1 or 0 elsewhere.
    crossed = (below(turned, 0.0) - below(im, 0.0)) * (below(0.0, slope) * 2.0 - 1.0)
    store(lanes[_REAL], re - slope * im)
    store(lanes[_IMAGINARY], turned)
    store(lanes[_FACTOR], _nodes(lanes[_FACTOR]) * (1.0 - 2.0 * below(0.0, crossed)))


@hot_loop
def _accumulate(a: Array, q: Array, x: float, lanes: Array, inverse: Array, sums: Array) -> None:
    """Accumulate the two factors of the moment generating function's determinant, at each quadrature node t.

    `lanes` gets prod(1 + i t g), where g = a / (1 + x a). `sums` gets the lower triangle of Q' D^-1 Q, where D = diag(1
    + (x + i t) a), with each real part before its imaginary part. `inverse` is scratch space.
    """
    for start in range(0, a.size, len(inverse)):
        rows = min(len(inverse), a.size - start)
        for i in range(rows):
            scale = 1.0 / (1.0 + x * a[start + i])
            slope = _nodes(lanes[_T]) * (a[start + i] * scale)
            _turn(lanes, slope)
            if len(q):
                real = scale / (1.0 + slope * slope)
                store(inverse[i, 0], real)
                store(inverse[i, 1], slope * real)
        for j in range(len(q)):
            for m in range(j + 1):
                first, second = q[j, start:], q[m, start:]
                real, imaginary = _nodes(sums[j, m, 0]), _nodes(sums[j, m, 1])
                for i in range(rows):
                    weight = first[i] * second[i]
                    real += weight * _nodes(inverse[i, 0])
                    imaginary -= weight * _nodes(inverse[i, 1])
                store(sums[j, m, 0], real)
                store(sums[j, m, 1], imaginary)


@hot_loop
def _multiply_by_determinant(sums: Array, lanes: Array) -> None:
    """Multiply each quadrature node's running product by the determinant of `sums`, found by Gaussian elimination.

    Each pivot has a positive real part, so it turns the product by less than a right angle.
    """
    for j in range(len(sums)):
        p, r = _nodes(sums[j, j, 0]), _nodes(sums[j, j, 1])
        _turn(lanes, r / p)
        store(lanes[_FACTOR], _nodes(lanes[_FACTOR]) * root(p))
        shrink = 1.0 / (p * p + r * r)
        for i in range(j + 1, len(sums)):
            re, im = _nodes(sums[i, j, 0]), _nodes(sums[i, j, 1])
            ratio_re, ratio_im = (re * p + im * r) * shrink, (im * p - re * r) * shrink
            for m in range(j + 1, i + 1):
                re, im = _nodes(sums[m, j, 0]), _nodes(sums[m, j, 1])
                store(sums[i, m, 0], _nodes(sums[i, m, 0]) - (ratio_re * re - ratio_im * im))
                store(sums[i, m, 1], _nodes(sums[i, m, 1]) - (ratio_re * im + ratio_im * re))


@hot_loop
def _integrand(x: float, lanes: Array, terms: Array) -> None:
    """Write the inversion integrand at each quadrature node t to `terms`: all the real parts, then all the moduli.

    The integrand is 1 / (sqrt(product) (x + i t)), with the running product from `lanes`.
    """
    for node in range(lanes.shape[1]):
        re, im, t, factor = lanes[_REAL, node], lanes[_IMAGINARY, node], lanes[_T, node], lanes[_FACTOR, node]
        unit = abs(re) + abs(im)
        modulus = unit * np.sqrt((re / unit) ** 2 + (im / unit) ** 2)
        larger = np.sqrt(0.5 * (modulus + abs(re)))
        smaller = 0.5 * abs(im) / larger
        root_re, root_im = (larger, smaller) if re >= 0 else (smaller, larger)
        real_part = factor * (root_re * x - (root_im if im >= 0 else -root_im) * t)
        square = factor * factor * modulus * (x * x + t * t)
        is_finite = (square > 0.0) & (square < 1e300)  # otherwise the product overflowed, and the term is 0
        terms[node] = real_part / square if is_finite else 0.0
        terms[_NODES + node] = 1.0 / np.sqrt(square) if is_finite else 0.0


@inner
def _probability_negative(a: Array, q: Array, lanes: Array, inverse: Array, sums: Array, terms: Array) -> float:
    """P(sum a z^2 < 0) for standard normal z orthogonal to the rows of q, where `a` is scaled so that min(a) = -1.

    If cancellation has cost too many digits, the result is instead minus an upper bound on that probability.
    """
    x, width = _saddle_point(a)
    total = moduli = 0.0
    for start in range(0, len(_POINTS), _NODES):
        for node in range(_NODES):
            lanes[_T, node] = width * _SINH[start + node]
            lanes[_REAL, node], lanes[_IMAGINARY, node], lanes[_FACTOR, node] = 1, 0, 1
        sums.fill(0.0)
        _accumulate(a, q, x, lanes, inverse, sums)
        _multiply_by_determinant(sums, lanes)
        _integrand(x, lanes, terms)
        for node in range(_NODES):
            total += _COSH[start + node] * terms[node]
            moduli += _COSH[start + node] * terms[_NODES + node]
        if _COSH[start + _NODES - 1] * terms[-1] < 1e-15 * moduli:
            break
    log_product = 0.0
    for i in range(a.size):
        log_product += np.log1p(x * a[i])
    scale = np.exp(-0.5 * log_product) * width * _STEP / np.pi
    return scale * total if total > _CANCELLATION_LIMIT * moduli else -scale * max(total, 1e-12 * moduli)


@kernel
def _lower_tail(roots: Array, q: Array, d: Array, out: Array, work: tuple) -> None:
    """Write P(sum roots z^2 / sum z^2 <= d) to `out`, for each d and standard normal z orthogonal to the rows of q.

    A negative result marks a loss of precision, and is minus an upper bound. `work` is scratch space.
    """
    a, lanes, inverse, sums, terms = work
    for b in range(len(d)):
        sample_roots = roots[min(b, len(roots) - 1)]
        least, most, mean = np.inf, -np.inf, 0.0
        for i in range(a.size):
            a[i] = sample_roots[i] - d[b]
            least, most, mean = min(least, a[i]), max(most, a[i]), mean + a[i]
        if not least < 0.0 < most:
            certainty = 1.0 if most <= 0.0 else 0.0
            out[b] = np.nan if np.isnan(d[b]) else certainty
            continue
        # The smaller tail is the one to integrate.
        scale = -1.0 / least if mean > 0 else -1.0 / most
        for i in range(a.size):
            a[i] *= scale
        tail = _probability_negative(a, q[min(b, len(q) - 1)], lanes, inverse, sums, terms)
        out[b] = tail if mean > 0 else 1.0 - min(abs(tail), 1.0)


def _signed_lower_tail(roots: Array, q: Array, d: Array) -> Array:
    """P(ratio <= d) for each d, from the kernel `_lower_tail`. Where precision was lost, it is minus an upper bound."""
    k, out = q.shape[1], np.empty(len(d))
    by_node = (aligned_zeros(*shape, lanes=_NODES) for shape in [(4,), (_ROWS, 2), (k, k, 2)])
    _lower_tail(packed(roots), packed(q), packed(d), out, (np.empty(q.shape[2]), *by_node, np.empty(2 * _NODES)))
    return out


def ratio_lower_tail(roots: Array, d: Array, excluded: Array | None = None) -> Array:
    """The lower tail of a ratio of quadratic forms, P(sum roots z^2 / sum z^2 <= d), for each d.

    z is standard normal and orthogonal to the orthonormal vectors `excluded`, shaped (replications or 1, k, n).
    """
    n = len(roots)
    unconfined = np.empty((1, 0, n))
    tail = _signed_lower_tail(roots[None], unconfined if excluded is None else excluded, d)
    imprecise = np.flatnonzero(np.signbit(tail))
    if len(imprecise) and excluded is not None and n <= _MOST_ROWS_FOR_ROOTS:
        # Near the least value that the ratio can take, only the confined roots give the true saddle point.
        q = excluded if len(excluded) == 1 else excluded[imprecise]
        complement = np.linalg.qr(q.transpose(0, 2, 1), mode="complete")[0][:, :, q.shape[1] :]
        confined = np.linalg.eigvalsh(complement.transpose(0, 2, 1) * roots @ complement)
        tail[imprecise] = _signed_lower_tail(confined, unconfined[:, :, q.shape[1] :], d[imprecise])
    return np.minimum(np.abs(tail), 1.0)


def difference_roots(n: int) -> Array:
    """The n eigenvalues of the sum of squared successive differences, sum (z[j] - z[j - 1])^2, ascending from zero.

    The eigenvectors are the basis of the discrete cosine transform.
    """
    return 4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2
