"""The classical standard error, and HC0 to HC4, which take the errors of different rows to be uncorrelated."""

from typing import Any

import numpy as np

from sim.compiled.kernels import Array, kernel, packed
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE
from sim.regression.inference.dependence import Dependence
from sim.regression.inference.estimate import LinearEstimate
from sim.regression.inference.standard_errors.kind import StandardError


def _hc1(estimate: LinearEstimate, _: Dependence) -> Array:
    """HC1's weights on y: the unadjusted ones times the square root of n over the residual degrees of freedom."""
    return estimate.contrasts.directions * np.sqrt(np.divide(estimate.n, estimate.df))


@kernel
def _adjust_rows(leverage: Array, directions: Array, kind: int, k: int, weights: Array, factor: Array) -> None:
    """Fill in the weights of HC2, HC3 or HC4, by `kind`. A row of leverage 1 has no residual, and gets no weight."""
    n = len(factor)
    for b in range(len(weights)):
        h = leverage[b]
        for i in range(n):
            factor[i] = 1 / (1 - h[i]) if 1 - h[i] > FULL_LEVERAGE else 0.0
        if kind == 2:
            for i in range(n):
                factor[i] = np.sqrt(factor[i])
        elif kind == 4:
            for i in range(n):
                factor[i] **= min(2.0, n * h[i] / (2 * k))
        for r in range(directions.shape[1]):
            for i in range(n):
                weights[b, r, i] = directions[b, r, i] * factor[i]


def _by_leverage(kind: int, meaning: str, **traits: Any) -> StandardError:
    """Declare the standard error HC2, HC3 or HC4, by `kind`, whose weights on y are adjusted for leverage."""

    def adjusted(estimate: LinearEstimate, _: Dependence) -> Array:
        assert estimate.hat
        directions, n = packed(estimate.contrasts.directions), estimate.n
        weights = np.empty(directions.shape)
        _adjust_rows(packed(estimate.hat.leverage), directions, kind, n - estimate.df, weights, np.empty(n))
        return weights

    return StandardError(f"hc{kind}", meaning, adjusted, needs_hat=True, divides_by_leverage=True, **traits)


KINDS = (
    StandardError("classical", "ordinary errors", pools_variances=True),
    StandardError("hc0", "robust"),
    StandardError("hc1", "robust", _hc1),
    _by_leverage(2, "robust, with Satterthwaite's df", df_in_a_check="satterthwaite", is_costly=True),
    _by_leverage(3, "robust"),
    _by_leverage(4, "robust", is_costly=True),
)
