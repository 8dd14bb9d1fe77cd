"""Responses simulated under a test's null hypothesis, on the regressors of one sample.

Every kind of error is made from the same normal draws, so tests with different nulls can be judged jointly.
"""

from collections.abc import Iterator
from typing import Literal

import numpy as np
from scipy import special

from sim.compiled.kernels import Array
from sim.regression.fit import Fit

# The widest class of errors under which a test claims its level.
Errors = Literal["normal", "symmetric", "iid", "heteroscedastic"]
_BATCH_VALUES = 100_000


def normal_batches(rng: np.random.Generator, draws: int, n: int) -> Iterator[Array]:
    size = max(4, _BATCH_VALUES // n)
    for start in range(0, draws, size):
        yield rng.standard_normal((min(size, draws - start), n))


def _resampled(values: Array, uniform: Array) -> Array:
    return np.sort(values)[np.minimum((uniform * len(values)).astype(np.int64), len(values) - 1)]


def null_fit(sample: Fit, errors: Errors, z: Array) -> Fit:
    """The fitted values of `sample`, a batch of one, plus errors made from the standard normal draws `z`.

    Robust tests get errors that keep what they are robust to: each row's own residual with a random sign
    (a wild bootstrap), or residuals drawn with replacement. Lags of y in the model are rebuilt in each draw.
    """
    if errors == "normal":
        drawn = np.sqrt(sample.ssr[0] / sample.df) * z
    else:
        u = sample.residuals[0] / np.sqrt(np.maximum(1 - sample.design.leverage[0], 1e-9))
        if errors == "heteroscedastic":
            drawn = np.sign(z) * np.abs(u)
        elif errors == "symmetric":
            drawn = np.sign(z) * _resampled(np.abs(u), special.erf(np.abs(z) / np.sqrt(2)))
        else:
            drawn = _resampled(u - u.mean(), special.ndtr(z))
    design = sample.design
    if design.rebuild is None:
        return Fit(design, sample.fitted + drawn)
    coefficients, kept = np.zeros(design.x.shape[1]), design.kept[0]
    coefficients[kept] = np.linalg.solve(sample.basis[0] @ design.x[0, kept].T, sample.coordinates[0])
    with np.errstate(all="ignore"):
        x, y = design.rebuild(design.x, design.variables, coefficients, drawn)
    # A draw that explodes becomes a perfect fit, on which no test is defined.
    exploded = ~(np.isfinite(y).all(axis=1) & np.isfinite(x).all(axis=(1, 2)))
    x[exploded], y[exploded] = design.x[0], 0.0
    return Fit(design.like(x, design.variables), y)


def monte_carlo_p_values(scores: Array) -> Array:
    """Each score's p-value among them all, which for a sample and its draws is Barnard's (count + 1) / (draws + 1).

    A score of NaN, where the test is undefined, is left out and has no p-value.
    """
    ordered = np.sort(scores[~np.isnan(scores)])
    # Values that are equal but for rounding must count as at least as extreme.
    below = np.searchsorted(ordered, scores - 1e-10 * np.abs(scores))
    return np.where(np.isnan(scores), np.nan, (len(ordered) - below) / len(ordered))
