"""The options that settle what a data file leaves ambiguous, and overrule what the reader guesses."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim.errors import UserError

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
DATE_ORDERS = ("dmy", "mdy", "ymd", "none")

LineRanges = tuple[tuple[int, int], ...]  # first and last line of each


@dataclass(frozen=True)
class ReadOptions:
    """The user's options for reading a data file. Each one that is set overrules the reader's guess."""

    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    header: int | None = None  # the line that holds the column names, from 1
    sheet: str | None = None
    na: tuple[str, ...] = ()
    not_na: tuple[str, ...] = ()
    keep: LineRanges = ()
    skip: LineRanges = ()
    date_order: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise UserError(f"The option decimal must be '.' or ',', not {self.decimal!r}.")
        if self.sep is not None and (len(self.separator or "") != 1 or self.separator in ('"', "\n", "\r", "\0")):
            raise UserError(f"The option sep must be one character, 'tab' or 'space', not {self.sep!r}.")
        if self.header is not None and not (isinstance(self.header, int) and self.header >= 1):
            raise UserError(f"The option header must be a line number, from 1, not {self.header!r}.")
        if self.date_order not in (None, *DATE_ORDERS):
            raise UserError(f"The option date_order must be one of {', '.join(DATE_ORDERS)}, not {self.date_order!r}.")

    @classmethod
    def given(cls, **options: Any) -> "ReadOptions":
        """Build the read options from values as a user writes them: single or in lists, as numbers or text."""
        options = {name: value for name, value in options.items() if value is not None}
        for name, value in options.items():
            if name in ("encoding", "sheet"):
                options[name] = str(value)
            elif name in ("na", "not_na"):
                options[name] = tuple(map(str, _as_list(value)))
            elif name in ("keep", "skip"):
                options[name] = _line_ranges(name, value)
        return cls(**options)

    @property
    def separator(self) -> str | None:
        """The separator character that the option `sep` gives or names ('tab', 'comma'), or None if it is unset."""
        return None if self.sep is None else _SEPARATOR_NAMES.get(str(self.sep), str(self.sep))


def _as_list(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple | set | range | np.ndarray) else [value]


def _line_ranges(option: str, value: Any) -> LineRanges:
    """The first and last line of each range in the option keep or skip, which is written like '2,18-21'."""
    ranges = []
    for piece in (piece for item in _as_list(value) for piece in str(item).split(",")):
        match = re.fullmatch(r"\s*([0-9]{1,9})(?:\s*-\s*([0-9]{1,9}))?\s*", piece)
        first, last = (int(match[1]), int(match[2] or match[1])) if match else (0, 0)
        if not 1 <= first <= last:
            raise UserError(f"The option {option} takes line numbers, such as 2 or 18-21, not '{piece}'.")
        ranges.append((first, last))
    return tuple(ranges)


def in_ranges(lines: np.ndarray, ranges: LineRanges) -> np.ndarray:
    """A boolean mask of the line numbers that lie in any of the inclusive `ranges`."""
    inside = np.zeros(len(lines), dtype=bool)
    for first, last in ranges:
        inside |= (first <= lines) & (lines <= last)
    return inside
