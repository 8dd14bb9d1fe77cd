"""`Values`: a test's statistics and p-values on a batch, with every failure accounted for."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sim.compiled.kernels import Array


@dataclass
class Values:
    """One test's statistics and p-values on a batch of replications.

    Both arrays are NaN where the test failed. `failures` maps each reason to the positions of those replications.
    """

    statistic: Array
    p_value: Array
    failures: dict[str, Array] = field(default_factory=dict)
    extras: dict[str, Array] = field(default_factory=dict)  # further values to store, by name

    @classmethod
    def empty(cls, size: int, extras: Sequence[str] = ()) -> "Values":
        """`Values` for `size` replications, all NaN and with no failures, to be filled in."""
        return cls(np.full(size, np.nan), np.full(size, np.nan), {}, {name: np.full(size, np.nan) for name in extras})

    def fail(self, reason: str, positions: Array) -> None:
        """Record that the test failed for `reason` in the replications at `positions`, and set their values to NaN."""
        self.statistic[positions] = self.p_value[positions] = np.nan
        for extra in self.extras.values():
            extra[positions] = np.nan
        self.failures[reason] = np.append(self.failures.get(reason, positions[:0]), positions)

    def place(self, where: Array | slice, piece: "Values") -> None:
        """Copy the values and failures of `piece`, a part of this batch, into the replications `where`."""
        self.statistic[where], self.p_value[where] = piece.statistic, piece.p_value
        for name, extra in piece.extras.items():
            self.extras[name][where] = extra
        for reason, positions in piece.failures.items():
            self.fail(reason, np.arange(len(self.statistic))[where][positions])
