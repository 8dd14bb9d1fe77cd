"""Checks on the options of tests. An option's name means the same in every test that has it."""

import re
from collections.abc import Callable
from typing import Any

from sim.errors import UserError, unknown

MOST_DRAWS = 1_000_000


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < float("inf")


def number_if_spelt(value: Any) -> Any:
    """An environment variable, or a number in quotes, arrives as text."""
    if isinstance(value, str) and re.fullmatch(r"[-+]?[0-9]{1,30}", value.strip()):
        return int(value)
    if isinstance(value, str) and re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", value.strip()):
        return float(value)
    return value


def _is_whole(value: Any, low: float, high: float) -> bool:
    return is_number(value) and value == int(value) and low <= value <= high


def _is_list(value: Any, of: Callable[[Any], bool]) -> bool:
    return isinstance(value, tuple) and len(value) > 0 and all(map(of, value))


def _is_set(value: Any, of: Callable[[Any], bool]) -> bool:
    return _is_list(value, of) and len(set(value)) == len(value)


def _is_name(value: Any) -> bool:
    return isinstance(value, str)


_CHOICES = {
    "tail": ("upper", "lower", "two-sided"),
    "transform": ("hill", "wallace", "wallace_simple"),
    "estimator": ("ols", "lts", "lts_ols"),
}
BASE_RULES = ("first", "last", "split", "split_late", "leverage")
_RULES: dict[str, tuple[Callable[[Any], bool], str]] = {
    "powers": (lambda v: _is_set(v, lambda p: _is_whole(p, 2, 10)), "distinct whole numbers from 2 to 10"),
    "order_by": (lambda v: v is None or _is_name(v), "the name of a variable, or fitted"),
    "variables": (lambda v: v is None or _is_set(v, _is_name), "a list of variable names"),
    "of": (lambda v: _is_set(v, _is_name), "a list of tests"),
    "constant": (lambda v: isinstance(v, bool), "true or false"),
    "lags": (lambda v: _is_whole(v, 1, 1000), "a whole number from 1 to 1000"),
    "draws": (lambda v: _is_whole(v, 0, MOST_DRAWS), f"a whole number up to {MOST_DRAWS:,}"),
    "sets": (
        lambda v: v in ("auto", "all") or _is_whole(v, 1, MOST_DRAWS),
        f"auto, all, or a whole number up to {MOST_DRAWS:,}",
    ),
    "split": (
        lambda v: (is_number(v) and 0 < v < 1) or _is_whole(v, 2, 1e9),
        "a share of the rows between 0 and 1, or a number of rows",
    ),
    "drop": (lambda v: is_number(v) and 0 <= v < 1, "a share of the rows, from 0 to below 1"),
    "share": (lambda v: is_number(v) and 0 < v < 1, "a share of the rows between 0 and 1"),
    "truth": (lambda v: is_number(v) or _is_list(v, is_number), "a number, or one for each coefficient"),
    "base": (
        lambda v: v in BASE_RULES or _is_set(v, lambda row: _is_whole(row, -1e9, 1e9) and row != 0),
        f"one of {', '.join(BASE_RULES)}, or distinct row numbers (-1 is the last row)",
    ),
}


def checked_option(name: str, value: Any, where: str) -> Any:
    """The value as tests take it (tuples for lists, ints for whole numbers), or a `UserError`."""
    if name in _CHOICES:
        if value not in _CHOICES[name]:
            raise unknown(name, value, _CHOICES[name], where)
        return value
    given = value
    if name not in ("order_by", "variables", "of"):
        value = list(map(number_if_spelt, value)) if isinstance(value, list) else number_if_spelt(value)
    if isinstance(value, list):
        value = tuple(value)
    elif name in ("powers", "variables") and value is not None and not isinstance(value, tuple):
        value = (value,)
    accepts, wanted = _RULES[name]
    if not accepts(value):
        raise UserError(f"{where}.{name} must be {wanted}, not {given!r}.")
    return tuple(map(_plain, value)) if isinstance(value, tuple) else _plain(value)


def _plain(value: Any) -> Any:
    return int(value) if isinstance(value, float) and value.is_integer() else value
