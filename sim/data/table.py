"""`Table`: data whose columns are read and converted on demand, so that an unused column never causes an error."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sim import limits
from sim.data.columns import ColumnReader
from sim.data.numbers import ColumnContext
from sim.data.options import ReadOptions
from sim.data.text import clean_name
from sim.errors import UserError, unknown

Reader = Callable[[Sequence[int]], list[pd.Series]]


@dataclass
class Table:
    """A data set whose columns are read and converted on demand, with `notes` for the user on how they were read."""

    source: str
    names: list[str]
    rows: int
    read: Reader  # the cells of some columns, each indexed from 0
    options: ReadOptions
    notes: list[str] = field(default_factory=list)
    # Columns that name the rows, such as a DataFrame's index. They are no regressors unless asked for.
    index_columns: set[int] = field(default_factory=set)
    value_labels: dict[int, dict[float, str]] = field(default_factory=dict)
    remarks: dict[int, str] = field(default_factory=dict)  # to be noted if the column is used
    unreadable: dict[int, str] = field(default_factory=dict)  # why a column cannot be used, if it is asked for
    chosen_rows: np.ndarray | None = None  # a mask, outside which every value counts as missing
    # Only for text files and sheets, whose cells have no types:
    lines: np.ndarray | None = None
    first_row: Sequence[str] = ()
    separator: str | None = None
    marks: frozenset[str] = frozenset()  # the decimal marks in use
    further_names: dict[str, tuple[int, int]] = field(default_factory=dict)  # the column, and the name's line
    names_elsewhere: Callable[[], dict[str, int]] = dict
    _cells: dict[int, pd.Series] = field(default_factory=dict, repr=False)

    def __post_init__(self) -> None:
        if not self.names or self.rows == 0:
            raise UserError(f"{self.source} has no rows of data. Check that it is the right one.")
        if self.rows > limits.ROWS:
            raise UserError(f"{self.source} has {self.rows:,} rows; the limit is {limits.ROWS:,}. Take a sample.")

    def __len__(self) -> int:
        return self.rows

    def locate(self, position: int) -> str:
        """A row's place in words for a message, such as 'row 3 (line 5)'. `position` counts from 0."""
        return f"row {position + 1}" + ("" if self.lines is None else f" (line {self.lines[position]})")

    def note(self, text: str) -> None:
        """Add a note for the user on how the data were read, unless it is there already."""
        if text not in self.notes:
            self.notes.append(text)

    def find(self, name: str) -> int | None:
        """The index of the column called `name`, or None. An ambiguous name raises UserError.

        Without an exact match, case is ignored, and then the names in any second header row are tried.
        """
        wanted = clean_name(name)
        matches = [j for j, header in enumerate(self.names) if header == wanted]
        matches = [j for j in matches if j not in self.index_columns] or matches
        matches = matches or [j for j, header in enumerate(self.names) if header.casefold() == wanted.casefold()]
        if len(matches) > 1:
            found = " and ".join(f"'{self.names[j]}' (column {j + 1})" for j in matches[:3])
            raise UserError(f"{self.source}: '{name}' could be {found}. Spell it exactly, or rename one.")
        if not matches and wanted in self.further_names:
            return self.further_names[wanted][0]
        return matches[0] if matches else None

    def position(self, name: str) -> int:
        """The index of the column called `name`. An unknown name raises UserError, and an inexact match is noted."""
        position = self.find(name)
        if position is None:
            raise self._unknown(name)
        if self.names[position] != clean_name(name):
            self.note(f"'{name}' is read as the column '{self.names[position]}'.")
        return position

    def _unknown(self, name: str) -> UserError:
        """The error for an unknown column name. It suggests a similar name, or another line as the header row."""
        message = str(unknown("column", name, filter(None, self.names), self.source))
        if line := self.names_elsewhere().get(clean_name(name)):
            return UserError(f"{self.source}: '{name}' is in line {line}. Set the option header to {line}.")
        if self.lines is not None and "Choose from" in message:
            message += " If those are not its columns, set the option header or sep."
        return UserError(message)

    def fetch(self, positions: Iterable[int]) -> None:
        """Read and cache the cells of several columns in one pass over the file."""
        wanted = sorted(set(positions) - self._cells.keys())
        if wanted:
            self._cells.update(zip(wanted, self.read(wanted), strict=True))

    def cells(self, position: int) -> pd.Series:
        """The unconverted cells of the column at `position`, which are read once and cached."""
        self.fetch([position])
        return self._cells[position]

    @contextmanager
    def _interpreting(self, name: str) -> Iterator[ColumnReader]:
        """Yield a reader for the named column, and put the column's name before the reader's errors and remarks."""
        position = self.position(name)
        context = ColumnContext(self.options.decimal, self.separator, self.marks, self.locate)
        column = ColumnReader(self.cells(position), self.lines is None, self.options, context)
        try:
            if position in self.unreadable:
                raise UserError(self.unreadable[position])
            yield column
        except UserError as problem:
            raise UserError(f"{self.source}: column '{self.names[position]}' {problem}") from None
        for remark in filter(None, [self.remarks.get(position), *column.remarks]):
            self.note(f"'{self.names[position]}' {remark}")

    def in_chosen_rows(self, values: pd.Series) -> pd.Series:
        """A value for each row, made missing outside `chosen_rows`."""
        return values if self.chosen_rows is None else values.where(self.chosen_rows)

    def column(self, name: str, *, words_allowed: bool = False) -> pd.Series:
        """The named column as floats, dates or categories. Words among numbers are an error unless `words_allowed`."""
        with self._interpreting(name) as column:
            return self.in_chosen_rows(column.values(words_allowed=words_allowed))

    def numeric(self, name: str) -> np.ndarray:
        """The named column as an array of floats, with NaN for missing. Raises UserError if it is not numeric."""
        with self._interpreting(name) as column:
            return self.in_chosen_rows(column.numbers()).to_numpy()

    def groups(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """Each row's group in the named column, numbered from 0 or NaN if missing, and the groups' labels.

        Labels that would merge as floats, such as long identifiers or 1.1 and 1.10, stay distinct.
        """
        codes, labels = pd.factorize(self.column(name, words_allowed=True), sort=True)
        return np.where(codes < 0, np.nan, codes), list(labels)

    def order(self, name: str) -> pd.Series:
        """The named column as dates or floats by which to sort the rows."""
        with self._interpreting(name) as column:
            return self.in_chosen_rows(column.order())
