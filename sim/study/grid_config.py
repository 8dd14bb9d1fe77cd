"""Reads a scenario's keys `grid`, `cases` and `design_draws`: the values of its parameters."""

import keyword
import re
from collections.abc import Sequence
from typing import Any

from sim import limits, validation
from sim.dgp.scenario import BUILT_IN_VARIABLES
from sim.errors import UserError
from sim.results.manifest import Parameter
from sim.results.summary import COLUMNS
from sim.validation import is_number

# The grid parameter that `design_draws` adds.
DRAW = "draw"

Case = dict[str, Parameter]


def _grid_value(value: Any, where: str) -> Parameter:
    """One value of a grid parameter: a finite number, a fraction such as 1/3 as a float, or an expression's text."""
    fraction = re.fullmatch(r"(-?\d{1,15}) ?/ ?([1-9]\d{0,14})", str(value))
    if fraction:
        return int(fraction[1]) / int(fraction[2])
    if not (isinstance(value, str) or (is_number(value) and (isinstance(value, float) or abs(value) < 2**53))):
        raise UserError(f"{where} must list finite numbers or expressions, not {value!r}.")
    return value


def check_name(name: str, where: str, taken: Sequence[str]) -> None:
    """Refuse a name for a variable or parameter that an expression could not use, or that is already taken."""
    if not name.isidentifier() or keyword.iskeyword(name):
        raise UserError(f"{where}: '{name}' cannot stand in an expression. Use a name such as x1 or lambda_.")
    if name in taken:
        raise UserError(f"{where}: the name '{name}' is taken. Choose another, such as {name}_1.")


def _cases(rows: Any, where: str) -> list[Case]:
    """The rows under the key `cases`, which must be distinct and all set the same parameters."""
    if not isinstance(rows, list) or not rows or not all(isinstance(row, dict) and row for row in rows):
        raise UserError(f"{where} must list rows of parameters, as in [{{a: 1, b: 2}}, {{a: 3, b: 1}}].")
    cases: dict[tuple[Parameter, ...], Case] = {}
    names = list(validation.mapping(rows[0], where))
    for number, row in enumerate((validation.mapping(row, where) for row in rows), start=1):
        if row.keys() != set(names):
            raise UserError(
                f"{where}: row {number} sets {', '.join(row)}, and row 1 {', '.join(names)}. Set the same in each."
            )
        case = {name: _grid_value(row[name], f"{where}.{name}") for name in names}
        if cases.setdefault(tuple(case.values()), case) is not case:
            raise UserError(f"{where}: row {number} repeats an earlier one. Remove it.")
    return list(cases.values())


def read_grid(config: dict[str, Any], where: str) -> tuple[dict[str, list[Parameter]], list[Case]]:
    """The values of each of a scenario's parameters, and its cases, in which some of them vary together.

    Those of the cases come first, and the `draw` that `design_draws` adds comes last.
    """
    cases = _cases(config["cases"], f"{where}.cases") if "cases" in config else [{}]
    taken = [
        *COLUMNS,
        *BUILT_IN_VARIABLES,
        *validation.mapping(config.get("regressors"), f"{where}.regressors"),
        "y",
        DRAW,
    ]
    grid = {name: list(dict.fromkeys(case[name] for case in cases)) for name in cases[0]}
    for name in grid:
        check_name(name, f"{where}.cases", taken)
    for name, values in validation.mapping(config.get("grid"), f"{where}.grid").items():
        if name in grid:
            raise UserError(f"{where}: {name} is in both cases and grid. Keep one.")
        check_name(name, f"{where}.grid", taken)
        grid[name] = validation.distinct(values, f"{where}.grid.{name}", _grid_value, limits.CELLS)
    if "design_draws" in config:
        draws = validation.whole(config["design_draws"], f"{where}.design_draws", 1, limits.CELLS)
        grid[DRAW] = list(range(1, draws + 1))
    return grid, cases
