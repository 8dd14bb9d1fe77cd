"""`Values`: a test's statistics and p-values on a batch, with every failure accounted for."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from sim.compiled.kernels import Array


@dataclass
class Values:
    """One test on one batch. Both arrays are NaN in the replications that `failures` lists, by reason."""

    statistic: Array
    p_value: Array
    failures: dict[str, Array] = field(default_factory=dict)
    extras: dict[str, Array] = field(default_factory=dict)  # further values to store, by name

    @classmethod
    def empty(cls, size: int, extras: Sequence[str] = ()) -> "Values":
        return cls(np.full(size, np.nan), np.full(size, np.nan), {}, {name: np.full(size, np.nan) for name in extras})

    def fail(self, reason: str, positions: Array) -> None:
        self.statistic[positions] = self.p_value[positions] = np.nan
        for extra in self.extras.values():
            extra[positions] = np.nan
        self.failures[reason] = np.append(self.failures.get(reason, positions[:0]), positions)

    def place(self, where: Array | slice, piece: "Values") -> None:
        self.statistic[where], self.p_value[where] = piece.statistic, piece.p_value
        for name, extra in piece.extras.items():
            self.extras[name][where] = extra
        for reason, positions in piece.failures.items():
            self.fail(reason, np.arange(len(self.statistic))[where][positions])
