"""From a column of text to numbers, without guessing."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from sim.errors import UserError

# In a column of words, 'none' or '-' may be a category, so fewer spellings mean missing there.
MISSING_TEXT = {"", "na", "n/a", "nan", ".", "#n/a", "#na", "<na>", "null", "\\n"}
MISSING_NUMBER = (
    MISSING_TEXT
    | {"-", "--", "–", "—", "..", "...", "?", "none", "nil", "missing", "n.a.", "n.a", "-nan"}
    | {"#null!", "#div/0!", "#value!", "#num!", "#ref!"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
)


def _pattern(decimal: str, group: str) -> str:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{group} '’][0-9]{{3}})+)"
    return rf"[-+]?(?:{whole}(?:[{decimal}][0-9]*)?|[{decimal}][0-9]+)(?:[eE][-+]?[0-9]+)?"


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def tidy(cells: pd.Series) -> pd.Series:
    spaced = cells.str.replace("[\u00a0\u202f\u2009]", " ", regex=True).str.replace("\u200b", "")
    return spaced.str.strip().str.replace("−", "-")


def readings(cells: pd.Series) -> dict[str, pd.Series]:
    """For each decimal mark, the cells that are numbers under it."""
    return {mark: cells.str.fullmatch(pattern).astype(bool) for mark, pattern in _PATTERNS.items()}


def evident_marks(valid: dict[str, pd.Series]) -> dict[str, pd.Series]:
    """The decimal marks that some cell admits alone, with those cells."""
    alone = {".": valid["."] & ~valid[","], ",": valid[","] & ~valid["."]}
    return {mark: where for mark, where in alone.items() if where.any()}


def decimal_mark(
    cells: pd.Series, separator: str | None, elsewhere: Callable[[], set[str]], locate: Callable[[int], str]
) -> str:
    """The column's decimal mark, from its own cells or else from the other columns."""
    evident = evident_marks(readings(cells))
    if len(evident) == 2:
        point, comma = (int(evident[mark].idxmax()) for mark in ".,")
        raise UserError(
            f"mixes decimal marks: '{cells[point]}' in {locate(point)} and '{cells[comma]}' in "
            f"{locate(comma)}. Use one throughout."
        )
    if evident:
        return next(iter(evident))
    has_comma, has_point = cells.str.contains(",", regex=False), cells.str.contains(".", regex=False)
    if not has_comma.any() and (not has_point.any() or separator is None):
        return "."
    # Beside a bare 769, 1.154 looks like thousands, whatever the other columns say.
    looks_grouped, used = cells.str.fullmatch("-?[0-9]{3}").any(), "," if has_comma.any() else "."
    marks = elsewhere() or ({"."} if used == "." and separator != ";" else set())
    if len(marks) == 1 and not (looks_grouped and used in marks):
        return marks.pop()
    if used == "." and separator == "," and not looks_grouped:
        return "."
    position = int((has_comma | has_point).idxmax())
    raise UserError(
        f"has '{cells[position]}' in {locate(position)}, which could be a decimal or a number of thousands. "
        "Set the option decimal to '.' or ','."
    )


def to_floats(cells: pd.Series, mark: str) -> np.ndarray:
    grouping = "[, '’]" if mark == "." else "[. '’]"
    plain = cells.str.replace(grouping, "", regex=True).str.replace(",", ".")
    return plain.to_numpy(dtype=object).astype(float)
