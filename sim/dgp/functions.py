"""The functions and operators that expressions may use. Truth is 1 and falsehood 0."""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np

from sim.dgp import series

Value = Any


def _as_indicator(compare: Callable[..., Value]) -> Callable[..., Value]:
    """Wrap a comparison so that it gives 1.0 or 0.0, or NaN for a NaN operand, which must not pass for 'false'."""

    def function(*values: Value) -> Value:
        result = compare(*values).astype(float)
        for value in values:
            if (missing := np.isnan(value)).any():
                result = np.where(missing, np.nan, result)
        return result

    return function


def _power(base: Value, exponent: Value) -> Value:
    """base ** exponent, by multiplication for the exponents 2, 3 and 4, where that is faster."""
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4):
        square = base * base
        return square if exponent == 2 else square * (base if exponent == 3 else square)
    return np.power(base, exponent)


def where(condition: Value, if_true: Value, if_false: Value) -> Value:
    """`if_true` where `condition` is nonzero, `if_false` where it is zero, and NaN where it is NaN."""
    return np.where(np.isnan(condition), np.nan, np.where(condition != 0, if_true, if_false))


OPERATORS: dict[type, Callable[..., Value]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: _power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: _as_indicator(np.logical_not),
    ast.And: _as_indicator(np.logical_and),
    ast.Or: _as_indicator(np.logical_or),
    ast.Lt: _as_indicator(np.less),
    ast.LtE: _as_indicator(np.less_equal),
    ast.Gt: _as_indicator(np.greater),
    ast.GtE: _as_indicator(np.greater_equal),
    ast.Eq: _as_indicator(np.equal),
    ast.NotEq: _as_indicator(np.not_equal),
}

_ELEMENTARY = ("sqrt", "exp", "log", "log10", "log2", "abs", "sign", "floor", "ceil", "round")
_TRIGONOMETRIC = ("sin", "cos", "tan", "tanh", "arctan")
# Each function with the number of its arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Value], int]] = {
    **{name: (getattr(np, name), 1) for name in (*_ELEMENTARY, *_TRIGONOMETRIC)},
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "clip": (np.clip, 3),
    "where": (where, 3),
}


# Functions of a whole sample, applied down its rows.
SAMPLE_FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "mean": lambda values: values.mean(axis=1, keepdims=True),
    "median": lambda values: np.median(values, axis=1, keepdims=True),
    "sd": lambda values: values.std(axis=1, keepdims=True, ddof=1),
    "min": lambda values: values.min(axis=1, keepdims=True),
    "max": lambda values: values.max(axis=1, keepdims=True),
    "cumsum": lambda values: values.cumsum(axis=1),
    "lag": series.lag,
    "diff": series.diff,
    "ar": series.ar,
    "garch": series.garch,
}
