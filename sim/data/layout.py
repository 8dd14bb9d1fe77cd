"""Finding the table among the rows of a file: below any title, above any footnote."""

import re
import unicodedata
from dataclasses import dataclass

from sim.data.delimited import Row
from sim.data.numbers import MISSING_NUMBER
from sim.errors import UserError

_NUMBER = re.compile(r"\s*[-+−]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?\s*")
_FOOTER = re.compile(
    r"\s*((grand )?(totals?|sum|mean|average|median|sd|st(d|andard)\.? ?dev\w*\.?)\s*(\(.*\))?:?"
    r"|(source|note)s?:.*)\s*",
    flags=re.I,
)


@dataclass(frozen=True)
class Layout:
    names: list[str]
    rows: list[Row]
    notes: list[str]


def clean_name(name: object) -> str:
    return " ".join(unicodedata.normalize("NFC", str(name)).replace("\u200b", "").split())


def _filled(cells: list[str]) -> int:
    return sum(1 for cell in cells if cell.strip())


def _numbers(cells: list[str]) -> int:
    return sum(1 for cell in cells if _NUMBER.fullmatch(cell))


def _header_position(rows: list[Row]) -> int:
    """The row with most words among those above the first full row of data."""
    width = sorted(_filled(cells) for _, cells in rows[:200])[min(len(rows), 200) * 3 // 4]
    best, most_words = 0, -1
    for position, (_, cells) in enumerate(rows[:50]):
        if _filled(cells) < min(width, max(2, width / 2)) or (cells[0].startswith("#") and len(cells) < width):
            continue
        words = sum(cell.strip().lower() not in MISSING_NUMBER for cell in cells) - _numbers(cells)
        if words > most_words or (words == most_words and rows[best][1][0].startswith("#")):
            best, most_words = position, words
        elif _numbers(cells) and _filled(cells) >= width:
            break
    return best


def _without_footer(rows: list[Row], width: int) -> tuple[list[Row], list[str]]:
    end = len(rows)
    notes: list[str] = []
    while end > 1 and width > 1:
        line, cells = rows[end - 1]
        # A word that also stands higher in its column is a category, not a label.
        labels = [
            c
            for j, c in enumerate(cells)
            if _FOOTER.fullmatch(c) and not any(r[j : j + 1] == [c] for _, r in rows[: end - 1])
        ]
        first = next(cell for cell in labels + cells if cell.strip())
        footnote = not _numbers(cells) and (_filled(cells) == 1 or len(cells) < width)
        if not (footnote or labels):
            break
        notes.insert(0, f"Line {line} ('{first.strip()[:40]}') is read as a footer, not as data.")
        end -= 1
    return rows[:end], notes


def find_table(rows: list[Row], header: int | None) -> Layout:
    if len(rows) < 2:
        raise UserError("there are no rows of data under a header. Check that it is the right file.")
    lines = [line for line, _ in rows]
    if header is not None and header not in lines[:-1]:
        raise UserError(f"line {header} is empty or has no data under it. Correct the option header.")
    position = _header_position(rows) if header is None else lines.index(header)
    line, cells = rows[position]
    if header is None and _numbers(cells) == _filled(cells):
        raise UserError(f"line {line} holds numbers, not column names. Add names, or set the option header.")
    names = [clean_name(cell) for cell in cells]
    body, notes = _without_footer(rows[position + 1 :], len(names))
    if position:
        notes.insert(0, f"Line {line} is read as the header; the option header chooses another.")
    if body and _has_row_names(body, len(names)):
        names.insert(0, "")
    named = max(index for index, name in enumerate(names) if name) + 1
    for number, values in body:
        if len(values) != len(names) and (len(values) < named or _filled(values[len(names) :])):
            raise UserError(
                f"line {number} has {len(values)} cells, but the header on line {line} has {len(names)}. "
                "Correct the line, or set the option sep or header."
            )
    return Layout(names[:named], body, notes)


def _has_row_names(body: list[Row], width: int) -> bool:
    """R's write.table leaves the column of row names out of the header."""
    if any(len(cells) != width + 1 for _, cells in body) or not any(cells[-1].strip() for _, cells in body):
        return False
    return len({cells[0] for _, cells in body}) == len(body)
