"""`Roles`: the options that give the rows their roles. Each is a column, an expression or a value for each row."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sim.data.frames import as_pandas, from_frame
from sim.data.table import Table
from sim.errors import UserError, near_spelling
from sim.formula import values
from sim.formula.absorbed import as_groups
from sim.formula.evaluation import Evaluator, read_columns
from sim.formula.ordering import Ordering, Panel, in_order
from sim.formula.timeline import Timeline
from sim.formula.tokens import outside_brackets, tokenize
from sim.formula.variables import Variable, VariableReader


@dataclass(frozen=True)
class Roles:
    """The options that give a sample its structure, as the user passed them.

    `split` is a time or a share of the rows. The others are each a column's name, an expression or a value for each
    row, and `cluster` may be two of those.
    """

    order_by: Any = None
    panel: Any = None
    cluster: Any = None
    weights: Any = None
    split: Any = None
    where: Any = None
    needs_time: bool | None = None  # whether lags were asked for, so that the rows must be put in time order

    @property
    def are_unset(self) -> bool:
        return all(value is None for value in vars(self).values())


def split_outside_brackets(text: str, signs: str) -> list[str]:
    """The parts of a text between any of the one-character `signs` that stand outside brackets and quotes."""
    cuts, depth = [-1], 0
    for match in re.finditer(r"`[^`]*`|'[^']*'|\"[^\"]*\"|.", text, flags=re.S):
        depth += (match[0] in "([{") - (match[0] in ")]}")
        if depth == 0 and match[0] in signs:
            cuts.append(match.start())
    return [text[start + 1 : stop].strip() for start, stop in pairwise([*cuts, len(text)])]


def _reworded(problem: UserError, option: str, text: str, table: Table) -> UserError:
    """An error in reading an option's expression, as one that names the option, or the column that was meant."""
    if meant := near_spelling(text, filter(None, table.names)):
        return UserError(f"{option}: unknown column '{text}'. Did you mean '{meant}'?")
    message = re.sub("[Tt]he formula", "it", str(problem))
    quotes = " Put a word in quotes, as in region == 'west'." if "unknown column" in message and "==" in text else ""
    return UserError(f"{option} ({text[:80]}): {message}{quotes}")


def expression_in(given: Any, option: str, table: Table) -> Variable | None:
    """An option's value as an expression of the formula language; None for a plain name or a value for each row."""
    if not isinstance(given, str) or table.find(given) is not None or re.fullmatch(r"\w*", given):
        return None
    try:
        tokens = tokenize(given)
        signs = [tokens[position].text for position in outside_brackets(tokens)]
        if "," in signs:
            hint = " If the rows already run in time, use row." if option == "order_by" else ""
            raise UserError(f"{option} takes one column, or one expression.{hint}")
        if "=" in signs:
            raise UserError("Write == to compare.")
        return VariableReader(table, given).read(tokens)
    except UserError as problem:
        raise _reworded(problem, option, given, table) from None


@dataclass(frozen=True)
class ColumnFinder:
    """Finds the column that an option stands for. Lags in an expression follow `ordering` within `panel`."""

    table: Table
    index: pd.Index | None
    ordering: Ordering | None = None
    panel: Panel | None = None

    def _evaluated(self, variable: Variable, option: str) -> pd.Series:
        table = self.table
        rows = in_order(len(table), self.ordering, self.panel)
        try:
            timeline = Timeline(table, rows, self.ordering, self.panel)
            value = Evaluator(table, read_columns([variable], table), timeline).evaluate(variable)
        except UserError as problem:
            raise _reworded(problem, option, variable.label, table) from None
        if len(columns := values.columns_in(value)) != 1:
            raise UserError(f"{option} takes one column, and {variable.label} gives {len(columns)}.")
        column = pd.Series(columns[0]).set_axis(rows).reindex(range(len(table)))
        if column.dtype == float and np.isinf(column).any():
            place = table.locate(int(np.isinf(column).argmax()))
            raise UserError(f"{option} ({variable.label}) is infinite in {place}. Leave such rows out with --where.")
        return column

    def __call__(self, given: Any, option: str, name: str) -> tuple[Table, str]:
        """The table and the name of the column that an option's value stands for.

        An expression, or a value for each row, is put in a table of its own. The latter is then called `name`.
        """
        table = self.table
        if variable := expression_in(given, option, table):
            column, name = self._evaluated(variable, option), given.strip()
        elif isinstance(given, str):
            return table, given
        elif np.shape(as_pandas(given)) != (len(table),):
            raise UserError(f"{option} must be a column's name, or {len(table):,} values: one for each row.")
        elif isinstance(given, pd.Series) and self.index is not None and not given.index.equals(self.index):
            raise UserError(f"{option} and the data have different indexes. Align them first.")
        else:
            column = pd.Series(as_pandas(given)).reset_index(drop=True)
        # The codes for a missing value are those of the data's cells, and not of what is computed from them.
        options = replace(table.options, na=()) if variable else table.options
        alone = from_frame(pd.DataFrame({name: column}), option, options)
        alone.chosen_rows = table.chosen_rows
        if not variable:
            alone.notes = table.notes
        return alone, name

    def ways_to_cluster(self, given: Any) -> list[Any]:
        """The option `cluster` as a list of one or two ways, each as `groups` takes it."""
        rows = len(self.table)
        if isinstance(given, str):
            ways = [given] if self.table.find(given) is not None else split_outside_brackets(given, ",+")
        elif isinstance(given, list | tuple) and 0 < len(given) <= 3 and (len(given) != rows or np.ndim(given[0])):
            ways = [way for item in given for way in self.ways_to_cluster(item)]
        elif np.ndim(frame := as_pandas(given)) == 2 and len(frame) == rows:
            ways = [way for _, way in frame.items()] if isinstance(frame, pd.DataFrame) else list(np.transpose(frame))
        else:
            ways = [given]
        ways = list({way if isinstance(way, str) else place: way for place, way in enumerate(ways)}.values())
        if len(ways) > 2:
            raise UserError(f"cluster takes one way or two, not {len(ways)}. Keep the two with the fewest groups.")
        return ways

    def groups(self, given: Any, option: str, name: str) -> Panel:
        """The panel units or clusters that an option stands for. As after a formula's bar, ^ crosses two factors."""
        if isinstance(given, str) and self.table.find(given) is None:
            if len(parts := split_outside_brackets(given, "^:#")) > 1:
                return as_groups(given, [self.groups(part, option, name).units for part in parts])
            if len(split_outside_brackets(given, "*+")) > 1:  # a product or a sum of ids would merge groups
                raise UserError(f"{option} ({given}): cross factors with ^, and put arithmetic inside I().")
        table, name = self(given, option, name)
        return Panel(name, *table.groups(name))
