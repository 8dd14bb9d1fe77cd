"""The functions that a formula may call: those of the expression language, formulaic's, and R's usual ones."""

import ast
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers.types import FactorValues
from formulaic.transforms import TRANSFORMS

from sim import limits
from sim.dgp import functions as expression_language
from sim.formula.events import bases_of_indicators, indicators
from sim.formula.timeline import Timeline
from sim.formula.values import (
    column_or_number,
    each_column,
    floats,
    is_bundle,
    is_categorical,
    is_condition,
    is_dates,
    operate,
    unwrapped,
)

Function = Callable[..., Any]


def _row_by_row(function: Function, count: int) -> Function:
    """Wrap an elementwise NumPy function of `count` arguments so that it takes a formula's columns and numbers."""

    def apply(*values: Any) -> Any:
        if len(values) != count:
            raise TypeError(f"the function takes {count} value{'' if count == 1 else 's'}")
        return column_or_number(function(*map(floats, values)))

    return apply


def _reduce_columns(function: Function, values: tuple[Any, ...]) -> Any:
    """Combine several columns or numbers into one, row by row, with a function of two arguments."""
    return column_or_number(reduce(function, map(floats, values)))


def _sequence(first: Any, last: Any) -> list[int]:
    """The whole numbers from `first` to `last` inclusive, as R's first:last gives them."""
    if not (isinstance(first, int) and isinstance(last, int) and 0 <= last - first <= 10_000):
        raise TypeError("inside a term, a:b is a short range of whole numbers")
    return list(range(first, last + 1))


def _log(x: Any, base: Any = None) -> Any:
    return column_or_number(np.log(floats(x)) / (1 if base is None else np.log(floats(base))))


def _round(x: Any, digits: int = 0) -> Any:
    return column_or_number(np.round(floats(x), digits))


def where(test: Any, yes: Any, no: Any) -> Any:
    """Choose `yes` where `test` holds and `no` elsewhere, as R's ifelse does; a missing test gives a missing value."""
    if not any(isinstance(branch, str) or is_categorical(branch) for branch in (yes, no)):
        return column_or_number(expression_language.where(*map(floats, (test, yes, no))))
    chosen = np.where(floats(test) != 0, *(np.asarray(unwrapped(branch), dtype=object) for branch in (yes, no)))
    return pd.Series(chosen, dtype=object).mask(np.isnan(floats(test)))


def _sample_statistic(function: Function, of_two: Function | None = None) -> Function:
    """Wrap a statistic, such as the mean, for use in a formula. Given two arguments, it applies `of_two` row by row.

    The statistic always leaves out missing values, so R's na.rm changes nothing.
    """

    def apply(x: Any, other: Any = None, *, na_rm: bool = True) -> Any:
        if other is None:
            values = np.atleast_1d(floats(x))
            return function(values[np.isfinite(values)])
        if of_two is None:
            raise TypeError("the function takes 1 value")
        return column_or_number(of_two(floats(x), floats(other)))

    return apply


def _on_finite_rows(transform: Function, *, makes_columns: bool = False) -> Function:
    """Wrap a formulaic transform so that it sees only finite rows, since one missing value would spoil every row.

    `makes_columns` marks a spline or polynomial, whose number of columns is checked against the limit.
    """

    def apply(x: Any, *arguments: Any, **keywords: Any) -> Any:
        sizes = [*arguments[:1], keywords.get("df"), keywords.get("degree")] if makes_columns else []
        if any(isinstance(size, int) and size > limits.REGRESSORS for size in sizes):
            raise ValueError(f"the limit is {limits.REGRESSORS} columns")
        if transform is TRANSFORMS["poly"] and any(isinstance(argument, pd.Series) for argument in arguments):
            raise TypeError("poly takes one variable")
        if "knots" in keywords:
            keywords["knots"] = np.atleast_1d(keywords["knots"]).tolist()
        values = floats(x)
        known = np.isfinite(values).reshape(len(values), -1).all(axis=1)

        def on_all_rows(column: Any) -> pd.Series:
            return pd.Series(np.asarray(column), index=np.flatnonzero(known)).reindex(range(len(known)))

        return each_column(transform(values[known], *arguments, **keywords), on_all_rows)

    return apply


