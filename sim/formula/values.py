"""The kinds of value that a formula's variable can have, and arithmetic and comparisons on them.

A column is a Series over the rows in use. A condition has pandas' type "boolean", which can be missing, and
counts as 0 or 1. A spline or polynomial is one of formulaic's bundles of columns.
"""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues
from pandas.api import types

from sim.data.dates import parse_dates
from sim.dgp.functions import OPERATORS

_CONDITIONS = (ast.cmpop, ast.boolop, ast.Not)


def is_condition(value: Any) -> bool:
    """Whether a value is a column of true and false, such as a comparison gives."""
    return isinstance(value, pd.Series) and types.is_bool_dtype(value.dtype)


def is_dates(value: Any) -> bool:
    return isinstance(value, pd.Series) and types.is_datetime64_any_dtype(value)


def is_words(value: Any) -> bool:
    """Whether a value is a column of text or categories, and not of numbers or dates."""
    return isinstance(value, pd.Series) and not types.is_numeric_dtype(value) and not is_dates(value)


def is_bundle(value: Any) -> bool:
    """Whether a value holds several columns, as a spline basis or a polynomial does."""
    return isinstance(value, dict | pd.DataFrame) or (isinstance(value, np.ndarray) and value.ndim == 2)


def is_categorical(value: Any) -> bool:
    """Whether a value enters the model as a factor: a column of text, or one that formulaic marks as categorical."""
    if isinstance(value, FactorValues):
        return value.__formulaic_metadata__.kind.value == "categorical"
    return is_words(value)


def unwrapped(value: Any) -> Any:
    """The data inside formulaic's `FactorValues` wrapper, or the value itself if it is not wrapped."""
    return value.__wrapped__ if isinstance(value, FactorValues) else value


def columns_in(value: Any) -> list[Any]:
    """The columns of an evaluated variable as a list: several for a bundle, and otherwise one."""
    value = unwrapped(value)
    if isinstance(value, dict | pd.DataFrame):
        return [column for _, column in value.items()]
    return list(value.T) if is_bundle(value) else [value]


def each_column(value: Any, change: Callable[[Any], Any]) -> Any:
    """Apply `change` to each column of an evaluated variable, keeping formulaic's metadata."""
    if isinstance(value, FactorValues):
        return FactorValues(each_column(value.__wrapped__, change), metadata=value.__formulaic_metadata__)
    if isinstance(value, dict | pd.DataFrame):
        return {name: change(column) for name, column in value.items()}
    return np.column_stack([change(column) for column in value.T]) if is_bundle(value) else change(value)


def floats(value: Any) -> Any:
    """Convert a value to a float array or NumPy scalar, with NaN for missing. Text and dates raise a `TypeError`."""
    if is_categorical(value) or isinstance(value, str):
        raise TypeError("arithmetic needs numbers, and these are categories; as.numeric() converts them")
    if is_dates(value):
        raise TypeError("arithmetic needs numbers, and these are dates; as.numeric() counts their days")
    value = unwrapped(value)
    if isinstance(value, pd.Series):
        return value.to_numpy(dtype=float, na_value=np.nan)
    if value is None or isinstance(value, dict) or np.iscomplexobj(value):
        raise TypeError("arithmetic needs real numbers")
    return np.asarray(value, dtype=float)[()]


def column_or_number(result: Any) -> Any:
    """Wrap a one-dimensional result in a Series, and return any other as it is."""
    return pd.Series(result) if np.ndim(result) == 1 else result


def condition(truth: Any) -> Any:
    """Convert an array of 0, 1 and NaN to a boolean Series in which NaN is missing. A scalar is left as it is."""
    if np.ndim(truth) != 1:
        return truth
    return pd.Series(pd.arrays.BooleanArray(truth == 1, np.isnan(truth)))


def operate(operator: ast.AST, *operands: Any) -> Any:
    """Apply an arithmetic, comparison or logical operator to numeric operands, by the expression language's rules."""
    if type(operator) not in OPERATORS:
        raise TypeError("it has a sign that is not arithmetic")
    result = OPERATORS[type(operator)](*map(floats, operands))
    if isinstance(operator, _CONDITIONS):
        return condition(result)
    # A count such as the -1 in lag(x, -1) must stay a whole number.
    if all(isinstance(operand, int) for operand in operands) and abs(result) < 2**53 and result == int(result):
        return int(result)
    return column_or_number(result)


def _as_dates(value: Any) -> Any:
    """Read a column or a single value as dates without a time zone; None if it does not hold dates."""
    if is_dates(value):
        return value.dt.tz_localize(None)
    text = value.dropna().astype(str) if isinstance(value, pd.Series) else pd.Series([str(value)])
    dates = parse_dates(text, None, numbers_too=False)
    if isinstance(value, pd.Series):
        return dates and dates.values.reindex(value.index)
    return pd.Timestamp(value) if str(value).isdecimal() and isinstance(value, str) else dates and dates.values[0]


def _ranks(left: Any, right: Any, *, ordered: bool) -> tuple[Any, Any]:
    """Convert both sides of a comparison of text or dates to numbers that compare the same way.

    `ordered` says that the comparison is of order, as < is, and not of equality.
    """
    if ordered or is_dates(left) or is_dates(right):
        dates = _as_dates(left), _as_dates(right)
        if all(date is not None for date in dates):
            return tuple((date - pd.Timestamp(0)) / pd.Timedelta(seconds=1) for date in dates)
        if is_dates(left) or is_dates(right):
            raise TypeError("dates can be compared only with a date in quotes, such as '2008-09-15'")
    sides = [pd.Series(side if isinstance(side, pd.Series) else [side]) for side in (left, right)]
    declared = [side.cat.categories for side in sides if side.dtype == "category" and side.cat.ordered and ordered]
    levels = declared[0] if declared else pd.Index(pd.concat(sides).dropna().astype(object).unique()).sort_values()
    ranks = [pd.Series(levels.get_indexer(side.astype(object))).replace(-1, np.nan) for side in sides]
    return tuple(
        rank if isinstance(side, pd.Series) else rank[0] for side, rank in zip((left, right), ranks, strict=True)
    )


def compare(operator: ast.cmpop, left: Any, right: Any) -> Any:
    """Compare numbers, text or dates row by row, or test membership in a list, giving a condition."""
    if isinstance(operator, ast.In | ast.NotIn):
        options = right if isinstance(right, list | tuple) else [right]
        found = condition(np.max([floats(compare(ast.Eq(), left, option)) for option in options], axis=0))
        return operate(ast.Not(), found) if isinstance(operator, ast.NotIn) else found
    left, right = (_numbers_if_possible(unwrapped(side)) for side in (left, right))
    textual = [isinstance(side, str | pd.Timestamp) or is_words(side) or is_dates(side) for side in (left, right)]
    if all(textual):
        left, right = _ranks(left, right, ordered=not isinstance(operator, ast.Eq | ast.NotEq))
    elif any(textual):
        try:  # as in zip == '01234', where the file's column was read as numbers
            left, right = (float(side) if isinstance(side, str) else floats(side) for side in (left, right))
        except (TypeError, ValueError):
            raise TypeError("it compares numbers with words or dates; put a word or date in quotes") from None
    return operate(operator, left, right)


def _numbers_if_possible(value: Any) -> Any:
    """Convert a categorical column whose categories are numbers to floats, and leave any other value alone."""
    if isinstance(value, pd.Series) and value.dtype == "category" and types.is_numeric_dtype(value.cat.categories):
        return value.astype(float)
    return value
