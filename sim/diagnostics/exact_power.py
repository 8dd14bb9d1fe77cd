"""Exact rejection rates for a fixed design and normal y with any mean and covariance.

Each residual is a linear map of y. Running the tests' own code on `probe`, whose responses are the rows of
the identity matrix, recovers that map, so there is no second implementation to drift from the first.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from sim.compiled.kernels import Array
from sim.diagnostics import serial
from sim.diagnostics.plumbing.outcome import Outcome, Tail
from sim.nulls.imhof import diagonalised, probability_below, probability_negative
from sim.regression.fit import Fit
from sim.regression.recursive import Base, blus_residuals, recursive_residuals


@dataclass(frozen=True)
class Normal:
    """The distribution of a vector."""

    mean: Array
    covariance: Array

    def mapped(self, matrix: Array) -> "Normal":
        """Of this vector, as a row, times `matrix`."""
        return Normal(self.mean @ matrix, matrix.T @ self.covariance @ matrix)


def _quantile(outcome: Outcome, level: float) -> float:
    from scipy.optimize import brentq  # slow to import

    null = outcome.null
    assert null
    return float(brentq(lambda x: null.lower(np.array([x]))[0] - level, 0, 4, xtol=1e-13))


def _ratio_power(outcome: Outcome, above: Array, below: Array, w: Normal, alpha: float) -> float:
    """Of a test on w' above w / w' below w."""

    def under_quantile(level: float) -> float:
        return probability_negative(above - _quantile(outcome, level) * below, w.mean, w.covariance)

    if outcome.tail == "two-sided":
        return under_quantile(alpha / 2) + 1 - under_quantile(1 - alpha / 2)
    return under_quantile(alpha) if outcome.tail == "lower" else 1 - under_quantile(1 - alpha)


def _differences(vectors: Array) -> Array:
    steps = np.diff(vectors, axis=1)
    return steps @ steps.T


def _durbin_watson_power(test: Callable[..., Outcome]) -> Callable[..., float]:
    def power(probe: Fit, y: Normal, alpha: float, **options: Any) -> float:
        # The recursive residuals are coordinates for the space of the OLS residuals.
        ordered = probe.ordered(options["order_by"])
        to_w = recursive_residuals(ordered, "first")
        above = _differences(to_w.T @ ordered.residuals)
        return _ratio_power(test(probe, **options), above, np.eye(probe.df), y.mapped(to_w), alpha)

    return power


def _von_neumann_power(test: Callable[..., Outcome], residuals: Callable[[Fit, Base], Array]) -> Callable[..., float]:
    def power(probe: Fit, y: Normal, alpha: float, **options: Any) -> float:
        w, identity = y.mapped(residuals(probe.ordered(options["order_by"]), options["base"])), np.eye(probe.df)
        return _ratio_power(test(probe, **options), _differences(identity), identity - 1 / probe.df, w, alpha)

    return power


durbin_watson = _durbin_watson_power(serial.durbin_watson)
dw_lower = _durbin_watson_power(serial.dw_lower)
dw_upper = _durbin_watson_power(serial.dw_upper)
vnr_blus = _von_neumann_power(serial.vnr_blus, blus_residuals)
vnr_recursive = _von_neumann_power(serial.vnr_recursive, recursive_residuals)


def _t_exceeds(w: Normal, critical: float) -> float:
    """P(t > critical), which is no quadratic form: condition on the mean of w, and integrate over that."""
    if critical < 0:
        return 1 - _t_exceeds(Normal(-w.mean, w.covariance), -critical)
    m = len(w.mean)
    rotation = np.linalg.qr(np.ones((m, 1)), mode="complete")[0]
    w = w.mapped(rotation * np.sign(rotation[0, 0]))
    centre, sd = w.mean[0], np.sqrt(w.covariance[0, 0])
    if critical == 0:
        return float(special.ndtr(centre / sd))
    low = max(-8.0, -centre / sd)
    nodes, node_weights = special.roots_legendre(400)
    half = max(0.0, 8 - low) / 2
    z, loading = low + half * (nodes + 1), w.covariance[0, 1:] / sd
    weights, to_shifts = diagonalised(np.eye(m - 1), w.covariance[1:, 1:] - np.outer(loading, loading))
    shifts = (w.mean[1:] + z[:, None] * loading) @ to_shifts
    inner = probability_below(weights, shifts, (m - 1) * ((centre + sd * z) / critical) ** 2)
    return float(half * node_weights @ (inner * np.exp(-z * z / 2)) / np.sqrt(2 * np.pi))


def psi(probe: Fit, y: Normal, alpha: float, *, order_by: str | None, base: Base, tail: Tail) -> float:
    w, m = y.mapped(recursive_residuals(probe.ordered(order_by), base)), probe.df
    if tail == "two-sided":
        form = special.stdtrit(m - 1, alpha / 2) ** 2 * m / (m - 1) * (np.eye(m) - 1 / m) - 1
        return probability_negative(form, w.mean, w.covariance)
    return _t_exceeds(w if tail == "upper" else Normal(-w.mean, w.covariance), -special.stdtrit(m - 1, alpha))
