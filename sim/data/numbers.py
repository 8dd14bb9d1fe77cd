"""Parsing a column of text as numbers. An ambiguous decimal mark is inferred, guessed with a remark, or refused."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from sim.data.cells import CURRENCY, FLAG, MISSING_NUMBER, tidy
from sim.errors import UserError

_PLAIN = r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"


def _pattern(decimal: str, group: str) -> str:
    """The regular expression for a number with this decimal mark and, optionally, the thousands separator `group`."""
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+)"
    return rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}
_DIGITS = r"[0-9][0-9.,'’ ]*"


@dataclass(frozen=True)
class ColumnContext:
    """The facts about a column's file that help to choose its decimal mark and to locate a cell in a message."""

    decimal: str | None  # the user's option
    separator: str | None
    marks: frozenset[str]  # the unambiguous decimal marks in a sample of the whole file
    locate: Callable[[int], str]  # words a row's position for a message


def matches(cells: pd.Series, pattern: str) -> pd.Series:
    """A boolean mask of the cells that match the regular expression in full."""
    return cells.str.fullmatch(f"(?:{pattern})").astype(bool)


def are_numbers(cells: pd.Series) -> pd.Series:
    """A boolean mask of the cells that are numbers with either a decimal point or a decimal comma."""
    return matches(cells, "|".join(_PATTERNS.values()))


def evident_marks(cells: pd.Series) -> dict[str, int]:
    """Each decimal mark that is the only valid reading of some cell, mapped to the index of the first such cell."""
    point, comma = (matches(cells, _PATTERNS[mark]) for mark in ".,")
    alone = {".": point & ~comma, ",": comma & ~point}
    return {mark: int(mask.idxmax()) for mark, mask in alone.items() if mask.any()}


def marks_among(cells: Iterable[str]) -> frozenset[str]:
    """The decimal marks, point or comma, that at least one of the cells shows unambiguously."""
    return frozenset(evident_marks(tidy(pd.Series(list(cells), dtype=object))))


def strip_symbols(cells: pd.Series, locate: Callable[[int], str]) -> tuple[pd.Series, list[str]]:
    """The cells without footnote flags, currency signs and percent signs, and a remark on each kind of change.

    Accountants' negatives, (12) and 12-, become -12.
    """
    remarks, written = [], cells

    def example(mask: pd.Series) -> str:
        position = int(mask.idxmax())
        return f"'{written[position]}' in {locate(position)}"

    # 'bn' is made of flags' letters, but means billions.
    flagged = matches(cells, f".*[0-9%:]{FLAG}") & ~cells.str.endswith(" bn").astype(bool)
    if flagged.any():
        cells = cells.mask(flagged, cells.str.replace(f"{FLAG}$", "", regex=True))
        remarks.append(f"has flags on {flagged.sum():,} of its values, as {example(flagged)}. They are ignored.")
    cells = cells[cells != ":"]
    priced = matches(cells, rf"[-+(]?{CURRENCY} ?[-(]?{_DIGITS}\)?|[-+]?{_DIGITS}{CURRENCY}")
    if priced.any() and cells[priced].str.replace(r"[-+()0-9.,'’ ]", "", regex=True).nunique() == 1:
        cells = cells.mask(priced, cells.str.replace(f" ?{CURRENCY} ?", "", regex=True))
        remarks.append(f"holds money, as {example(priced)}. The currency sign is ignored.")
    percent = cells.str.endswith("%").astype(bool)
    if len(cells) and percent.all():
        cells = cells.str.rstrip("% ")
        remarks.append(f"holds percentages, as {example(percent)}. They are not divided by 100.")
    negative = matches(cells, rf"\({_DIGITS}\)|{_DIGITS}-")
    if negative.any() and not negative.all() and not cells.str.startswith("-").any():
        cells = cells.mask(negative, "-" + cells.str.strip("()- "))
        remarks.append(f"has {example(negative)}. That and its like are read as negative.")
    return cells, remarks


