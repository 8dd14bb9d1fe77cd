"""Checks a study's tests and grid parameters against its scenarios and result columns, with notes on risky choices."""

from collections.abc import Iterator, Sequence

from sim.diagnostics.plumbing.configured import NOT_WITH_EFFECTS, ConfiguredTest
from sim.diagnostics.plumbing.procedures import Choice, Combination
from sim.diagnostics.plumbing.protocol import StudyTest
from sim.errors import UserError, unknown
from sim.factors import factors_in
from sim.regression.columns import FITTED
from sim.regression.inference.standard_errors import STANDARD_ERRORS
from sim.results.estimates import ESTIMATE_COLUMNS
from sim.results.summary import COLUMNS, LEFT_OUT
from sim.study.cell_regressions import CellRegression, own_expressions, regression_in
from sim.study.cell_tests import names_in_columns
from sim.study.cells import Cell
from sim.study.column_uses import Uses
from sim.study.own_code.user_test import FROM_THE_FIT, UserTest
from sim.study.scenario_config import ScenarioConfig
from sim.study.study_tests import in_cell


def variable_uses(tests: Sequence[StudyTest]) -> Uses:
    """The variables that the tests name, by use: as numbers, as groups, for ordering or in a user's function."""
    in_columns = {name for test in tests if isinstance(test, ConfiguredTest) for name in names_in_columns(test)}
    analysed = Uses()
    for test in tests:
        for _, expression in own_expressions(test):
            analysed.add_expression(expression)
    return Uses(
        numbers=in_columns.union(*(test.needs.numbers for test in tests)),
        groups={name for test in tests for name in test.needs.groups},
        order={name for test in tests for name in test.needs.order},
        for_user_code={name for test in tests for name in test.needs.for_user_code},
        absorbed={name for test in tests for name in test.needs.absorbed},
        analysed=analysed,
    )


def _accepts_fitted(test: StudyTest) -> bool:
    """Whether the test is a built-in one given `variables` or `order_by`, which may name the fitted values."""
    return isinstance(test, ConfiguredTest) and bool(test.options.get("variables") or test.needs.order)


def _check_panel_and_effects(test: ConfiguredTest, cell: Cell) -> None:
    """Refuse a test that the cell's panel or absorbed effects rule out, or that needs a panel where there is none."""
    where, has_panel = f"test_options.{test.name}, in scenario {cell.record.scenario}", bool(cell.scenario.panel)
    has_effects = bool(cell.scenario.absorb if test.own.absorb is None else test.own.absorb)
    if reason := test.reason_not_to_apply(has_effects=has_effects, has_units=has_panel):
        remedy = "give it 'absorb: []'" if reason == NOT_WITH_EFFECTS else "order it by a regressor, with order_by"
        remedy = (
            "give it a scenario without a panel" if test.entry.of_one_series and reason != NOT_WITH_EFFECTS else remedy
        )
        raise UserError(f"{where}: {reason}. Leave it out, or {remedy}.")
    if test.entry.in_panels and test.options["order_by"] and "split" not in test.options and (has_panel or has_effects):
        follows = "each unit's periods" if has_panel else "the rows as they stand, with absorbed effects"
        raise UserError(f"{where}: it follows {follows}. Remove order_by.")
    kind = STANDARD_ERRORS.get(test.options.get("se", ""))
    if kind and kind.needs_periods and not has_panel:
        raise UserError(
            f"{where}: se: {kind.name} needs a panel. Give the scenario one, as in 'panel: {{periods: 10}}'."
        )


def _check_draws(test: ConfiguredTest, regression: CellRegression, cell: Cell) -> None:
    """Refuse a simulated p-value on a test's own regression with lags of y, which its draws could not rebuild."""
    has_lags = regression.design_uses_y or (cell.scenario.fits_lags and not regression.has_own_model)
    if test.draws and regression.key and has_lags and not test.entry.null_response:
        raise UserError(
            f"test_options.{test.name}: draws cannot rebuild the lags of y in a test's own regression. Remove draws, "
            "or fit that model in the scenario."
        )


def check_variables_exist(tests: Sequence[StudyTest], cell: Cell, config: ScenarioConfig) -> None:
    """Raise `UserError` if a test's options are invalid in the cell, or name a variable that the cell lacks."""
    variables = list(cell.variables)
    for name in (name for name in factors_in(cell.scenario.absorb) if name not in variables):
        raise unknown("variable", name, variables, f"scenarios.{config.name}.absorb")
    for test, regression in ((in_cell(test, cell), regression_in(test, cell)) for test in tests):
        if isinstance(test, ConfiguredTest):
            _check_panel_and_effects(test, cell)
            _check_draws(test, regression, cell)
        needs = test.needs
        from_fit = FROM_THE_FIT if needs.for_user_code else [FITTED] if _accepts_fitted(test) else []
        for variable in needs.variables:
            valid = [*variables, *from_fit]
            if variable in valid:
                continue
            if isinstance(test, UserTest) and variable in test.by_name:
                offered = ", ".join([*test.offered, *variables[:20], *config.grid])
                raise test.target.missing_argument_error(
                    variable,
                    f"{offered} (in scenario {config.name}). For the response, write '{variable}: {{_variable_: y}}'",
                )
            raise unknown("variable", variable, valid, f"test_options.{test.name}, in scenario {config.name}")


def refuse_result_column_names(tests: Sequence[StudyTest], grid: Sequence[str]) -> None:
    """Refuse a grid parameter that has the name of a result column which these tests add.

    Such columns exist only with some tests, so other studies may use their names.
    """
    columns = {name for test in tests for name in test.extras}
    if any(test.estimates for test in tests):
        columns |= ESTIMATE_COLUMNS
    if any(isinstance(test, Choice | Combination) for test in tests):
        columns.add(LEFT_OUT)
    for name in (name for name in grid if name in columns):
        raise UserError(f"The grid parameter {name} has the name of a column of the results. Rename it: {name}_1.")


def generated_response_notes(tests: Sequence[StudyTest], scenarios: Sequence[ScenarioConfig]) -> Iterator[str]:
    """A note for each scenario whose y comes from a user's generator, if any test has simulated p-values.

    Those p-values are wrong if a regressor is a lag of y, which cannot be seen from outside the generator.
    """
    if any(isinstance(test, ConfiguredTest) and test.draws for test in tests):
        for name in (config.name for config in scenarios if not config.template.y_is_response and config.generator):
            yield (
                f"In scenario {name} a generator makes y, so simulated p-values assume that no regressor "
                "depends on it. If one is a lag of y, they are wrong: write lag(y) in mean and model instead."
            )


def case_clash_notes(scenarios: Sequence[ScenarioConfig]) -> Iterator[str]:
    """A note for each grid parameter whose name differs only in case from a summary column's or another parameter's."""
    seen = {name.lower(): name for name in COLUMNS}
    for name in dict.fromkeys(name for scenario in scenarios for name in scenario.grid):
        if (other := seen.setdefault(name.lower(), name)) != name:
            yield (
                f"The grid parameter {name} and the column {other} differ in case alone, so SQL tools such as DuckDB "
                "will confuse them in the results. Rename it if you use those."
            )
