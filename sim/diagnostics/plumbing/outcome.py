"""`Outcome`: the statistic, null distribution and rejecting tail that every test's function returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sim.caching import cached_property
from sim.compiled.kernels import Array
from sim.nulls.distributions import Null, StudentT, Tail

TOO_FEW_ROWS = "too few rows for this test"
# The floor on 1 - R², so that rounding cannot make it zero or negative where a regression fits exactly.
LEAST_UNEXPLAINED = 1e-13


class Estimate(NamedTuple):
    """A coefficient's estimate, standard error and degrees of freedom in each replication, for confidence intervals."""

    value: Array
    se: Array
    df: Array | float  # NaN with a bootstrap


@dataclass(frozen=True)
class Outcome:
    """A test's result: a statistic per replication, its null distribution if one is known, and the tail that rejects.

    `undefined` maps each reason why the test may be undefined to a mask of the replications in which it applies. The
    first reason that applies is reported.
    """

    statistic: Array
    null: Null | None
    tail: Tail = "upper"
    undefined: Mapping[str, Array | bool] = field(default_factory=dict)
    estimate: Estimate | None = None
    bootstrap_p_value: Array | None = None
    bootstrap_draw: Array | None = None  # the statistic in one draw, for the warp-speed method

    @cached_property
    def p_value(self) -> Array | None:
        """Each replication's p-value, from the null distribution or else the bootstrap; None if there is neither."""
        if self.null is None:
            return self.bootstrap_p_value
        if self.tail == "upper":
            return self.null.upper(self.statistic)
        if self.tail == "lower":
            return self.null.lower(self.statistic)
        if isinstance(self.null, StudentT):  # by symmetry, at half the cost
            return 2 * self.null.upper(np.abs(self.statistic))
        return np.minimum(1.0, 2 * np.minimum(self.null.upper(self.statistic), self.null.lower(self.statistic)))

    @property
    def extremeness(self) -> Array:
        """A score for each replication that is larger the stronger its evidence against the null hypothesis."""
        if self.tail == "two-sided":
            return np.abs(self.statistic) if self.null is None or self.p_value is None else -self.p_value
        return self.statistic if self.tail == "upper" else -self.statistic
