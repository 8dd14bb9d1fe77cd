"""Time-series functions (lags, differences, AR and GARCH) of arrays of shape (samples, rows)."""

from typing import Any

import numpy as np

from sim.compiled.kernels import Array, kernel, packed

# A series this many times as large as what drives it has lost its innovations to rounding.
_EXPLOSION_RATIO = 1e9
MOST_LAG = 1000


def whole_lag(value: Any) -> int:
    """`value` as the integer order of a lag. Raises ValueError unless it is one whole number from 1 to MOST_LAG."""
    if np.ndim(value) or value != np.round(value) or not 1 <= value <= MOST_LAG:
        raise ValueError(f"a lag must be one whole number from 1 to {MOST_LAG}")
    return int(value)


def lag(values: Array, k: Any = 1) -> Array:
    """Each sample's series lagged by k rows, with zeros in the first k."""
    k = min(whole_lag(k), values.shape[1])
    return np.concatenate([np.zeros((len(values), k)), values[:, :-k]], axis=1)


def diff(values: Array) -> Array:
    """The first differences of each sample's series, taking the value before the first row as zero."""
    return values - lag(values)


@kernel
def _recur(driver: Array, lags: Array, coefficients: Array, y: Array) -> None:
    """Fill y[t] = driver[t] + the sum over j of coefficients[j] * y[t - lags[j]], after y's presample values.

    `coefficients` has the shape (lags, samples or 1, rows or 1).
    """
    n, step = driver.shape[1], 1 if coefficients.shape[2] > 1 else 0
    presample = y.shape[1] - n
    # Eight samples are interleaved to keep the processor busy, since each value must wait for the one before it.
    for first in range(0, len(y), 8):
        for t in range(n):
            for b in range(first, min(first + 8, len(y))):
                total, coefficient_row = driver[b, t], min(b, coefficients.shape[1] - 1)
                for j in range(len(lags)):
                    total += coefficients[j, coefficient_row, t * step] * y[b, presample + t - lags[j]]
                y[b, presample + t] = total


def allocate_series(start: Array, shape: tuple[int, ...]) -> Array:
    """An array that holds the presample values `start`, followed by unfilled room for series of the given shape."""
    y = np.empty((shape[0], start.shape[1] + shape[1]))
    y[:, : start.shape[1]] = start
    return y


def linear_recursion(driver: Array, coefficients: dict[int, Any], start: Array) -> Array:
    """The series y[t] = driver[t] + the sum over lags k of coefficients[k] * y[t - k], for each sample.

    The result begins with the presample values `start`.
    """
    y = allocate_series(start, driver.shape)
    stacked = np.stack(np.broadcast_arrays(*map(np.atleast_2d, coefficients.values())))
    _recur(packed(driver), np.array(list(coefficients)), packed(stacked), y)
    return y


@kernel
def _absolute_sums(values: Array, out: Array) -> None:
    for b in range(len(out)):
        total = 0.0
        for value in values[b]:
            total += abs(value)
        out[b] = total


def absolute_sums(values: Array) -> Array:
    """The sum of the absolute values in each sample, where `values` has the shape (samples, rows)."""
    out = np.empty(len(values))
    _absolute_sums(packed(values), out)
    return out


def mark_exploded(series: Array, scale: Array) -> Array:
    """Set to infinity, in place, each sample of `series` whose absolute values sum to over 1e9 times its `scale`."""
    series[absolute_sums(series) > _EXPLOSION_RATIO * scale] = np.inf
    return series


def ar(innovations: Array, *coefficients: Any) -> Array:
    """The autoregression x = innovations + a1 lag(x) + a2 lag(x, 2) + ..., started from zeros."""
    innovations = np.broadcast_arrays(innovations, *coefficients)[0]
    order = len(coefficients)
    series = linear_recursion(innovations, dict(enumerate(coefficients, start=1)), np.zeros((1, order)))
    return mark_exploded(series[:, order:], absolute_sums(innovations))


@kernel
def _garch(innovations: Array, omega: float, alpha: float, beta: float, first_variance: float, out: Array) -> None:
    for b in range(len(out)):
        variance = first_variance
        for t in range(out.shape[1]):
            out[b, t] = np.sqrt(variance) * innovations[b, t]
            variance = omega + alpha * out[b, t] ** 2 + beta * variance


def garch(innovations: Array, omega: Any, alpha: Any, beta: Any) -> Array:
    """The GARCH(1, 1) series x = sqrt(h) * innovations, with h = omega + alpha * lag(x)^2 + beta * lag(h).

    The variance h starts at its unconditional mean, or at omega if alpha + beta >= 1.
    """
    if any(map(np.ndim, (omega, alpha, beta))) or not (omega > 0 and alpha >= 0 and beta >= 0):
        raise ValueError("omega must be one positive number, and alpha and beta numbers that are not negative")
    out = np.empty(innovations.shape)
    _garch(packed(innovations), omega, alpha, beta, omega / (1 - alpha - beta) if alpha + beta < 1 else omega, out)
    return mark_exploded(out, np.sqrt(omega) * absolute_sums(innovations))
