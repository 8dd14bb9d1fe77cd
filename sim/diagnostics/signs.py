"""Tests on the signs of residuals alone."""

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.outcome import Outcome, Tail
from sim.nulls.distributions import FairCoin
from sim.regression.fit import Fit
from sim.regression.recursive import Base, blus_residuals, recursive_residuals


def _positive(w: Array, fit: Fit) -> Array:
    """A residual that is zero but for rounding is not positive."""
    return w > np.sqrt(fit.noise_floor / fit.n)[:, None]


def sign(fit: Fit, *, order_by: str | None = None, base: Base = "first", tail: Tail = "two-sided") -> Outcome:
    """The number of positive recursive residuals."""
    positive = _positive(recursive_residuals(fit.ordered(order_by), base), fit)
    return Outcome(positive.sum(axis=1).astype(float), FairCoin(fit.df), tail)


def _sign_changes(w: Array, fit: Fit, tail: Tail) -> Outcome:
    changes = np.diff(_positive(w, fit), axis=1).sum(axis=1)
    return Outcome(changes.astype(float), FairCoin(w.shape[1] - 1), tail)


def geary_ols(fit: Fit, *, order_by: str | None = None, tail: Tail = "lower") -> Outcome:
    """OLS residuals are not independent, so the binomial p-value is nominal only."""
    return _sign_changes(fit.ordered(order_by).residuals, fit, tail)


def geary_blus(fit: Fit, *, order_by: str | None = None, base: Base = "leverage", tail: Tail = "lower") -> Outcome:
    return _sign_changes(blus_residuals(fit.ordered(order_by), base), fit, tail)


def geary_recursive(fit: Fit, *, order_by: str | None = None, base: Base = "split", tail: Tail = "lower") -> Outcome:
    return _sign_changes(recursive_residuals(fit.ordered(order_by), base), fit, tail)
