"""Records what a scenario and its tests use each variable for, which settles how a data file's column is read."""

import ast
import copy
from collections.abc import Iterable
from dataclasses import dataclass, field

from sim.dgp.expression import Expression, variable_name
from sim.dgp.scenario import Scenario
from sim.factors import factors_in


@dataclass
class Uses:
    """The variables used as numbers, groups or effects, for ordering, or by a user's function. The sets may overlap."""

    numbers: set[str] = field(default_factory=set)
    groups: set[str] = field(default_factory=set)  # as group labels, so only which rows are equal matters
    order: set[str] = field(default_factory=set)
    for_user_code: set[str] = field(default_factory=set)  # passed to a user's function, which may use them in any way
    absorbed: set[str] = field(default_factory=set)  # as groups too, but such a use alone changes no draw
    analysed: "Uses | None" = None  # the uses in tests' own regressions, which change no draw and drop no row

    @property
    def by_kind(self) -> tuple[set[str], ...]:
        """The sets of variable names, one for each kind of use."""
        return self.numbers, self.groups, self.order, self.for_user_code, self.absorbed

    @property
    def names(self) -> set[str]:
        """The names of all the variables that are used in any way."""
        return set().union(*self.by_kind)

    @property
    def only_absorbed(self) -> set[str]:
        """The names of the variables that are absorbed, and have no other use."""
        return self.absorbed.difference(*self.by_kind[:-1])

    def add_expression(self, expression: Expression) -> None:
        """Record an expression's variables: as groups in `per(g, ...)` or `by=g`, and as numbers anywhere else."""
        calls = [node for node in ast.walk(expression.tree) if isinstance(node, ast.Call)]
        groupings = [call.args[0] for call in calls if getattr(call.func, "id", "") == "per"]
        groupings += [keyword.value for call in calls for keyword in call.keywords if keyword.arg == "by"]
        groups = [variable_name(node) for node in groupings if isinstance(node, ast.Name)]
        self.groups.update(groups)
        self.numbers.update(name for name in expression.variables if expression.mentions(name) > groups.count(name))

    def _add_scenario(self, scenario: Scenario) -> None:
        """Record how each of the scenario's expressions uses its variables."""
        self.absorbed.update(factors_in(scenario.absorb))
        copies = {name: formula for name, formula in scenario.regressors.items() if isinstance(formula.tree, ast.Name)}
        for expression in scenario.expressions:
            if expression is scenario.sort_by and isinstance(expression.tree, ast.Name):
                self.order.update(expression.variables)
            elif not any(expression is other for other in copies.values()):
                self.add_expression(expression)
        # A regressor defined as `g: firm` is a copy, so each use of g is a use of firm too.
        for name, original in reversed(copies.items()):
            for names in (names for names in self.by_kind if name in names):
                names.update(original.variables)

    def with_scenarios(self, scenarios: Iterable[Scenario]) -> "Uses":
        """A copy of these uses of variables, with the uses in the scenarios' expressions added."""
        uses = copy.deepcopy(self)
        for scenario in scenarios:
            uses._add_scenario(scenario)
        return uses
