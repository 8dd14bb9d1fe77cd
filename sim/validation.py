"""Checks of single values that a user gave. An error's message names the setting, which is passed as `where`."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from sim.errors import UserError, unknown

Item = TypeVar("Item")


def is_number(value: Any) -> bool:
    """Whether the value is a finite int or float, and not a bool."""
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < float("inf")


def number_if_spelt(value: Any) -> Any:
    """The number that a text spells, as from an environment variable or in quotes. Any other value is unchanged."""
    if isinstance(value, str) and re.fullmatch(r"[-+]?[0-9]{1,30}", value.strip()):
        return int(value)
    if isinstance(value, str) and re.fullmatch(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?", value.strip()):
        return float(value)
    return value


def is_whole(value: Any, least: float, most: float) -> bool:
    """Whether the value is a whole number from `least` to `most`, inclusive."""
    return is_number(value) and value == int(value) and least <= value <= most


def plain(value: Any) -> Any:
    """The value converted to built-in lists, dicts, numbers and text. A DataFrame is refused."""
    if hasattr(value, "to_csv") and not hasattr(value, "tolist"):
        raise UserError("A study cannot hold a DataFrame. Save it as CSV or Parquet, and give that file's path.")
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, int | float) else str(value)


def as_list(value: Any) -> list[Any]:
    """The value as a list: a single value becomes a list of one, and None an empty list."""
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def mapping(value: Any, where: str, allowed: Iterable[str] | None = None) -> dict[str, Any]:
    """The value as a dict without its null entries. Raises UserError for a non-dict, or a key not in `allowed`."""
    if value is None:
        return {}
    if not isinstance(value, dict):
        raise UserError(f"{where} must hold lines of the form 'key: value', not {value!r}.")
    for key in value:
        if allowed is not None and key not in allowed:
            raise unknown("key", key, allowed, where)
    return {str(key): item for key, item in value.items() if item is not None}


def whole(value: Any, where: str, least: int, most: int) -> int:
    """The value as an int from `least` to `most`. Anything else raises a UserError naming the setting `where`."""
    value = number_if_spelt(value)
    if not (is_number(value) and value == int(value)):
        raise UserError(f"{where} must be a whole number such as 1000, not {value!r}.")
    if not least <= value <= most:
        raise UserError(f"{where} must be from {least:,} to {most:,}, not {value:,}.")
    return int(value)


def probability(value: Any, where: str) -> float:
    """The value as a float strictly between 0 and 1. Anything else raises a UserError naming the setting `where`."""
    value = number_if_spelt(value)
    if not (is_number(value) and 0 < value < 1):
        raise UserError(f"{where} must be between 0 and 1 (0.05 for 5%), not {value!r}.")
    return float(value)


def flag(value: Any, where: str) -> bool:
    """The value, or the text 'true' or 'false', as a bool. Anything else raises a UserError naming `where`."""
    if isinstance(value, str) and value.lower() in ("true", "false"):
        return value.lower() == "true"
    if not isinstance(value, bool):
        raise UserError(f"{where} must be true or false, not {value!r}.")
    return value


def text(value: Any, where: str) -> str:
    """The value as a string. A list, dict, bool or None raises a UserError naming the setting `where`."""
    if isinstance(value, dict | list | bool) or value is None:
        raise UserError(f"{where} must be text, not {value!r}. Put it in quotes.")
    return str(value)


def distinct(value: Any, where: str, read: Callable[[Any, str], Item], most: int) -> list[Item]:
    """The value as a list of 1 to `most` items, each checked by `read`. A repeated item raises a UserError."""
    items = as_list(value)
    if not items:
        raise UserError(f"{where} is empty or missing. List at least one value.")
    if len(items) > most:
        raise UserError(f"{where} has {len(items):,} values; the limit is {most:,}.")
    values = [read(item, where) for item in items]
    if len(set(values)) < len(values):
        repeated = next(item for j, item in enumerate(values) if item in values[:j])
        raise UserError(f"{where} lists {repeated} twice. Remove one.")
    return values
