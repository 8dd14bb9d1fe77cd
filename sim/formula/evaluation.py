"""Evaluates a formula's variables: arithmetic by the rules of the expression language, and the rest by Python."""

import ast
import warnings
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues

from sim.data.table import Table
from sim.data.text import plain_text
from sim.errors import UserError
from sim.formula import functions, values
from sim.formula.timeline import Timeline
from sim.formula.variables import Variable, called, column_of

# The pandas methods and NumPy functions whose result depends on the order of the rows.
_METHODS_ALONG_ROWS = {
    "shift",
    "diff",
    "pct_change",
    "cumsum",
    "cumprod",
    "cummax",
    "cummin",
    "rolling",
    "expanding",
    "ewm",
    "ffill",
    "bfill",
    "interpolate",
    "roll",
    "gradient",
    "convolve",
    "accumulate",
}
# The functions in these two sets give a value even for a row whose input is missing.
_TEST_MISSING = {"is_na", "missing", "isna", "isnull", "notna", "notnull", "isnan", "isfinite"}
_TAKE_MISSING = {
    *_TEST_MISSING,
    "fillna",
    "nan_to_num",
    "pmin",
    "pmax",
    "where",
    "ifelse",
    "if_else",
    "cond",
    "mask",
    "combine_first",
}
_NEED_PLAIN_BOOL = {"where", "mask", "select", "astype"}


def runs_along_rows(variable: Variable) -> bool:
    """Whether a variable depends on the order of the rows, as a lag, a difference or a running sum does."""
    return any(called(node) in (*functions.ALONG_ROWS, *_METHODS_ALONG_ROWS) for node in ast.walk(variable.tree))


def uses_groupby(variable: Variable) -> bool:
    return any(called(node) == "groupby" for node in ast.walk(variable.tree))


def _is_guarded(node: ast.AST) -> bool:
    """Whether a node is an `and` or `or` that says what a missing value counts as, like !is.na(x) & x > 5."""
    return isinstance(node, ast.BoolOp) and any(called(part) in _TEST_MISSING for part in ast.walk(node))


def needed_columns(node: ast.AST) -> Iterator[int]:
    """The positions of the columns in which a missing value leaves the expression without a value in that row."""
    if (column := column_of(node)) is not None:
        yield column
    elif called(node) not in (*functions.ALONG_ROWS, *_METHODS_ALONG_ROWS, *_TAKE_MISSING) and not _is_guarded(node):
        for child in ast.iter_child_nodes(node):
            yield from needed_columns(child)


def _has_text(nodes: Sequence[ast.AST]) -> bool:
    """Whether any of the expressions contains a string literal."""
    return any(isinstance(getattr(part, "value", None), str) for node in nodes for part in ast.walk(node))


def _has_number(nodes: Sequence[ast.AST]) -> bool:
    """Whether any of the expressions contains a numeric literal."""
    return any(type(getattr(part, "value", None)) in (int, float) for node in nodes for part in ast.walk(node))


def _categorical_columns(node: ast.AST) -> Iterator[int]:
    """The columns that the formula treats as categories, which may therefore mix words and numbers."""
    children = list(ast.iter_child_nodes(node))
    if called(node) in (*functions.MAKE_FACTORS, "i") and isinstance(node, ast.Call) and node.args:
        subject = node.args[0]
        while called(subject) in functions.ALONG_ROWS and isinstance(subject, ast.Call) and subject.args:
            subject = subject.args[0]
        yield from (column for column in [column_of(subject)] if column is not None)
    elif isinstance(node, ast.Compare) and _has_text(children):
        yield from (column for column in map(column_of, children) if column is not None)
    elif isinstance(node, ast.Attribute) and node.attr in ("str", "isin", "map", "replace", "eq", "ne"):
        yield from (column for column in [column_of(node.value)] if column is not None)
    for child in children:
        yield from _categorical_columns(child)


