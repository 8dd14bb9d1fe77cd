"""The functions and operators that expressions may use. Truth is 1 and falsehood 0."""

import ast
from collections.abc import Callable
from typing import Any

import numpy as np

from sim.dgp import series

Value = Any


def _truth(compare: Callable[..., Value]) -> Callable[..., Value]:
    """A comparison that gives floats, and keeps NaN so that a bad value cannot pass for 'false'."""

    def function(*values: Value) -> Value:
        result = compare(*values).astype(float)
        for value in values:
            if (missing := np.isnan(value)).any():
                result = np.where(missing, np.nan, result)
        return result

    return function


def _power(base: Value, exponent: Value) -> Value:
    if np.ndim(exponent) == 0 and exponent in (2, 3, 4):
        square = base * base
        return square if exponent == 2 else square * (base if exponent == 3 else square)
    return np.power(base, exponent)


def where(condition: Value, if_true: Value, if_false: Value) -> Value:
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
    ast.Not: _truth(np.logical_not),
    ast.And: _truth(np.logical_and),
    ast.Or: _truth(np.logical_or),
    ast.Lt: _truth(np.less),
    ast.LtE: _truth(np.less_equal),
    ast.Gt: _truth(np.greater),
    ast.GtE: _truth(np.greater_equal),
    ast.Eq: _truth(np.equal),
    ast.NotEq: _truth(np.not_equal),
}

_OF_ONE_VALUE = ("sqrt", "exp", "log", "log10", "log2", "abs", "sign", "floor", "ceil", "round")
_TRIGONOMETRIC = ("sin", "cos", "tan", "tanh", "arctan")
# Each function with the number of its arguments.
FUNCTIONS: dict[str, tuple[Callable[..., Value], int]] = {
    **{name: (getattr(np, name), 1) for name in (*_OF_ONE_VALUE, *_TRIGONOMETRIC)},
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "clip": (np.clip, 3),
    "where": (where, 3),
}


# Functions of a whole sample, applied down its rows.
SAMPLE_FUNCTIONS: dict[str, Callable[..., np.ndarray]] = {
    "mean": lambda values: values.mean(axis=1, keepdims=True),
    "sd": lambda values: values.std(axis=1, keepdims=True, ddof=1),
    "min": lambda values: values.min(axis=1, keepdims=True),
    "max": lambda values: values.max(axis=1, keepdims=True),
    "cumsum": lambda values: values.cumsum(axis=1),
    "lag": series.lag,
    "diff": series.diff,
    "ar": series.ar,
    "garch": series.garch,
}
