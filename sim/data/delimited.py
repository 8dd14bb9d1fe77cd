"""Delimited text as a `Grid`.

pyarrow parses just the columns that are asked for, a few megabytes at a time. A file that it would not read as
people mean it, because of its encoding, separator or quotes, is first rewritten as UTF-8 with regular quoting.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, suppress
from itertools import chain, islice
from typing import IO

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import csv as arrow_csv

from sim.data.archives import scratch_file
from sim.data.grid import TEXT
from sim.data.row_index import IrregularFile, RowIndex, index_rows
from sim.data.text import Lines
from sim.errors import UserError

# In order of preference: a file with decimal commas also splits evenly at its commas.
_SEPARATORS = "\t;|,"
_SEP_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t]*', flags=re.I)
_CHUNK_BYTES = 2**23
_BYTES_FOR_A_THREAD = 2**20


class _StrayQuote(UserError):
    """The error for a line with a stray or unclosed quotation mark."""

    pass


def _reader(lines: Iterable[str], separator: str, *, strict: bool) -> Iterator[list[str]]:
    """A csv reader of the lines. If the separator is a space, any run of spaces and tabs separates cells."""
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" ") for line in lines)
    elif strict:
        # Spaces after a closing quote are harmless, and the strict reader would refuse them.
        lines = (re.sub(rf'" +(?={re.escape(separator)}|$)', '"', line) for line in lines)
    return csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True, strict=strict)


def _evenness(lines: list[str], separator: str) -> float:
    """The largest share of the rows that `separator` splits into the same number of cells, two or more."""
    if not any(separator in line for line in lines):
        return 0.0
    try:
        counts = Counter(len(cells) for cells in _reader(lines, separator, strict=False))
    except csv.Error:
        return 0.0
    return max((rows / counts.total() for width, rows in counts.items() if width > 1), default=0.0)


def _guess_separator(lines: Iterable[str]) -> str:
    """The separator that splits the first lines of a file most evenly, or a comma if none does so well."""
    sample, characters = [], 0
    for line in islice(filter(str.strip, lines), 300):
        sample.append(line)
        characters += len(line)
        if characters > 200_000 and len(sample) >= 10:
            break
    scores, spaces = {mark: _evenness(sample, mark) for mark in _SEPARATORS}, _evenness(sample, " ")
    if spaces > scores[","] and not re.search(r"(?<!\d),|,(?!\d)", "\n".join(sample)):
        scores[","] = 0.0  # they are decimal commas
    best = max(scores.values())
    if best < 0.5 <= spaces:
        return " "
    # A title, or R's header without a cell for row names, lowers the true separator's score a little.
    return next(mark for mark in _SEPARATORS if scores[mark] >= best - 0.02) if best >= 0.2 else ","


def _regular_rows(lines: Iterable[str], separator: str, mark: str, *, quoting: bool) -> Iterator[str]:
    """The file's rows with regular quoting and the delimiter `mark` between cells, each on its original line."""
    numbered = enumerate(lines, start=1)
    for number, line in numbered:
        if '"' not in line and separator == " ":
            yield mark.join(line.split())
        elif '"' not in line and separator == mark:
            yield line
        else:
            following = chain([line], (text for _, text in numbered))
            try:
                cells = next(_reader(following, separator, strict=True)) if quoting else line.split(separator)
            except csv.Error:
                raise _StrayQuote(f"line {number} has a stray or unclosed quotation mark. Correct it.") from None
            yield mark.join('"' + cell.replace('"', '""') + '"' for cell in cells)


def _rewrite(copy: IO[bytes], lines: Iterable[str], separator: str, mark: str, *, quoting: bool = True) -> None:
    """Overwrite `copy` with the lines as UTF-8, regularly quoted and with the delimiter `mark` between cells."""
    copy.seek(0)
    copy.truncate()
    try:
        for row in _regular_rows(lines, separator, mark, quoting=quoting):
            copy.write(row.replace("\x1a", "").encode(errors="replace") + b"\n")
    except _StrayQuote:
        if separator != "\t":
            raise
        # Many programs write tabs without any quoting, so that a quotation mark is just a character.
        _rewrite(copy, lines, separator, mark, quoting=False)


