"""The fixed effects after a formula's bar, as in y ~ x | firm + state^year, and factors too large for dummies."""

import ast
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from sim.data.table import Table
from sim.errors import UserError
from sim.factors import crossed, singletons
from sim.formula import values
from sim.formula.dialects import NO_INSTRUMENTS
from sim.formula.functions import MAKE_FACTORS
from sim.formula.ordering import Panel
from sim.formula.tokens import Token, outside_brackets, unreadable, written
from sim.formula.variables import Variable, VariableReader, called, column_of, column_variable

# One absorbed effect: the factors whose interaction it is.
Effect = list[Variable]


def _split(tokens: list[Token], signs: Sequence[str]) -> list[list[Token]]:
    """The runs of tokens between any of those `signs` that stand outside brackets."""
    cuts = [-1, *(at for at in outside_brackets(tokens) if tokens[at].text in signs), len(tokens)]
    return [tokens[start + 1 : stop] for start, stop in pairwise(cuts)]


def split_at_bar(right: list[Token]) -> tuple[list[Token], list[Token] | None]:
    """A formula's right side as the tokens of its terms, and those after its bar, or None if it has no bar."""
    terms, *after = _split(right, ["|"])
    if len(after) > 1:
        remedy = "Write y ~ x | firm + year, and name clusters with --cluster"
        raise UserError(f"{unreadable('it has more than one bar', remedy)} {NO_INSTRUMENTS}")
    if after and any(token.text == "." for token in after[0]):  # as in ivreg's y ~ x + w | . - x + z
        raise UserError(NO_INSTRUMENTS)
    return terms, after[0] if after else None


def _factor(tokens: list[Token], reader: VariableReader) -> Variable:
    """Read one factor after the bar. C(g) and i.g are simply g."""
    if not tokens:
        raise unreadable("a fixed effect is missing after the bar", "Write y ~ x | firm + year")
    if len(_split(tokens, ["*", "/", "-", ","])) > 1 or tokens[0].text == "(":
        remedy = "Join effects with +, cross them with ^, and put arithmetic inside I()"
        raise unreadable(f"'{written(tokens)}' is no fixed effect", remedy)
    variable = reader.read(tokens)
    tree = variable.tree
    if isinstance(tree, ast.Subscript):
        raise unreadable(f"'{written(tokens)}' asks for a slope in each group", "Before the bar, write C(g):x")
    if not variable.columns:
        raise unreadable(f"'{written(tokens)}' is no fixed effect", "Name a column, or remove the bar")
    if called(tree) in MAKE_FACTORS and isinstance(tree, ast.Call) and tree.args:
        tree = tree.args[0]
    column = column_of(tree)
    return variable if column is None else column_variable(column, reader.table)


def read_effects(tokens: list[Token], reader: VariableReader) -> list[Effect]:
    """The distinct effects that the tokens after a formula's bar name."""
    effects = [[_factor(part, reader) for part in _split(term, ["^", ":", "#"])] for term in _split(tokens, ["+"])]
    return list({frozenset(factor.key for factor in effect): effect for effect in effects}.values())


def refuse_instruments(effects: Sequence[Effect], regressors: Sequence[Variable], table: Table) -> None:
    """Refuse effects that look like the instruments of R's ivreg: a continuous column, or one that is also a term."""
    for variable in (effect[0] for effect in effects if len(effect) == 1):
        if any(variable.key == regressor.key for regressor in regressors):
            raise UserError(
                f"{variable.label} is on both sides of the bar, which is for fixed effects. {NO_INSTRUMENTS}"
            )
        if column_of(variable.tree) is not None:
            column = table.column(variable.label, words_allowed=True).dropna()
            if column.dtype == float and (column % 1 != 0).any() and singletons([column.to_numpy()]).mean() > 0.25:
                cause = (
                    f"{variable.label} is continuous, so it is no fixed effect; for a control, put it before the bar"
                )
                raise UserError(f"{cause}. {NO_INSTRUMENTS}")


def codes_of(value: Any, rows: np.ndarray, count: int) -> np.ndarray:
    """An evaluated factor, which has a value for each of the `rows`, as a code or NaN for each of a table's `count`."""
    if len(values.columns_in(value)) != 1:
        raise UserError("A fixed effect must be one column. Put a spline or a polynomial before the bar.")
    codes, found = np.full(count, np.nan), pd.factorize(pd.Series(values.columns_in(value)[0]))[0]
    codes[rows] = np.where(found < 0, np.nan, found)
    return codes


def as_groups(name: str, factors: Sequence[np.ndarray]) -> Panel:
    """The groups of rows that share a code in every one of the `factors`, with NaN where any is missing."""
    return Panel(name, np.where(np.isnan(factors).any(axis=0), np.nan, crossed(factors)), [])
