"""`StudyTest`: what the engine knows of a test, whether it is built in, a user's own, or made from others."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

from sim.diagnostics.plumbing.common_options import Critical, OwnRegression
from sim.diagnostics.plumbing.values import Values
from sim.regression.fit import Fit
from sim.stored_columns import ESTIMATE_FIELDS, WARP_FIELDS

# The random stream of each replication in a batch, by its position there.
Streams = Callable[[int], np.random.Generator]


@dataclass(frozen=True)
class Needs:
    """What a test requires of a study: the variables that it uses, grouped by use, and its limits on batching."""

    numbers: tuple[str, ...] = ()
    order: tuple[str, ...] = ()
    absorbed: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()  # used only to tell which rows share a value
    for_user_code: tuple[str, ...] = ()  # passed to a user's function, which may do anything with them
    cross_products: bool = False  # whether it stores the regressors' products, so a wide model needs small batches
    whole_blocks: bool = False  # whether one random stream serves a batch, so that batch boundaries must not move

    @property
    def variables(self) -> tuple[str, ...]:
        """The names of all the variables that the test uses, in any way."""
        return (*self.numbers, *self.order, *self.groups, *self.absorbed, *self.for_user_code)


class StudyTest(Protocol):
    """A test with its options fixed, as the engine runs it in a study.

    Each kind of test inherits from this, and overrides only what applies to it.
    """

    name: str  # what the study calls it
    own: OwnRegression = OwnRegression()
    critical: Critical | None = None

    @property
    def title(self) -> str: ...

    @property
    def variant(self) -> str:
        """The test's title, followed by the settings of its options in words."""

    @property
    def tail(self) -> str:
        """The tail of the statistic in which the test rejects: upper, lower or two-sided."""

    def apply(self, fit: Fit, streams: Streams, of_members: Mapping[str, Values] | None = None) -> Values:
        """Compute the test's statistics and p-values on a batch of regressions.

        A test with `parts` finds their values, by name, in `of_members`.
        """

    @property
    def parts(self) -> Sequence["StudyTest"]:
        """The tests whose values a joint test or a procedure is made from. Any other test has none."""
        return ()

    @property
    def members(self) -> Sequence[str]:
        """The names of a joint test's parts, which are stored beside it, since its size is corrected through theirs."""
        return ()

    @property
    def needs(self) -> Needs:
        return Needs()

    @property
    def instruments(self) -> Sequence[str]:
        """The expressions of the test's excluded instruments, which its design must carry as variables."""
        return ()

    @property
    def null_draws(self) -> int | str | None:
        """The null samples drawn in each replication for the test's p-value: a number, 'warp', or None for none."""
        return None

    @property
    def estimates(self) -> bool:
        """Whether the test also reports a coefficient's estimate and standard error."""
        return False

    @property
    def grid_parameters(self) -> Collection[str]:
        """The names in the test's options that may refer to parameters of a scenario's grid."""
        return ()

    def with_lagged_response(self) -> Self:
        """This test, described for a model with a lag of y among its regressors, where no p-value is exact."""
        return self

    @property
    def at_warp_speed(self) -> bool:
        """Whether the test uses the warp-speed method: one null draw in each replication, pooled over the cell."""
        return self.null_draws == "warp"

    @property
    def extras(self) -> Sequence[str]:
        """The names of the columns that the test stores beside its statistic and p-value."""
        return [*(ESTIMATE_FIELDS if self.estimates else ()), *(WARP_FIELDS if self.at_warp_speed else ())]


def with_parts(tests: Iterable[StudyTest]) -> list[StudyTest]:
    """The tests, and all that they are made from at any depth. Each comes once, and after its own parts."""
    found: dict[str, StudyTest] = {}

    def visit(test: StudyTest) -> None:
        if test.name not in found:
            for part in test.parts:
                visit(part)
            found[test.name] = test

    for test in tests:
        visit(test)
    return list(found.values())