class DelimitedGrid:
    """The cells of a delimited text file, such as CSV, read on demand through an index of its rows."""

    def __init__(self, lines: Lines, separator: str | None, files: ExitStack) -> None:
        """Index the file's rows, first rewriting an irregular file to a temporary copy that `files` will close."""
        declared = _SEP_DECLARATION.fullmatch(next(iter(lines), ""))
        separator = separator or (declared[1] if declared and declared[1] != '"' else _guess_separator(lines))
        self.separator: str | None = separator
        self._mark = separator if separator.isascii() and separator.isprintable() and separator != " " else "\t"
        self._file, first_line = lines.file, 2 if declared else 1
        index: RowIndex | None = None
        if separator == self._mark and lines.encoding in (None, "utf-8"):
            with suppress(IrregularFile):
                index = index_rows(self._file, self._mark, first_line)
        if index is None:
            self._file = files.enter_context(scratch_file())
            _rewrite(self._file, lines, separator, self._mark)
            try:
                index = index_rows(self._file, self._mark, first_line)
            except IrregularFile:
                raise UserError("a cell runs over thousands of lines. Check its quotation marks.") from None
        self.lines, self.widths, self.after_gap = index.lines, index.widths, index.after_gap
        self._starts, self._stops = index.starts, index.stops

    def _bytes(self, first: int, last: int, most: int | None = None) -> bytes:
        """The bytes of the rows from `first` to `last` inclusive, or only the first `most` bytes."""
        start = self._file.seek(self._starts.item(first))
        size = self._stops.item(last) - start
        return self._file.read(min(size, most or size))

    def row(self, position: int, most: int | None = None) -> list[str]:
        text = self._bytes(position, position).decode().rstrip("\r\n")
        if '"' not in text:
            return text.split(self._mark, most or -1)[:most]
        try:
            return next(csv.reader([text], delimiter=self._mark))[:most]
        except csv.Error:
            raise UserError(f"line {self.lines[position]} has a cell too long to be data. Check its quotes.") from None

    def _first_cells(self, position: int, count: int) -> bytes:
        """The first `count` cells of a long row as delimited bytes, which spares pyarrow from parsing the rest."""
        mark = self._mark.encode()
        cells = self._bytes(position, position, 40 * count).split(mark, count)
        start = mark.join(cells[:count])
        if len(cells) > count and (b'"' not in start or all(cell.count(b'"') % 2 == 0 for cell in cells[:count])):
            return start
        quoted = ['"' + cell.replace('"', '""') + '"' for cell in self.row(position, count)]
        return self._mark.join(quoted + [""] * (count - len(quoted))).encode()

    def _padded_rows(self, positions: np.ndarray, needed: int) -> tuple[bytes, int]:
        """The rows at `positions` as bytes, padded or cut to one width of at least `needed` cells, and that width."""
        widths = self.widths[positions]
        width, mark = max(widths.max(), needed), self._mark.encode()
        if width > 50 * needed:
            return b"\n".join(self._first_cells(at, needed) for at in positions.tolist()) + b"\n", needed
        if (widths == width).all() and (self._stops[positions[:-1]] == self._starts[positions[1:]]).all():
            return self._bytes(positions[0], positions[-1]), width
        padded = (self._bytes(at, at).rstrip(b"\r\n") + mark * (width - self.widths[at]) for at in positions.tolist())
        return b"\n".join(padded) + b"\n", width

    def _parsed(self, positions: np.ndarray, wanted: Sequence[int]) -> pa.Table:
        """The `wanted` columns of the rows at `positions`, parsed by pyarrow into a table of text."""
        content, width = self._padded_rows(positions, max(wanted) + 1)
        names = [str(j) for j in wanted]
        block = _BYTES_FOR_A_THREAD + 6 * int((self._stops[positions] - self._starts[positions]).max())
        return arrow_csv.read_csv(
            pa.BufferReader(content if b"\n" in content else content + b"\n"),
            arrow_csv.ReadOptions(
                column_names=map(str, range(width)), block_size=block, use_threads=len(content) > block
            ),
            arrow_csv.ParseOptions(delimiter=self._mark, newlines_in_values=b'"' in content, ignore_empty_lines=False),
            arrow_csv.ConvertOptions(include_columns=names, column_types=dict.fromkeys(names, pa.large_string())),
        )

    def columns(self, positions: np.ndarray, wanted: Sequence[int]) -> list[pd.Series]:
        cuts = np.flatnonzero(np.diff(self._starts[positions] // _CHUNK_BYTES)) + 1
        table = pa.concat_tables(self._parsed(chunk, wanted) for chunk in np.split(positions, cuts))
        return [pd.Series(column, dtype=TEXT) for column in table.columns]