def read_columns(variables: Sequence[Variable], table: Table) -> dict[int, pd.Series]:
    """Read the columns that the variables use, in one pass over the table, keyed by their positions in it."""
    wanted = list(dict.fromkeys(column for variable in variables for column in variable.columns))
    categorical = {column for variable in variables for column in _categorical_columns(variable.tree)}
    table.fetch(wanted)
    return {j: table.column(table.names[j], words_allowed=j in categorical) for j in wanted}


class Evaluator:
    """Evaluates a formula's variables on the table rows that a `Timeline` holds, in the timeline's order."""

    def __init__(self, table: Table, columns: dict[int, pd.Series], timeline: Timeline) -> None:
        self.table, self.timeline, self.rows = table, timeline, timeline.rows
        self.columns = {j: column.iloc[self.rows].reset_index(drop=True) for j, column in columns.items()}
        self.bases: dict[ast.expr, list[Any]] = {}  # the base levels that each call evaluated so far has chosen

    def evaluate(self, variable: Variable, *, as_number: bool = False) -> Any:
        """Evaluate a variable to a Series, a factor or a bundle of columns, or raise a `UserError` that names it.

        With `as_number`, a variable that is just a column of text is read as numbers.
        """
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore"):
                return self._for_every_row(self._number(variable.tree) if as_number else self._value(variable.tree))
        except (UserError, MemoryError):
            raise
        except Exception as error:  # any function may be called, so any exception may be raised
            cause = " ".join(str(error).split())[:200].rstrip(".") or type(error).__name__
            raise UserError(f"Cannot evaluate {variable.spelling[:80]} in the formula: {cause}.") from None

    def _for_every_row(self, value: Any) -> Any:
        """Check that a result has one value for each row, repeating a scalar and turning numbers into floats."""
        if isinstance(value, int | float | np.number | np.bool_) or getattr(value, "shape", None) == ():
            return pd.Series(np.full(len(self.rows), values.floats(value)))
        for column in values.columns_in(value):
            if not isinstance(column, pd.Series | np.ndarray) or np.shape(column) != self.rows.shape:
                raise ValueError("it does not give one value for each row")
        if values.is_categorical(value) or values.is_dates(value):
            return value
        return values.each_column(value, lambda column: pd.Series(values.floats(column)))

    def _number(self, node: ast.expr) -> Any:
        """Evaluate an expression where only numbers will do, so that a column of text is read as numbers."""
        column = column_of(node)
        if column is not None and values.is_words(self.columns[column]):
            return pd.Series(self.table.numeric(self.table.names[column])[self.rows])
        return self._value(node)

    def _value(self, node: ast.expr) -> Any:
        """Evaluate any node of a variable's syntax tree, leaving a column of text as text."""
        match node:
            case ast.Constant(value=constant):
                return plain_text(constant) if isinstance(constant, str) else constant
            case ast.Name(id=name):
                column = column_of(node)
                return functions.NAMES[name] if column is None else self.columns[column].copy()
            case ast.BinOp(left, operator, right):
                return self._arithmetic(operator, left, right)
            case ast.UnaryOp(unary, operand):
                return values.operate(ast.Not() if isinstance(unary, ast.Invert) else unary, self._number(operand))
            case ast.BoolOp(logical, operands) if _is_guarded(node):
                truths = (values.operate(ast.NotEq(), self._number(operand), 0) for operand in operands)
                return reduce(lambda a, b: a & b if isinstance(logical, ast.And) else a | b, truths)
            case ast.BoolOp(logical, operands):
                return reduce(lambda a, b: values.operate(logical, a, b), map(self._number, operands))
            case ast.Compare(left, operators, others):
                pairs = zip(operators, pairwise([left, *others]), strict=True)
                links = (self._comparison(operator, *sides) for operator, sides in pairs)
                return reduce(lambda a, b: values.operate(ast.And(), a, b), links)
            case ast.IfExp(test, yes, no):
                return functions.where(*map(self._value, (test, yes, no)))
            case ast.Call(func=ast.Name(id=name)) if name in functions.FUNCTIONS:
                return self._formula_call(name, node)
            case ast.Call(func=ast.Attribute(value=owner, attr=name)) if not name.startswith("_"):
                return self._python_call(self._value(owner), name, node)
        return self._other_syntax(node)

    def _arithmetic(self, operator: ast.operator, left: ast.expr, right: ast.expr) -> Any:
        """Apply a binary arithmetic operator, reading text as numbers. Dates can only be subtracted from dates."""
        a, b = self._value(left), self._value(right)
        if isinstance(operator, ast.Add) and all(values.is_words(side) or isinstance(side, str) for side in (a, b)):
            raise TypeError("words cannot be added; for their combinations, write a:b")
        if isinstance(operator, ast.Sub) and values.is_dates(a) and (values.is_dates(b) or isinstance(b, pd.Timestamp)):
            return a - b
        a, b = (self._number(node) if values.is_words(value) else value for node, value in [(left, a), (right, b)])
        return values.operate(operator, a, b)

    def _comparison(self, operator: ast.cmpop, left: ast.expr, right: ast.expr) -> Any:
        """Compare two expressions, reading a column as labels beside a string and as numbers beside a number."""

        def side(node: ast.expr, other: ast.expr) -> Any:
            if _has_text([other]):
                return self._labelled(node)
            return self._number(node) if _has_number([other]) and column_of(other) is None else self._value(node)

        a, b = side(left, right), side(right, left)
        if (
            isinstance(operator, ast.Eq | ast.NotEq)
            and values.is_words(a)
            and isinstance(b, str)
            and not (a == b).any()
        ):
            self.table.note(f"The formula asks for the category '{b}', which no row has.")
        return values.compare(operator, a, b)

    def _labelled(self, node: ast.expr) -> Any:
        """Evaluate an expression, giving a column with value labels as those labels, ordered by their codes."""
        value, labels = self._value(node), self.table.value_labels.get(column_of(node))  # type: ignore[arg-type]
        if not labels or value.dtype != float:
            return value
        codes = np.unique(value.dropna())
        names = pd.Index([labels.get(code, f"{code:.10g}") for code in codes])
        clashes = names.duplicated(keep=False)
        levels = [
            f"{name} ({code:.10g})" if clash else name for name, code, clash in zip(names, codes, clashes, strict=True)
        ]
        return pd.Series(pd.Categorical.from_codes(pd.Index(codes).get_indexer(value), levels, ordered=True))

    def _keywords(self, node: ast.Call) -> dict[str, Any]:
        return {str(keyword.arg): self._value(keyword.value) for keyword in node.keywords}

    def _formula_call(self, name: str, node: ast.Call) -> Any:
        """Call one of the formula language's functions, reading its arguments as that function needs them."""
        read = self._number if name in (*functions.OF_NUMBERS, "diff", "cumsum") else self._value
        arguments = [read(argument) for argument in node.args]
        if name in functions.ALONG_ROWS:
            arguments.insert(0, self.timeline)
        elif name in functions.MAKE_FACTORS and arguments and not _has_number([*node.args[1:], *node.keywords]):
            arguments[0] = self._labelled(node.args[0])  # unless a level is named by its code
        elif name in ("as_numeric", "as_double", "as_integer") and arguments and column_of(node.args[0]) is not None:
            arguments[0] = self._number(node.args[0])
        keywords = self._keywords(node)
        value = functions.FUNCTIONS[name](*arguments, **keywords)
        if name in functions.BASES:
            self.bases[node] = functions.BASES[name](*arguments, **keywords)
        return value

    def _python_call(self, owner: Any, name: str, node: ast.Call) -> Any:
        """Call the method or module function `name` of `owner`, as in x.abs() or np.log(x), keeping missing values."""
        if owner is np and name == "where" and len(node.args) == 3:
            return self._formula_call(name, node)
        read = self._number if owner is np and isinstance(getattr(np, name, None), np.ufunc) else self._value
        arguments, keywords = [read(argument) for argument in node.args], self._keywords(node)
        if owner is np and name in ("logical_and", "logical_or", "logical_not"):
            arguments = [values.column_or_number(values.floats(argument)) for argument in arguments]
        inputs = [item for given in (owner, *arguments) for item in (given if isinstance(given, list) else [given])]
        owner, *arguments = (self._for_python(value, name) for value in (owner, *arguments))
        if name in _METHODS_ALONG_ROWS:
            return self._as_column(self._along_rows(owner, name, arguments, keywords))
        if name == "astype" and isinstance(owner, pd.Series):
            result = self._as_column(owner.dropna().astype(*arguments, **keywords).reindex(owner.index))
        else:
            result = self._as_column(getattr(owner, name)(*arguments, **keywords))
        return self._propagate_missing(
            result, [value for value in inputs if name not in _TAKE_MISSING or values.is_condition(value)]
        )

    def _for_python(self, value: Any, name: str) -> Any:
        """Convert a value for the NumPy or pandas function `name`: a condition becomes floats, or bools if need be."""
        if name in _NEED_PLAIN_BOOL:
            return functions.as_plain_bool(values.unwrapped(value))
        return pd.Series(values.floats(value)) if values.is_condition(value) else values.unwrapped(value)

    def _along_rows(self, owner: Any, name: str, arguments: list[Any], keywords: dict[str, Any]) -> Any:
        """Call a pandas or NumPy function that depends on row order, such as shift, within each unit of a panel."""
        if (owner is np or isinstance(owner, np.ufunc)) and arguments:
            first, *others = arguments
            return self._unit_by_unit(first, lambda series: getattr(owner, name)(series, *others, **keywords))
        if not isinstance(owner, pd.Series):  # such as the result of a groupby in the formula
            return getattr(owner, name)(*arguments, **keywords)
        if name == "interpolate":
            return self._unit_by_unit(owner, lambda series: series.interpolate(*arguments, **keywords))
        return getattr(self.timeline.grouped(owner), name)(*arguments, **keywords)

    def _unit_by_unit(self, column: pd.Series, function: Any) -> Any:
        """Apply a function to each panel unit's part of a column, or to the whole column if there is no panel."""
        grouped = self.timeline.grouped(column)
        return grouped.transform(function) if self.timeline.panel else function(grouped)

    def _as_column(self, result: Any) -> Any:
        """Turn a NumPy or pandas result with a value for each row into a Series in row order; leave others alone."""
        if isinstance(result, FactorValues) or getattr(result, "shape", None) != self.rows.shape:
            return result
        column = pd.Series(result)
        if isinstance(column.index, pd.MultiIndex):  # a window within each unit
            column = column.droplevel(list(range(column.index.nlevels - 1)))
        column = column.sort_index().reset_index(drop=True)
        is_truth = pd.api.types.infer_dtype(column, skipna=True) == "boolean"
        return column.astype("boolean") if is_truth else column

    def _propagate_missing(self, result: Any, inputs: list[Any]) -> Any:
        """Make a call's result missing in each row where one of its input columns is missing."""
        if isinstance(result, pd.Series) and len(result) == len(self.rows):
            for given in inputs:
                if isinstance(given, pd.Series) and len(given) == len(result) and given.isna().any():
                    result = result.mask(given.isna().to_numpy())
        return result

    def _other_syntax(self, node: ast.expr) -> Any:
        """Evaluate an attribute, subscript, slice, list, tuple or dict, and refuse any other Python syntax."""
        match node:
            case ast.Attribute(value=owner, attr=name) if not name.startswith("_"):
                return self._as_column(getattr(self._value(owner), name))
            case ast.Subscript(value=owner, slice=index):
                return self._as_column(self._value(owner)[functions.as_plain_bool(self._value(index))])
            case ast.Slice(lower, upper, step):
                return slice(*(bound and self._value(bound) for bound in (lower, upper, step)))
            case ast.List(elts=items):
                return [self._value(item) for item in items]
            case ast.Tuple(elts=items):
                return tuple(self._value(item) for item in items)
            case ast.Dict(keys, items) if all(keys):
                return {self._value(key): self._value(item) for key, item in zip(keys, items, strict=True) if key}
        raise ValueError("a term may hold only columns, numbers, arithmetic and calls")
