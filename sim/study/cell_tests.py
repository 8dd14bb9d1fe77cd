"""Resolves a built-in test's options in one cell: those that depend on the grid, model terms and extra columns."""

import contextlib
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from sim.dgp.distributions import DISTRIBUTIONS
from sim.dgp.expression import Expression, number, parse
from sim.dgp.scenario import Scenario
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.coefficient_options import WELCH
from sim.diagnostics.plumbing.configured import COLUMN_OPTIONS, ConfiguredTest, configure
from sim.diagnostics.plumbing.options import Option
from sim.errors import UserError, unknown
from sim.regression.columns import FITTED, Column, Derived
from sim.results.manifest import CellRecord
from sim.study.cell_regressions import CellRegression
from sim.study.cells import Cell


@dataclass(frozen=True)
class GridTest(ConfiguredTest):
    """A built-in test with some options that are expressions in n and the grid parameters, and so vary by cell.

    `given` has all its options as the study wrote them, and `varying` has the parsed expressions, by option.
    """

    given: Mapping[str, Any] = field(default_factory=dict)
    varying: Mapping[str, list[Expression]] = field(default_factory=dict)

    @property
    def grid_parameters(self) -> set[str]:
        return {name for items in self.varying.values() for item in items for name in item.variables}

    def at(self, cell: CellRecord) -> ConfiguredTest:
        """The test with its varying options evaluated at the cell's n and grid parameters, and then checked."""
        options = dict(self.given)
        for option, items in self.varying.items():
            values = [value_in(cell, item) for item in items]
            options[option] = values if isinstance(self.given[option], list) else values[0]
        try:
            return configure(self.entry.function.__name__, options, name=self.name)
        except UserError as error:
            raise UserError(f"In {cell}: {error}") from None


def value_in(cell: CellRecord, expression: Expression) -> float:
    """The value of an option's expression at the cell's n and grid parameters."""
    for name in expression.variables:
        if name not in (*cell.parameters, "n", "pi"):
            raise UserError(
                f"{expression.where} follows {name}, which is not in the grid of scenario {cell.scenario}. "
                f"Add it there, as in 'grid: {{{name}: [0]}}'."
            )
    return number(expression.given(cell.parameters), {"n": cell.n})


def as_expressions(option: str, value: Any, rule: Option, grid: Collection[str], where: str) -> list[Expression]:
    """A numeric option's value parsed as expressions in n and the grid parameters, or an empty list if it is a literal.

    Text that is neither a valid literal nor such an expression raises `UserError`.
    """
    items = value if isinstance(value, list) else [value]
    if not rule.is_numeric or not any(isinstance(item, str) for item in items):
        return []
    try:
        rule.checked(option, value, where)
        return []
    except UserError as error:
        refusal = UserError(
            f"{error} A number may also follow n or a grid parameter ({', '.join(grid) or 'none here'})."
        )
    try:
        expressions = [parse(item, f"{where}.{option}") for item in items]
    except UserError:
        raise refusal from None
    if any(name not in (*grid, "n", "pi") for expression in expressions for name in expression.variables):
        raise refusal
    return expressions


def configure_for_grid(test: str, options: Mapping[str, Any], name: str, grid: Collection[str]) -> ConfiguredTest:
    """The built-in `test` with its options checked, as a `GridTest` if any depends on n or a parameter in `grid`."""
    rules = CATALOGUE[test].rules if test in CATALOGUE else {}
    varying = {}
    for option in (option for option in options if option in rules):
        expressions = as_expressions(option, options[option], rules[option], grid, f"test_options.{name}")
        if expressions:
            varying[option] = expressions
    as_tuples = {option: tuple(value) if isinstance(value, list) else value for option, value in options.items()}
    base = configure(test, {**options, **{key: as_tuples[key] for key in varying}}, name=name, unchecked=varying)
    if not varying:
        return base
    return GridTest(name, base.entry, base.options, base.draws, options, varying, own=base.own, critical=base.critical)


def names_in_columns(test: ConfiguredTest) -> list[str]:
    """Every variable or parameter name in the test's options that list columns (`variables` and `rival`).

    Each column is tried as an expression, because the scenario that would tell names from expressions is not yet read.
    """
    names = []
    for text in (text for option in COLUMN_OPTIONS for text in test.options.get(option) or ()):
        with contextlib.suppress(UserError):
            names += parse(text, "").variables
    return names


def _evaluate_column(expression: Expression, variables: Mapping[str, Any], n: int) -> Any:
    """The values of a column's expression, from the values of its `variables` in samples of size n."""
    return expression.evaluate({**variables, "n": np.float64(n), "pi": np.float64(np.pi)}, (1, n), lambda *_: None)


