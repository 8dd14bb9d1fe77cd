"""A study's tests in one cell: options that follow the grid get their values, and terms and columns are found."""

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
from sim.diagnostics.plumbing.configured import COLUMN_OPTIONS, ConfiguredTest, configure
from sim.diagnostics.plumbing.options import Option
from sim.errors import UserError, unknown
from sim.regression.columns import FITTED, Column, Derived
from sim.results.manifest import CellRecord
from sim.study.cells import Cell


@dataclass(frozen=True)
class GridTest(ConfiguredTest):
    """The outline of a test whose `following` options are expressions in n and the grid's parameters."""

    given: Mapping[str, Any] = field(default_factory=dict)
    following: Mapping[str, list[Expression]] = field(default_factory=dict)

    @property
    def grid_parameters(self) -> set[str]:
        return {name for items in self.following.values() for item in items for name in item.variables}

    def at(self, cell: CellRecord) -> ConfiguredTest:
        options = dict(self.given)
        for option, items in self.following.items():
            values = [_value_in(cell, item) for item in items]
            options[option] = values if isinstance(self.given[option], list) else values[0]
        try:
            return configure(self.entry.function.__name__, options, name=self.name)
        except UserError as error:
            raise UserError(f"In {cell}: {error}") from None


def _value_in(cell: CellRecord, expression: Expression) -> float:
    for name in expression.variables:
        if name not in (*cell.parameters, "n", "pi"):
            raise UserError(
                f"{expression.where} follows {name}, which is not in the grid of scenario {cell.scenario}. "
                f"Add it there, as in 'grid: {{{name}: [0]}}'."
            )
    return number(expression.given(cell.parameters), {"n": cell.n})


def _as_expressions(option: str, value: Any, rule: Option, grid: Collection[str], where: str) -> list[Expression]:
    """Empty unless the value is no literal one, but reads as arithmetic on the grid's parameters."""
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


def outlined(test: str, options: Mapping[str, Any], name: str, grid: Collection[str]) -> ConfiguredTest:
    """`configure`, for a study whose scenarios have those grid parameters."""
    rules = CATALOGUE[test].rules if test in CATALOGUE else {}
    following = {}
    for option in (option for option in options if option in rules):
        expressions = _as_expressions(option, options[option], rules[option], grid, f"test_options.{name}")
        if expressions:
            following[option] = expressions
    shown = {option: tuple(own) if isinstance(own, list) else own for option, own in options.items()}
    outline = configure(test, {**options, **{own: shown[own] for own in following}}, name=name, unchecked=following)
    if not following:
        return outline
    return GridTest(name, outline.entry, outline.options, outline.draws, options, following)


def names_in_columns(test: ConfiguredTest) -> list[str]:
    """Whatever its columns may refer to, before it is known which of them are expressions."""
    names = []
    for text in (own for option in COLUMN_OPTIONS for own in test.options.get(option) or ()):
        with contextlib.suppress(UserError):
            names += parse(text, "").variables
    return names


def _computed(expression: Expression, named: Mapping[str, Any], n: int) -> Any:
    return expression.evaluate({**named, "n": np.float64(n), "pi": np.float64(np.pi)}, (1, n), lambda *_: None)


def _column(text: str, cell: Cell, where: str) -> Column:
    if text in cell.variables or text == FITTED:
        return text
    expression = parse(text, where).given(cell.record.parameters)
    if expression.calls & {*DISTRIBUTIONS, "sum"}:
        raise UserError(f"{where}: '{text}' may not draw, or sum a block. Make it one of the scenario's regressors.")
    inputs = tuple(name for name in expression.variables if name not in ("n", "pi"))
    return Derived(expression.readable, inputs, partial(_computed, expression))


def with_columns_found(test: ConfiguredTest, cell: Cell) -> ConfiguredTest:
    """A column that is no variable of the scenario is an expression."""
    found = {
        option: tuple(_column(text, cell, f"test_options.{test.name}.{option}") for text in test.options[option])
        for option in COLUMN_OPTIONS
        if test.options.get(option)
    }
    return replace(test, options={**test.options, **found}) if found else test


def _columns_called(term: str, scenario: Scenario, where: str) -> Sequence[str]:
    """Spacing does not matter, and a block stands for all its members."""
    known = {name: (name,) for name in scenario.term_names} | dict(scenario.block_terms)
    if term in known:
        return known[term]
    wanted = parse(term, where).canonical
    for name, columns in known.items():
        if parse(name, where).canonical == wanted:
            return columns
    raise unknown("term", term, known, where)


def with_terms_found(test: ConfiguredTest, cell: CellRecord, scenario: Scenario) -> ConfiguredTest:
    """With `term` or `terms` spelt as the design's columns are."""
    options, where = dict(test.options), f"test_options.{test.name}, in scenario {cell.scenario}"
    slopes = [term.text for term in scenario.model] or ["constant"]
    if "term" in options:
        columns = slopes if options["term"] is None else _columns_called(options["term"], scenario, where)
        if len(columns) != 1:
            raise UserError(f"{where}: say which coefficient is tested, as in 'term: {(columns or slopes)[-1]}'.")
        options["term"] = columns[0]
    elif "terms" in options:
        columns = [own for term in options["terms"] or () for own in _columns_called(term, scenario, where)]
        if options["terms"] and not 0 < len(columns) == len(set(columns)):
            raise UserError(f"{where}: terms must name at least one coefficient, and none twice.")
        count = len(columns or slopes)
        if isinstance(options["values"], tuple) and len(options["values"]) != count:
            raise UserError(f"{where}: there are {count} terms and {len(options['values'])} values. Give one for each.")
        options["terms"] = tuple(columns) or None
    else:
        return test
    return replace(test, options=options)
