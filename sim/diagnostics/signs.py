"""Geary's tests of serial correlation, which count changes of sign: positively correlated errors have few."""

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.declaration import SERIAL, declare
from sim.diagnostics.plumbing.options import Base, OrderBy, Tail
from sim.diagnostics.plumbing.outcome import Outcome
from sim.nulls.distributions import FairCoin
from sim.regression.fit import Fit
from sim.regression.recursive import blus_residuals, recursive_residuals


def is_positive(w: Array, fit: Fit) -> Array:
    """Whether each of the residuals `w` is positive by more than the rounding error of `fit`."""
    return w > fit.rounding[:, None]


def _sign_changes(w: Array, fit: Fit, tail: Tail) -> Outcome:
    """Geary's test on the residuals `w`: the number of changes of sign, with its binomial null distribution."""
    changes = np.diff(is_positive(w, fit), axis=1).sum(axis=1)
    return Outcome(changes.astype(float), FairCoin(w.shape[1] - 1), tail)


@declare("Geary, OLS", SERIAL)
def geary_ols(fit: Fit, *, order_by: OrderBy = None, tail: Tail = "lower") -> Outcome:
    """The number of changes of sign in the OLS residuals u.

    Null: Binomial, nominally: OLS residuals are not independent
    Source: Geary 1970
    """
    return _sign_changes(fit.ordered(order_by).residuals, fit, tail)


@declare("Geary, BLUS", SERIAL)
def geary_blus(fit: Fit, *, order_by: OrderBy = None, base: Base = "leverage", tail: Tail = "lower") -> Outcome:
    """The number of changes of sign in the BLUS residuals.

    Null: Binomial
    Source: Geary 1970
    """
    return _sign_changes(blus_residuals(fit.ordered(order_by), base), fit, tail)


@declare("Geary, recursive", SERIAL)
def geary_recursive(fit: Fit, *, order_by: OrderBy = None, base: Base = "split", tail: Tail = "lower") -> Outcome:
    """The number of changes of sign in the recursive residuals.

    Null: Binomial
    Source: Geary 1970
    """
    return _sign_changes(recursive_residuals(fit.ordered(order_by), base), fit, tail)