def _as_numeric(x: Any) -> Any:
    """Convert a value to numbers, as R's as.numeric does: dates become days since 1970, and text is parsed."""
    x = unwrapped(x)
    if is_dates(x):
        return (x.dt.tz_localize(None) - pd.Timestamp(0)) / pd.Timedelta(days=1)
    return pd.to_numeric(x.astype(object)).astype(float) if is_categorical(x) else column_or_number(floats(x))


def _whole_if_possible(x: pd.Series) -> pd.Series:
    """Convert a column of whole-valued floats to integers, so that a factor's level is called 2 and not 2.0."""
    if x.dtype == float and (x.dropna() % 1 == 0).all() and x.abs().max() < 2**53:
        return x.astype("Int64")
    return x


def _factor(x: Any, contrasts: Any = None, *, levels: Any = None, **keywords: Any) -> Any:
    """Make a column into a factor with formulaic's C(), refusing `levels` that leave out one of its values."""
    x = unwrapped(x)
    if not isinstance(x, pd.Series):
        raise TypeError("a factor is made from one column")
    for value in x.dropna().unique():
        if levels is not None and value not in levels:
            raise ValueError(f"its levels leave out '{value}'")
    return TRANSFORMS["C"](_whole_if_possible(x), contrasts, levels=levels, **keywords)


def _bases_of_factor(x: Any, contrasts: Any = None, **_: Any) -> list[Any]:
    """The base level that a call of C() chooses, as a list that is empty if it chooses none."""
    base = getattr(contrasts, "base", None)
    return [base] if isinstance(base, str | int | float) else []


def _bases_of_relevel(x: Any, ref: Any) -> list[Any]:
    """The level that R's relevel takes `ref` to mean, as a list of one."""
    if isinstance(ref, str) and pd.api.types.is_numeric_dtype(unwrapped(x)):
        return [float(ref)]  # in R, every level is text
    if isinstance(ref, int) and ref > 0:  # in R, a number is a level's position, from 1
        return [unwrapped(x).dropna().drop_duplicates().sort_values().iloc[ref - 1]]
    return [ref]


def _relevel(x: Any, ref: Any) -> Any:
    """Make a column into a factor whose reference level is `ref`, as R's relevel does."""
    return _factor(x, TRANSFORMS["Treatment"](*_bases_of_relevel(x, ref)))


def _steps(*given: Any) -> int:
    """The length of a lag as a whole number: the first of its alternative arguments that was given, or else 1."""
    steps = next((value for value in given if value is not None), 1)
    if not (isinstance(steps, int | float) and abs(steps) <= limits.ROWS and steps == int(steps)):
        raise TypeError("a lag is a whole number of rows, as in lag(x, 2)")
    return int(steps)


def _shifted(x: Any, shift: Callable[[pd.Series], pd.Series]) -> Any:
    """Apply `shift` to a column, a factor or each column of a bundle, and refuse any other value."""
    if not (isinstance(x, pd.Series | FactorValues) or is_bundle(x)):
        raise TypeError("only a column has a lag")
    return each_column(x, lambda column: shift(pd.Series(column)))


def _lag(timeline: Timeline, x: Any, k: Any = None, *, n: Any = None, offset: Any = None) -> Any:
    return _shifted(x, lambda column: timeline.shift(column, _steps(k, n, offset)))


def _lead(timeline: Timeline, x: Any, k: Any = None, *, n: Any = None) -> Any:
    return _lag(timeline, x, -_steps(k, n))


def _differences(x: Any, times: Any, earlier: Function) -> Any:
    """Difference `x` the given number of `times`, where the function `earlier` gives a column's lagged values."""
    for _ in range(min(_steps(times), 1000)):
        x = operate(ast.Sub(), x, earlier(x))
    return x


def _diff(timeline: Timeline, x: Any, lag: Any = None, differences: Any = None, *, k: Any = None) -> Any:
    return _differences(x, differences, lambda values: _lag(timeline, values, _steps(lag, k)))


def _stata_lag(timeline: Timeline, x: Any, k: int) -> Any:
    """Lag `x` by `k` calendar periods, as Stata's L. does, so that the value after a gap in time is missing."""
    return _shifted(x, lambda column: timeline.shift_by_calendar(column, k))


def _cumsum(timeline: Timeline, x: Any) -> Any:
    return timeline.grouped(pd.Series(floats(x))).cumsum()


def _is_missing(x: Any) -> Any:
    return pd.Series(unwrapped(x)).isna().astype("boolean")


def _identity(x: Any) -> Any:
    return x


