"""Procedures: tests that are made from other tests' p-values, as a pretest is, or several looks at the data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim.diagnostics.plumbing.options import Option, is_name, is_set, optional_name
from sim.diagnostics.plumbing.protocol import Streams, StudyTest
from sim.diagnostics.plumbing.values import Values
from sim.regression.fit import Fit
from sim.stored_columns import ESTIMATE_FIELDS
from sim.validation import is_number

NO_P_VALUE = "{} has no p-value. Give it the option draws, or critical"
_OF = Option(
    "The tests that are combined", "a list of distinct tests", lambda value: is_set(value, is_name), holds_names=True
)
# Each procedure's rule in words, and its options.
PROCEDURES: dict[str, tuple[str, dict[str, Option]]] = {
    "any": ("Rejects if any member does at alpha, with no correction. Its p-value is their least.", {"of": _OF}),
    "all": ("Rejects if every member does at alpha. Its p-value is their greatest.", {"of": _OF}),
    "choose": (
        "Takes the p-value, estimate and interval of `then` where `if` rejects at the level `at`, and otherwise those "
        "of `else`. Where that branch is missing, the replication is left out of the rate.",
        {
            "if": Option("The pretest", "a test", is_name, holds_names=True),
            "at": Option(
                "The pretest's level; by default 0.05",
                "a number from 0 to 1",
                lambda at: is_number(at) and 0 <= at <= 1,
            ),
            "then": optional_name("The test that follows a rejection", "a test"),
            "else": optional_name("The test that follows an acceptance", "a test"),
        },
    ),
}


def inherit_failures(values: Values, member: str, of_member: Values, needed: np.ndarray) -> None:
    """Fail a procedure where a member failed or gave no p-value, among the replications in the mask `needed`.

    The mask is cleared there, so that a replication fails once.
    """
    lacks_p_value = np.flatnonzero(~np.isnan(of_member.statistic) & np.isnan(of_member.p_value))
    reasons = {f"{member} failed: {reason}": where for reason, where in of_member.failures.items()}
    for reason, positions in (reasons | {NO_P_VALUE.format(member): lacks_p_value}).items():
        if len(failed := positions[needed[positions]]):
            values.fail(reason, failed)
            needed[failed] = False


@dataclass(frozen=True)
class Combination(StudyTest):
    """The procedure that rejects if `any`, or `all`, of its members do. It fails, or is left out, where any one is."""

    name: str
    rule: str
    of: tuple[StudyTest, ...]

    @property
    def parts(self) -> Sequence[StudyTest]:
        return self.of

    @property
    def tail(self) -> str:
        return "lower"  # its statistic is its p-value

    @property
    def title(self) -> str:
        return f"{self.rule.capitalize()} of {', '.join(part.name for part in self.of)}"

    @property
    def variant(self) -> str:
        return f"{self.title}, each at alpha"

    def apply(self, fit: Fit, streams: Streams, of_members: Mapping[str, Values] | None = None) -> Values:
        assert of_members
        p_value = (np.min if self.rule == "any" else np.max)(
            [of_members[part.name].p_value for part in self.of], axis=0
        )
        values, needed = Values(p_value.copy(), p_value), np.ones(len(fit), dtype=bool)
        for part in self.of:
            inherit_failures(values, part.name, of_members[part.name], needed)
        return values


@dataclass(frozen=True)
class Choice(StudyTest):
    """The procedure that runs `then` where the `pretest` rejects at the level `at`, and `otherwise` elsewhere."""

    name: str
    pretest: StudyTest
    at: Any  # a number; or, until a cell settles it, an expression in the grid's parameters
    then: StudyTest | None
    otherwise: StudyTest | None
    varying: Sequence[Any] = field(default=(), compare=False)  # `at` parsed, if it is an expression

    @property
    def branches(self) -> list[StudyTest]:
        return [branch for branch in (self.then, self.otherwise) if branch]

    @property
    def parts(self) -> Sequence[StudyTest]:
        return [self.pretest, *self.branches]

    @property
    def tail(self) -> str:
        return self.branches[0].tail

    @property
    def estimates(self) -> bool:
        return all(branch.estimates for branch in self.branches)

    @property
    def grid_parameters(self) -> set[str]:
        return {name for item in self.varying for name in item.variables}

    @property
    def title(self) -> str:
        then, otherwise = (branch.name if branch else "left out" for branch in (self.then, self.otherwise))
        return f"If {self.pretest.name} rejects at {self.at}, {then}; otherwise {otherwise}"

    @property
    def variant(self) -> str:
        return self.title

    def apply(self, fit: Fit, streams: Streams, of_members: Mapping[str, Values] | None = None) -> Values:
        assert of_members
        values, of_pretest = Values.empty(len(fit), self.extras), of_members[self.pretest.name]
        limit = self.at * (1 + 1e-12)  # as for any rejection, a p-value that equals the level but for rounding counts
        for branch, is_taken in [
            (self.then, of_pretest.p_value <= limit),
            (self.otherwise, of_pretest.p_value > limit),
        ]:
            if branch:
                taken = of_members[branch.name]
                np.copyto(values.statistic, taken.statistic, where=is_taken)
                np.copyto(values.p_value, taken.p_value, where=is_taken)
                for name in ESTIMATE_FIELDS if self.estimates else ():
                    np.copyto(values.extras[name], taken.extras[name], where=is_taken)
                inherit_failures(values, branch.name, taken, is_taken)
        inherit_failures(values, self.pretest.name, of_pretest, np.ones(len(fit), dtype=bool))
        return values
