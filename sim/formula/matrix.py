"""Builds a formula's design matrix from its evaluated variables, with formulaic."""

import ast
import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from formulaic import SimpleFormula

from sim import limits
from sim.data.calendar import spelt
from sim.errors import UserError
from sim.formula import values
from sim.formula.events import BasedTerm
from sim.formula.variables import Variable, called

_STAND_IN = "\ue000[0-9]+\ue001"


def _is_oversize(rows: int, columns: int) -> bool:
    return columns > limits.REGRESSORS + 1 or rows * columns > limits.VALUES_IN_X


def refuse_oversize(rows: int, columns: int) -> None:
    """Raise a `UserError` if a design matrix of this shape exceeds the limit on regressors, rows or values."""
    if columns > limits.REGRESSORS + 1:
        raise UserError(
            f"The model has about {columns:,} coefficients, and the limit is {limits.REGRESSORS} beside the constant. "
            "Use fewer terms, or absorb a factor, as in y ~ x | firm."
        )
    if rows > limits.ROWS or _is_oversize(rows, columns):
        raise UserError(
            f"The model has {rows:,} rows and {columns} coefficients. The limits are {limits.ROWS:,} rows and "
            f"{limits.VALUES_IN_X:,} values. Take a sample of the rows."
        )


def _column_count(value: Any) -> int:
    """The number of design matrix columns that an evaluated variable takes: for a factor, its levels less one."""
    if values.is_categorical(value):
        return max(1, pd.Series(values.unwrapped(value)).nunique() - 1)
    return len(values.columns_in(value))


def _widths(terms: SimpleFormula, factors: Mapping[str, Any]) -> dict[Any, int]:
    """About how many columns each term takes."""
    counts = {name: _column_count(value) for name, value in factors.items()}
    return {term: math.prod(counts.get(factor.expr, 1) for factor in term.factors) for term in terms}


def too_large_for_dummies(terms: SimpleFormula, factors: Mapping[str, Any], rows: int) -> list[Any]:
    """The terms to absorb so that the design matrix is within the limits: the widest of those made of factors alone.

    There are none if that would not be enough, or would leave no regressor.
    """
    widths, chosen = _widths(terms, factors), []
    of_factors = [term for term in terms if all(values.is_categorical(factors.get(f.expr)) for f in term.factors)]
    for term in sorted(of_factors, key=lambda term: -widths[term]):
        if _is_oversize(rows, sum(widths.values())):
            chosen.append(term)
            del widths[term]
    return [] if _is_oversize(rows, sum(widths.values())) or list(map(str, widths)) in ([], ["1"]) else chosen


@dataclass(frozen=True)
class Matrix:
    """A design matrix with readable column names, and what in the formula each column comes from."""

    columns: pd.DataFrame
    sources: list[str]
    based: dict[str, BasedTerm]  # by source


def readable(text: str, variables: Mapping[str, Variable], names: list[str]) -> str:
    """A column's or term's name with each stand-in replaced by its variable's label. `names` are the table's columns.

    A column of i() gets fixest's name, such as year::2006:treated.
    """

    def label(match: re.Match[str]) -> str:
        variable, level = variables.get(match[1]), match[2]
        if variable is None:
            return match[0]
        if level is None or called(variable.tree) != "i" or not isinstance(variable.tree, ast.Call):
            return variable.label + match[0].removeprefix(match[1])
        given = [*variable.tree.args[:2], *(word.value for word in variable.tree.keywords if word.arg == "var")]
        first, *others = (re.sub(r"_column_(\d+)", lambda m: names[int(m[1])], ast.unparse(node)) for node in given)
        is_column = [bool(Variable("", "", node).columns) for node in given[1:]]
        return ":".join([f"{first}::{level}", *(name for name, used in zip(others, is_column, strict=True) if used)])

    return re.sub(rf"({_STAND_IN})(?:\[(.*?)\](?=:\ue000|$))?", label, text)


def design_matrix(
    terms: SimpleFormula,
    factors: dict[str, Any],
    rows: int,
    variables: Mapping[str, Variable],
    bases: Mapping[str, list[Any]],
    names: list[str],
) -> Matrix:
    """The design matrix of the `terms`. Their `factors`, `variables` and chosen `bases` are given by stand-in."""
    refuse_oversize(rows, sum(_widths(terms, factors).values()))
    try:
        with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
            matrix = terms.get_model_matrix(pd.DataFrame(index=range(rows)), context=factors, na_action="ignore")
            sources = [str(encoded.term) for encoded in matrix.model_spec.structure for _ in encoded.columns]
            # The copy joins the columns into one block: pandas warns about adding one to a fragmented frame.
            matrix = pd.DataFrame(matrix).astype(float).copy()
    except MemoryError:
        raise
    except Exception as error:  # the user chooses the contrasts, which may raise anything
        raise UserError(f"Cannot evaluate the formula's factors: {' '.join(str(error).split())[:250]}") from None
    refuse_oversize(*matrix.shape)
    labels = {text: readable(text, variables, names) for text in (*matrix.columns, *sources)}
    based: dict[str, BasedTerm] = {}
    for stand_in, chosen in bases.items():
        for source in dict.fromkeys(source for source in sources if stand_in in source):
            columns = (column for column, its in zip(matrix.columns, sources, strict=True) if its == source)
            found = {labels[c]: re.search(rf"{stand_in}\[(?:T\.)?(.*?)\](?=:\ue000|$)", c) for c in columns}
            levels = {name: match[1] for name, match in found.items() if match}
            based[labels[source]] = BasedTerm(list(map(spelt, chosen)), levels, called(variables[stand_in].tree) == "i")
    return Matrix(matrix.rename(columns=labels), [labels[source] for source in sources], based)