def _decimal_mark(cells: pd.Series, context: ColumnContext) -> tuple[str, list[str]]:
    """The column's decimal mark, from its own cells or else from the other columns, and a remark if it is a guess."""
    evident = evident_marks(cells)
    if len(evident) == 2:
        point, comma = (f"'{cells[evident[mark]]}' in {context.locate(evident[mark])}" for mark in ".,")
        raise UserError(f"mixes decimal marks: {point} and {comma}. Use one throughout.")
    if evident:
        return next(iter(evident)), []
    marked = cells.str.contains("[.,]").astype(bool)
    if not marked.any():
        return ".", []
    position = int(marked.idxmax())
    example = f"'{cells[position]}' in {context.locate(position)}"
    used = "," if cells.str.contains(",", regex=False).any() else "."
    # Beside a bare 769, 1.154 looks like thousands, whatever the other columns say.
    looks_grouped = matches(cells, "-?[0-9]{3}").any()
    if len(context.marks) == 1 and not (looks_grouped and used in context.marks):
        return next(iter(context.marks)), []
    point_is_usual = context.separator == "," or (context.separator != ";" and not context.marks)
    if used == "." and (context.separator is None or (point_is_usual and not looks_grouped)):
        return ".", [f"has {example}, read as a decimal. If the point marks thousands, set the option decimal to ','."]
    raise UserError(
        f"has {example}, which could be a decimal or a number of thousands. Set the option decimal to '.' or ','."
    )


def _floats(plain: pd.Series) -> np.ndarray:
    return pa.array(plain).cast(pa.float64()).to_numpy(zero_copy_only=False)


def _with_mark(cells: pd.Series, mark: str) -> np.ndarray:
    """The cells as floats, read with the decimal mark `mark` and ignoring thousands separators."""
    grouping = "[, '’]" if mark == "." else "[. '’]"
    return _floats(cells.str.replace(grouping, "", regex=True).str.replace(",", "."))


def to_numbers(cells: pd.Series, context: ColumnContext) -> tuple[pd.Series, list[str]]:
    """Parse cells that are all numbers under some decimal mark. Return the floats, and remarks on the reading."""
    mark, remarks = (context.decimal, []) if context.decimal else _decimal_mark(cells, context)
    if (wrong := ~matches(cells, _PATTERNS[mark])).any():
        position = int(wrong.idxmax())
        raise UserError(
            f"has '{cells[position]}' in {context.locate(position)}, which is no number with the decimal "
            f"mark '{mark}'. Correct it, or the option decimal."
        )
    values = pd.Series(_with_mark(cells, mark), index=cells.index)
    grouped = cells.str.contains("," if mark == "." else ".", regex=False).to_numpy(dtype=bool)
    if not context.decimal and 0 < grouped.mean() < 0.2 and values[~grouped].abs().max() < 100:
        position = int(cells.index[grouped.argmax()])
        remarks.append(
            f"has '{cells[position]}' in {context.locate(position)}, read as {values[position]:g}. Check it."
        )
    return values, remarks


def plain_floats(cells: pd.Series, decimal: str | None) -> np.ndarray | None:
    """The column as floats if it holds only plain, unambiguous numbers, blanks and NA; else None. A fast path."""
    start = cells.head(100).str.strip()
    if decimal == "," or not matches(start, f"{_PLAIN}|NA|").all():
        return None
    if "." not in evident_marks(start) and cells.str.contains(".", regex=False).any():
        return None
    try:
        cells = cells.str.strip()
        return _floats(cells.mask(cells.isin(["", "NA"])))
    except pa.ArrowInvalid:
        return None


def rough_numbers(cells: pd.Series, decimal: str | None, marks: frozenset[str]) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's number or NaN, and a mask of the cells that are neither numbers nor missing.

    The result serves only to tell data rows from others, so nothing is refused.
    """
    if (floats := plain_floats(cells, decimal)) is not None:
        return floats, np.zeros(len(cells), dtype=bool)
    evident = set(evident_marks(tidy(cells.head(200)))) or marks
    mark = decimal or ("," if evident == {","} else ".")
    values, has_text = np.full(len(cells), np.nan), np.zeros(len(cells), dtype=bool)
    cells = cells.str.strip()
    if mark == ".":
        plain = matches(cells, _PLAIN).to_numpy()
        values[plain] = _floats(cells[plain])
        cells = cells[~plain]
    cells = tidy(cells).str.replace(f"{FLAG}$|{CURRENCY}|%", "", regex=True).str.strip()
    cells = cells.str.replace(rf"^\(({_DIGITS})\)$", r"-\1", regex=True)
    cells = cells[~cells.str.lower().isin(MISSING_NUMBER)]
    valid = matches(cells, _PATTERNS[mark]).to_numpy()
    values[cells.index[valid]] = _with_mark(cells[valid], mark)
    has_text[cells.index[~valid]] = True
    return values, has_text
