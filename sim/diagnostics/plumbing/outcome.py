"""`Outcome`: what every test returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from sim.caching import cached_property
from sim.compiled.kernels import Array
from sim.nulls.distributions import Null, StudentT, Tail

TOO_FEW_ROWS = "too few rows for this test"
# Where a regression fits exactly, 1 - R² is held at this, so that rounding cannot give it a sign.
LEAST_UNEXPLAINED = 1e-13


class Estimate(NamedTuple):
    """What a confidence interval is made of."""

    value: Array
    se: Array
    df: Array | float  # NaN with a bootstrap


@dataclass(frozen=True)
class Outcome:
    """A statistic per replication, its null distribution if one is known, and the tail that rejects.

    `undefined` maps a reason to the replications that it rules out. The first that applies is reported.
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
        """A score that is larger the more the sample speaks against the null."""
        if self.tail == "two-sided":
            return np.abs(self.statistic) if self.null is None or self.p_value is None else -self.p_value
        return self.statistic if self.tail == "upper" else -self.statistic
