"""Checks a study's tests against its scenarios, and words the notes on choices that are allowed but may mislead."""

from collections.abc import Iterator, Sequence

from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.diagnostics.plumbing.protocol import StudyTest
from sim.errors import UserError, unknown
from sim.regression.columns import FITTED
from sim.results.estimates import ESTIMATE_COLUMNS
from sim.results.summary import COLUMNS
from sim.study.cell_tests import names_in_columns
from sim.study.cells import Cell
from sim.study.column_uses import Uses
from sim.study.own_code.user_test import FROM_THE_FIT, UserTest
from sim.study.scenario_config import ScenarioConfig
from sim.study.study_tests import in_cell


def _uses(tests: Sequence[StudyTest]) -> Uses:
    """What the tests do with the variables that their options name."""
    in_columns = {name for test in tests if isinstance(test, ConfiguredTest) for name in names_in_columns(test)}
    return Uses(
        numbers=in_columns.union(*(test.needs.numbers for test in tests)),
        groups={name for test in tests for name in test.needs.groups},
        order={name for test in tests for name in test.needs.order},
        handed_on={name for test in tests for name in test.needs.handed_on},
    )


def _takes_fitted(test: StudyTest) -> bool:
    return isinstance(test, ConfiguredTest) and bool(test.options.get("variables") or test.needs.order)


def _check_tests(tests: Sequence[StudyTest], cell: Cell, config: ScenarioConfig) -> None:
    variables = list(cell.variables)
    for test in (in_cell(test, cell) for test in tests):
        needs = test.needs
        of_the_fit = FROM_THE_FIT if needs.handed_on else [FITTED] if _takes_fitted(test) else []
        for variable in needs.variables:
            valid = [*variables, *of_the_fit]
            if variable in valid:
                continue
            if isinstance(test, UserTest) and variable in test.by_name:
                offered = ", ".join([*test.offered, *variables[:20], *config.grid])
                raise test.target.nothing_supplies(
                    variable,
                    f"{offered} (in scenario {config.name}). For the response, write '{variable}: {{_variable_: y}}'",
                )
            raise unknown("variable", variable, valid, f"test_options.{test.name}, in scenario {config.name}")


def _refuse_names_of_columns(tests: Sequence[StudyTest], grid: Sequence[str]) -> None:
    """These columns exist only with some tests, so other studies may use their names."""
    columns = {name for test in tests for name in test.extras}
    if any(test.estimates for test in tests):
        columns |= ESTIMATE_COLUMNS
    for name in (name for name in grid if name in columns):
        raise UserError(f"The grid parameter {name} has the name of a column of the results. Rename it: {name}_1.")


def _unknown_dynamics(tests: Sequence[StudyTest], scenarios: Sequence[ScenarioConfig]) -> Iterator[str]:
    if any(isinstance(test, ConfiguredTest) and test.draws for test in tests):
        for own in (own for own in scenarios if not own.template.y_is_response and own.generator):
            yield (
                f"In scenario {own.name} a generator makes y, so simulated p-values assume that no regressor "
                "depends on it. If one is a lag of y, they are wrong: write lag(y) in mean and model instead."
            )


def _names_alike(scenarios: Sequence[ScenarioConfig]) -> Iterator[str]:
    seen = {name.lower(): name for name in COLUMNS}
    for name in dict.fromkeys(name for scenario in scenarios for name in scenario.grid):
        if (other := seen.setdefault(name.lower(), name)) != name:
            yield (
                f"The grid parameter {name} and the column {other} differ in case alone, so SQL tools such as DuckDB "
                "will confuse them in the results. Rename it if you use those."
            )
