"""Delimited text as numbered rows of cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice

from sim.errors import UserError

Row = tuple[int, list[str]]  # the line where the row starts, and its cells
# In order of preference: a file with decimal commas also splits evenly at its commas.
_SEPARATORS = "\t;|, "


def _rows(text: str, separator: str, *, strict: bool) -> Iterator[Row]:
    if separator == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    if strict:
        # Spaces after a closing quote are harmless, and the strict reader would refuse them.
        text = re.sub(rf'" +(?={re.escape(separator)}|$)', '"', text, flags=re.M) if separator != " " else text
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise UserError(f"line {line} has a stray or unclosed quotation mark. Correct it in the file.") from None


def _evenness(text: str, separator: str) -> float:
    """The share of the first rows that split into the same number of cells, if more than one."""
    counts = Counter(len(cells) for _, cells in islice(_rows(text, separator, strict=False), 200))
    width, rows = counts.most_common(1)[0] if counts else (0, 0)
    return rows / counts.total() if width > 1 else 0.0


def split(text: str, separator: str | None) -> tuple[list[Row], str]:
    """The rows that are not empty, and the separator."""
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', text, flags=re.I):
        separator, text = separator or declared[1], text[declared.end() :]
    if separator is None:
        scores = {candidate: _evenness(text[:500_000], candidate) for candidate in _SEPARATORS}
        # A title, or R's short header, costs the true separator a row or two; spaces are the last resort.
        marks = [mark for mark in _SEPARATORS[:-1] if scores[mark] >= 0.5]
        best = max((scores[mark] for mark in marks), default=0)
        spaced = " " if scores[" "] >= 0.5 else ","
        separator = next((mark for mark in marks if scores[mark] >= best - 0.02), spaced)
    try:
        return list(_rows(text, separator, strict=True)), separator
    except UserError:
        if separator != "\t":
            raise
    # Many programs write tabs without any quoting, so that a quotation mark is just a character.
    return [(line, row.split("\t")) for line, row in enumerate(text.split("\n"), start=1) if row.strip()], separator