def _column(text: str, cell: Cell, where: str) -> Column:
    """The column that `text` names in a cell: a variable, the fitted values, or else an expression to compute."""
    if text in cell.variables or text == FITTED:
        return text
    expression = parse(text, where).given(cell.record.parameters)
    if expression.calls & {*DISTRIBUTIONS, "sum"}:
        raise UserError(f"{where}: '{text}' may not draw, or sum a block. Make it one of the scenario's regressors.")
    inputs = tuple(name for name in expression.variables if name not in ("n", "pi"))
    return Derived(expression.readable, inputs, partial(_evaluate_column, expression))


def with_columns_found(test: ConfiguredTest, cell: Cell) -> ConfiguredTest:
    """The test with each column in its options resolved to a variable of the cell, or else to an expression in them."""
    found = {
        option: tuple(_column(text, cell, f"test_options.{test.name}.{option}") for text in test.options[option])
        for option in COLUMN_OPTIONS
        if test.options.get(option)
    }
    return replace(test, options={**test.options, **found}) if found else test


def _columns_of_term(term: str, scenario: Scenario, where: str) -> Sequence[str]:
    """The names of the design's columns for a model term, however it is spaced. A block gives all its members."""
    known = {name: (name,) for name in scenario.term_names} | dict(scenario.block_terms)
    if term in known:
        return known[term]
    wanted = parse(term, where).canonical
    for name, columns in known.items():
        if parse(name, where).canonical == wanted:
            return columns
    raise unknown("term", term, known, where)


def _found_instruments(test: ConfiguredTest, regression: CellRegression, where: str) -> dict[str, tuple[str, ...]]:
    """The options `endogenous` and `instruments` with their blocks expanded. Any that cannot serve are refused."""
    scenario, name = regression.scenario, test.entry.function.__name__
    endogenous = [column for term in test.options["endogenous"] for column in _columns_of_term(term, scenario, where)]
    if not 0 < len(endogenous) == len(set(endogenous)) or (scenario.constant and scenario.term_names[0] in endogenous):
        raise UserError(f"{where}: endogenous must name at least one slope, none twice, and not the constant.")
    seen = [term.canonical for term in scenario.model]
    for instrument in regression.instruments:
        if instrument.canonical in seen:
            raise UserError(
                f"{where}: {instrument.text} is in the model, or listed twice. instruments has only the excluded ones. "
                "A scenario without a model fits all its regressors."
            )
        seen.append(instrument.canonical)
    count, needed = len(regression.instruments), len(endogenous) + (name == "sargan")
    if count < needed:
        raise UserError(
            f"{where}: too few instruments. {name} needs at least {needed} excluded ones here, and has {count}."
        )
    if name == "first_stage" and len(endogenous) > 1 and test.options["se"] != "classical":
        raise UserError(f"{where}: with several endogenous terms, first_stage has only 'se: classical'.")
    if name == "anderson_rubin" and np.size(test.options["value"]) not in (1, len(endogenous)):
        raise UserError(f"{where}: give one value, or one for each of the {len(endogenous)} endogenous terms.")
    return {"endogenous": tuple(endogenous), "instruments": tuple(part.text for part in regression.instruments)}


def with_terms_found(test: ConfiguredTest, cell: CellRecord, regression: CellRegression) -> ConfiguredTest:
    """The test with the terms in its options checked against the model, and spelt as the design's columns are."""
    options, where = dict(test.options), f"test_options.{test.name}, in scenario {cell.scenario}"
    scenario = regression.scenario
    if test.instruments:
        options |= _found_instruments(test, regression, where)
    if options.get("df") == WELCH and len(scenario.term_names) != 2:
        raise UserError(f"{where}: df: welch is for two groups. Fit a constant and one dummy, or use satterthwaite.")
    slopes = [term.text for term in scenario.model] or ["constant"]
    if "term" in options:
        columns = slopes if options["term"] is None else _columns_of_term(options["term"], scenario, where)
        if len(columns) != 1:
            raise UserError(f"{where}: say which coefficient is tested, as in 'term: {(columns or slopes)[-1]}'.")
        options["term"] = columns[0]
    elif "terms" in options:
        columns = [name for term in options["terms"] or () for name in _columns_of_term(term, scenario, where)]
        if options["terms"] and not 0 < len(columns) == len(set(columns)):
            raise UserError(f"{where}: terms must name at least one coefficient, and none twice.")
        count = len(columns or slopes)
        if isinstance(options["values"], tuple) and len(options["values"]) != count:
            raise UserError(f"{where}: there are {count} terms and {len(options['values'])} values. Give one for each.")
        options["terms"] = tuple(columns) or None
    return replace(test, options=options)
