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
    """What a test needs of a fit: the variables that it names, by what it does with them, and the size of a batch."""

    numbers: tuple[str, ...] = ()
    order: tuple[str, ...] = ()
    groups: tuple[str, ...] = ()  # only which rows are alike matters
    handed_on: tuple[str, ...] = ()  # to a user's function, which may do anything with them
    cross_products: bool = False  # whether it holds those of the regressors, so that a wide model's batch must be cut
    whole_blocks: bool = False  # whether one random stream serves a batch, so that batches must always be the same

    @property
    def variables(self) -> tuple[str, ...]:
        return (*self.numbers, *self.order, *self.groups, *self.handed_on)


class StudyTest(Protocol):
    """A test with its options settled. A kind of test inherits from this, and overrides only what applies to it."""

    name: str  # what the study calls it

    @property
    def title(self) -> str: ...

    @property
    def variant(self) -> str:
        """The title with every option spelt out."""

    @property
    def tail(self) -> str:
        """Which values of the statistic reject: upper, lower or two-sided."""

    def apply(self, fit: Fit, streams: Streams, of_members: Mapping[str, Values] | None = None) -> Values:
        """The test's values on a batch. `of_members` has those of the tests that it is built from, by name."""

    @property
    def members(self) -> Sequence[str]:
        """The names of the tests that it is built from."""
        return ()

    @property
    def needs(self) -> Needs:
        return Needs()

    @property
    def null_draws(self) -> int | str | None:
        """How its null is simulated: by so many draws in each replication, at 'warp' speed, or (None) not at all."""
        return None

    @property
    def estimates(self) -> bool:
        """Whether it estimates a coefficient too."""
        return False

    @property
    def grid_parameters(self) -> Collection[str]:
        """The names in its options that may be parameters of a scenario's grid."""
        return ()

    def with_lagged_response(self) -> Self:
        """The test as it is described where the model holds a lag of y, so that no p-value is exact."""
        return self

    @property
    def at_warp_speed(self) -> bool:
        return self.null_draws == "warp"

    @property
    def extras(self) -> Sequence[str]:
        """The columns that it stores beside its statistic and p-value."""
        return [*(ESTIMATE_FIELDS if self.estimates else ()), *(WARP_FIELDS if self.at_warp_speed else ())]
