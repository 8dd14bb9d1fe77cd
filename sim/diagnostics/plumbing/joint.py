"""Joint tests, which reject at level alpha when any of their m member tests rejects at alpha / m."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.diagnostics.plumbing.options import Option, is_name, is_set
from sim.diagnostics.plumbing.protocol import Streams, StudyTest
from sim.diagnostics.plumbing.values import Values
from sim.regression.fit import Fit

# Ready-made joint tests, and their members.
JOINT_TESTS = {"joint": (), "joint_zeta_w0": ("zeta", "w0"), "joint_zeta_w0_prime": ("zeta", "w0_prime")}
MEMBERS = Option("The tests that are joined", "a list of tests", lambda value: is_set(value, is_name), holds_names=True)
RULE = "Rejects when any of its j members does at alpha / j, with no further calibration. The members are stored too."


@dataclass(frozen=True)
class JointTest(StudyTest):
    """A test that combines the tests in `of` by Bonferroni's rule."""

    name: str
    of: tuple[StudyTest, ...]

    @property
    def parts(self) -> Sequence[StudyTest]:
        return self.of

    @property
    def members(self) -> Sequence[str]:
        return [part.name for part in self.of]

    @property
    def tail(self) -> str:
        return "lower"  # its statistic is the least p-value

    @property
    def title(self) -> str:
        return f"Joint test of {' and '.join(self.members)}"

    @property
    def variant(self) -> str:
        return f"{self.title}, each at alpha / {len(self.members)}"

    def apply(self, fit: Fit, streams: Streams, of_members: Mapping[str, Values] | None = None) -> Values:
        """Combine the members' values: the statistic is their least p-value, and the p-value is Bonferroni's bound.

        The joint test fails where any member does. Members with no p-value are joined only later, by size correction.
        """
        values = of_members or {}
        least_p = np.min([values[member].p_value for member in self.members], axis=0)
        joined = Values(least_p, np.minimum(1.0, len(self.members) * least_p))
        failed = np.empty(0, dtype=np.int64)
        for member in self.members:
            for reason, positions in values[member].failures.items():
                if len(newly_failed := np.setdiff1d(positions, failed)):
                    joined.fail(reason, newly_failed)
                    failed = np.append(failed, newly_failed)
        return joined
