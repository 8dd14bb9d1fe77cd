"""Imhof's method: the distribution of a quadratic form in normal variables with any mean and covariance."""

import numpy as np

from sim.compiled.kernels import Array

# Turning the path of integration off the real axis damps the oscillation that a threshold causes.
_ANGLE = 0.1
_STEP = 0.02
_PATH = np.exp(np.arange(-36, 40, _STEP) - 1j * _ANGLE)
# Further than this many standard deviations from the mean, the probability is 0 or 1 to twelve digits.
_FAR_SDS = 40


def probability_below(weights: Array, shifts: Array, thresholds: Array) -> Array:
    """P(sum weights (z + shifts)^2 < threshold) for standard normal z, for each row of `shifts` and its threshold."""
    squares = shifts**2
    sd = np.sqrt((2 + 4 * squares) @ weights**2)
    distance = (thresholds - (1 + squares) @ weights) / sd
    result, near = (distance > 0).astype(float), np.abs(distance) < _FAR_SDS
    if near.any():
        u = _PATH / sd[near].max()
        factors = 1 - 2j * weights[:, None] * u
        exponent = squares[near] @ (1j * weights[:, None] * u / factors) - 0.5 * np.log(factors).sum(axis=0)
        exponent -= 1j * thresholds[near, None] * u
        result[near] = 0.5 + (_ANGLE - _STEP * np.exp(exponent).imag.sum(axis=1)) / np.pi
    return result.clip(0, 1)


def diagonalised(form: Array, covariance: Array) -> tuple[Array, Array]:
    """Write the quadratic form w' form w, for normal w with this covariance, as sum weights (z + shifts)^2.

    Returns the weights, and the matrix that turns the mean of w (as a row) into the shifts. z is standard normal.
    """
    root = np.linalg.cholesky(covariance)
    weights, rotation = np.linalg.eigh(root.T @ form @ root)
    weights[np.abs(weights) < 1e-13 * np.abs(weights).max()] = 0.0
    return weights, np.linalg.solve(root.T, rotation)


def probability_negative(form: Array, mean: Array, covariance: Array) -> float:
    """The probability that the quadratic form w' form w is negative, for normal w with this mean and covariance."""
    weights, to_shifts = diagonalised(form, covariance)
    return float(probability_below(weights, (mean @ to_shifts)[None], np.zeros(1))[0])
