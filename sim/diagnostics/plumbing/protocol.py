"""`StudyTest`: what the engine knows of a test, whether it is built in, joint or a user's own."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol, Self

import numpy as np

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

    Each kind of test (built-in, joint or a user's) inherits from this, and overrides only what applies to it.
    """

    name: str  # what the study calls it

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

        A joint test finds the values of its member tests, by name, in `of_members`.
        """

    @property
    def members(self) -> Sequence[str]:
        """The names of the tests that a joint test combines. Any other test has none."""
        return ()

    @property
    def needs(self) -> Needs:
        return Needs()

    @property
    def absorbs(self) -> tuple[str, ...] | None:
        """The effects that the test absorbs, or None if it takes its scenario's."""
        return None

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