def as_plain_bool(value: Any) -> Any:
    """Convert a condition, or each in a list, to plain bools, with False for missing; leave other values alone.

    A few of NumPy's and pandas' functions take nothing but True and False.
    """
    if isinstance(value, list):
        return [as_plain_bool(item) for item in value]
    return value.fillna(False).astype(bool) if is_condition(value) else value


# Functions that depend on the order of the rows. Each takes the `Timeline` as its first argument.
ALONG_ROWS: dict[str, Function] = {
    **dict.fromkeys(["lag", "L", "shift"], _lag),
    **dict.fromkeys(["diff", "d"], _diff),
    "lead": _lead,
    "cumsum": _cumsum,
    "_stata_lag": _stata_lag,
    "_stata_lead": lambda timeline, x, k: _stata_lag(timeline, x, -k),
    "_stata_difference": lambda timeline, x, k: _differences(x, k, lambda column: _stata_lag(timeline, column, 1)),
    "_stata_seasonal": lambda timeline, x, k: operate(ast.Sub(), x, _stata_lag(timeline, x, k)),
}
MAKE_FACTORS: dict[str, Function] = {
    **dict.fromkeys(["C", "factor", "as_factor", "as_character"], _factor),
    "relevel": _relevel,
    "hashed": TRANSFORMS["hashed"],
}
# The functions that can be given a base level, each with the function that finds those levels among its arguments.
BASES: dict[str, Function] = {
    **dict.fromkeys(["C", "factor", "as_factor"], _bases_of_factor),
    "relevel": _bases_of_relevel,
    "i": bases_of_indicators,
}
OF_NUMBERS: dict[str, Function] = {
    **{name: _row_by_row(*definition) for name, definition in expression_language.FUNCTIONS.items()},
    **{name: _row_by_row(getattr(np, name), 1) for name in ("log1p", "expm1", "exp2", "asinh", "arcsinh", "atan")},
    "log": _log,
    "ln": _log,
    "round": _round,
    "exp10": _row_by_row(lambda x: 10**x, 1),
    "pmin": lambda *values, na_rm=False: _reduce_columns(np.fmin if na_rm else np.minimum, values),
    "pmax": lambda *values, na_rm=False: _reduce_columns(np.fmax if na_rm else np.maximum, values),
    "quantile": lambda x, probs, na_rm=True: np.nanquantile(floats(x), probs),
    "min": _sample_statistic(np.min, np.minimum),
    "max": _sample_statistic(np.max, np.maximum),
    **{name: _sample_statistic(getattr(np, name)) for name in ("mean", "median", "sum")},
    "sd": _sample_statistic(lambda x: x.std(ddof=1)),
    "var": _sample_statistic(lambda x: x.var(ddof=1)),
    **{name: _on_finite_rows(TRANSFORMS[name]) for name in ("scale", "center", "standardize")},
    **{name: _on_finite_rows(TRANSFORMS[name], makes_columns=True) for name in ("poly", "bs", "cr", "cs", "cc")},
}
del OF_NUMBERS["where"]  # it may choose between words, so its arguments must not be read as numbers
_CONTRASTS = {name: TRANSFORMS[name] for name in ("Treatment", "Poly", "Sum", "Helmert", "Diff")}
FUNCTIONS: dict[str, Function] = {
    **OF_NUMBERS,
    **ALONG_ROWS,
    **MAKE_FACTORS,
    **_CONTRASTS,
    **dict.fromkeys(["where", "ifelse", "if_else", "cond"], where),
    **dict.fromkeys(["is_na", "missing"], _is_missing),
    **dict.fromkeys(["as_numeric", "as_double"], _as_numeric),
    "as_integer": lambda x: np.trunc(_as_numeric(x)),
    "i": indicators,
    "I": _identity,
    "Q": _identity,  # its quoted name has become a column by now
    "as_Date": _identity,  # text is compared as dates wherever it spells them
    "seq": _sequence,
    "c": lambda *values: list(values),
}
# What a name may mean if it is not called, and is no column.
NAMES: dict[str, Any] = {
    **_CONTRASTS,
    "np": np,
    "pd": pd,
    "contr": TRANSFORMS["contr"],
    "pi": np.pi,
    "nan": np.nan,
    "int": int,
    "float": float,
    "str": str,
    "bool": bool,
    **{name: getattr(np, name) for name in ("log", "exp", "sqrt", "abs")},
}
