"""What a scenario and its tests use each variable for, which settles how a data file's column is read."""

import ast
from collections.abc import Iterable
from dataclasses import dataclass, field

from sim.dgp.expression import Expression, variable_name
from sim.dgp.scenario import Scenario


@dataclass
class Uses:
    """The names of the variables that serve in each way. One may serve in several."""

    numbers: set[str] = field(default_factory=set)
    groups: set[str] = field(default_factory=set)  # only which rows are alike matters
    order: set[str] = field(default_factory=set)
    handed_on: set[str] = field(default_factory=set)  # to a user's function, which may do anything with them

    @property
    def by_kind(self) -> tuple[set[str], ...]:
        return self.numbers, self.groups, self.order, self.handed_on

    @property
    def names(self) -> set[str]:
        return set().union(*self.by_kind)

    def _add_expression(self, expression: Expression) -> None:
        calls = [node for node in ast.walk(expression.tree) if isinstance(node, ast.Call)]
        groupings = [call.args[0] for call in calls if getattr(call.func, "id", "") == "per"]
        groupings += [keyword.value for call in calls for keyword in call.keywords if keyword.arg == "by"]
        groups = [variable_name(node) for node in groupings if isinstance(node, ast.Name)]
        self.groups.update(groups)
        self.numbers.update(name for name in expression.variables if expression.mentions(name) > groups.count(name))

    def _add_scenario(self, scenario: Scenario) -> None:
        copies = {name: own for name, own in scenario.regressors.items() if isinstance(own.tree, ast.Name)}
        for expression in scenario.expressions:
            if expression is scenario.sort_by and isinstance(expression.tree, ast.Name):
                self.order.update(expression.variables)
            elif not any(expression is copy for copy in copies.values()):
                self._add_expression(expression)
        # After `g: firm`, whatever is done with g is done with firm.
        for name, copy in reversed(copies.items()):
            for names in (names for names in self.by_kind if name in names):
                names.update(copy.variables)

    def with_scenarios(self, scenarios: Iterable[Scenario]) -> "Uses":
        """These uses, and those in the scenarios' expressions."""
        uses = Uses(*map(set, self.by_kind))
        for scenario in scenarios:
            uses._add_scenario(scenario)
        return uses
