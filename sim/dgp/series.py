"""Functions that run down a sample's rows, from a start of zero."""

from typing import Any

import numpy as np

from sim.compiled.kernels import Array, kernel, packed

# A series this many times as large as what drives it has lost its innovations to rounding.
_EXPLODED = 1e9
MOST_LAG = 1000


def whole_lag(value: Any) -> int:
    if np.ndim(value) or value != np.round(value) or not 1 <= value <= MOST_LAG:
        raise ValueError(f"a lag must be one whole number from 1 to {MOST_LAG}")
    return int(value)


def lag(values: Array, k: Any = 1) -> Array:
    k = min(whole_lag(k), values.shape[1])
    return np.concatenate([np.zeros((len(values), k)), values[:, :-k]], axis=1)


def diff(values: Array) -> Array:
    return values - lag(values)


@kernel
def _recur(driver: Array, lags: Array, coefficients: Array, y: Array) -> None:
    """y starts with the rows before the sample. Coefficients have one value for each row, or for them all."""
    n, step = driver.shape[1], 1 if coefficients.shape[2] > 1 else 0
    before = y.shape[1] - n
    # Eight samples at a time, since each value must wait for the one before it.
    for first in range(0, len(y), 8):
        for t in range(n):
            for b in range(first, min(first + 8, len(y))):
                total, own = driver[b, t], min(b, coefficients.shape[1] - 1)
                for j in range(len(lags)):
                    total += coefficients[j, own, t * step] * y[b, before + t - lags[j]]
                y[b, before + t] = total


def with_room(start: Array, shape: tuple[int, ...]) -> Array:
    """Room for a series of that shape, after the rows `start`."""
    y = np.empty((shape[0], start.shape[1] + shape[1]))
    y[:, : start.shape[1]] = start
    return y


def linear_recursion(driver: Array, coefficients: dict[int, Any], start: Array) -> Array:
    """`start`, and then y = driver + the sum over lags k of coefficients[k] times y, k rows back."""
    y = with_room(start, driver.shape)
    stacked = np.stack(np.broadcast_arrays(*map(np.atleast_2d, coefficients.values())))
    _recur(packed(driver), np.array(list(coefficients)), packed(stacked), y)
    return y


@kernel
def _sum_of_sizes(values: Array, out: Array) -> None:
    for b in range(len(out)):
        total = 0.0
        for value in values[b]:
            total += abs(value)
        out[b] = total


def size_of(values: Array) -> Array:
    """The sum of each sample's absolute values."""
    out = np.empty(len(values))
    _sum_of_sizes(packed(values), out)
    return out


def mark_exploded(series: Array, scale: Array) -> Array:
    """Samples that have outgrown `scale` become infinite."""
    series[size_of(series) > _EXPLODED * scale] = np.inf
    return series


def ar(innovations: Array, *coefficients: Any) -> Array:
    """x = innovations + a1 lag(x) + a2 lag(x, 2) + ..."""
    innovations = np.broadcast_arrays(innovations, *coefficients)[0]
    order = len(coefficients)
    series = linear_recursion(innovations, dict(enumerate(coefficients, start=1)), np.zeros((1, order)))
    return mark_exploded(series[:, order:], size_of(innovations))


@kernel
def _garch(innovations: Array, omega: float, alpha: float, beta: float, first: float, out: Array) -> None:
    for b in range(len(out)):
        variance = first
        for t in range(out.shape[1]):
            out[b, t] = np.sqrt(variance) * innovations[b, t]
            variance = omega + alpha * out[b, t] ** 2 + beta * variance


def garch(innovations: Array, omega: Any, alpha: Any, beta: Any) -> Array:
    """x = sqrt(h) innovations, with h = omega + alpha lag(x)^2 + beta lag(h). h starts at its mean, if any."""
    if any(map(np.ndim, (omega, alpha, beta))) or not (omega > 0 and alpha >= 0 and beta >= 0):
        raise ValueError("omega must be one positive number, and alpha and beta numbers that are not negative")
    out = np.empty(innovations.shape)
    _garch(packed(innovations), omega, alpha, beta, omega / (1 - alpha - beta) if alpha + beta < 1 else omega, out)
    return mark_exploded(out, np.sqrt(omega) * size_of(innovations))
