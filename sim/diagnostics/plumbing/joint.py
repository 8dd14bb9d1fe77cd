"""A joint test rejects when any of its m members does at alpha / m."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.diagnostics.plumbing.configured import Values
from sim.diagnostics.plumbing.options import Option, is_name, is_set

# Ready-made joint tests, and their members.
JOINT_TESTS = {"joint": (), "joint_zeta_w0": ("zeta", "w0"), "joint_zeta_w0_prime": ("zeta", "w0_prime")}
MEMBERS = Option("The tests that are joined", "a list of tests", lambda value: is_set(value, is_name), holds_names=True)
RULE = "Rejects when any of its j members does at alpha / j, with no further calibration. The members are stored too."


@dataclass(frozen=True)
class JointTest:
    name: str
    members: tuple[str, ...]
    tail: str = "lower"
    variables: Sequence[str] = ()
    estimates: bool = False
    at_warp_speed: bool = False
    extras: Sequence[str] = ()
    draws_for_a_batch: bool = False

    @property
    def title(self) -> str:
        return f"Joint test of {' and '.join(self.members)}"

    @property
    def variant(self) -> str:
        return f"{self.title}, each at alpha / {len(self.members)}"

    @property
    def options(self) -> Mapping[str, Any]:
        return {"of": self.members}

    def combine(self, values: Mapping[str, Values]) -> Values:
        """The least p-value and Bonferroni's bound. Members with none are joined by size correction alone."""
        least = np.min([values[member].p_value for member in self.members], axis=0)
        joined = Values(least, np.minimum(1.0, len(self.members) * least))
        failed = np.empty(0, dtype=np.int64)
        for member in self.members:
            for reason, positions in values[member].failures.items():
                if len(new := np.setdiff1d(positions, failed)):
                    joined.fail(reason, new)
                    failed = np.append(failed, new)
        return joined
