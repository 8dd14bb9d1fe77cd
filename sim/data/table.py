"""`Table`: data whose columns are read and interpreted when asked for, so that an unused one is never at fault."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from sim import limits
from sim.data.columns import Column
from sim.data.numbers import Setting
from sim.data.options import ReadOptions
from sim.data.text import clean_name
from sim.errors import UserError, unknown

Reader = Callable[[Sequence[int]], list[pd.Series]]


@dataclass
class Table:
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
    # Only for text files and sheets, whose cells have no types:
    lines: np.ndarray | None = None
    first_row: Sequence[str] = ()
    separator: str | None = None
    marks: frozenset[str] = frozenset()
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
        return f"row {position + 1}" + ("" if self.lines is None else f" (line {self.lines[position]})")

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def find(self, name: str) -> int | None:
        """The column of that name; failing that, the only one that differs in case, or has it in a second header."""
        wanted = clean_name(name)
        matches = [j for j, own in enumerate(self.names) if own == wanted]
        matches = [j for j in matches if j not in self.index_columns] or matches
        matches = matches or [j for j, own in enumerate(self.names) if own.casefold() == wanted.casefold()]
        if len(matches) > 1:
            found = " and ".join(f"'{self.names[j]}' (column {j + 1})" for j in matches[:3])
            raise UserError(f"{self.source}: '{name}' could be {found}. Spell it exactly, or rename one.")
        if not matches and wanted in self.further_names:
            return self.further_names[wanted][0]
        return matches[0] if matches else None

    def position(self, name: str) -> int:
        """As `find`, but a name that is not there is an error."""
        position = self.find(name)
        if position is None:
            raise self._unknown(name)
        if self.names[position] != clean_name(name):
            self.note(f"'{name}' is read as the column '{self.names[position]}'.")
        return position

    def _unknown(self, name: str) -> UserError:
        message = str(unknown("column", name, filter(None, self.names), self.source))
        if line := self.names_elsewhere().get(clean_name(name)):
            return UserError(f"{self.source}: '{name}' is in line {line}. Set the option header to {line}.")
        if self.lines is not None and "Choose from" in message:
            message += " If those are not its columns, set the option header or sep."
        return UserError(message)

    def fetch(self, positions: Iterable[int]) -> None:
        """Read several columns in one pass over the file."""
        wanted = sorted(set(positions) - self._cells.keys())
        if wanted:
            self._cells.update(zip(wanted, self.read(wanted), strict=True))

    def cells(self, position: int) -> pd.Series:
        self.fetch([position])
        return self._cells[position]

    @contextmanager
    def _interpreting(self, name: str) -> Iterator[Column]:
        position = self.position(name)
        setting = Setting(self.options.decimal, self.separator, self.marks, self.locate)
        column, own = Column(self.cells(position), self.lines is None, self.options, setting), self.names[position]
        try:
            if position in self.unreadable:
                raise UserError(self.unreadable[position])
            yield column
        except UserError as problem:
            raise UserError(f"{self.source}: column '{own}' {problem}") from None
        for remark in filter(None, [self.remarks.get(position), *column.remarks]):
            self.note(f"'{own}' {remark}")

    def column(self, name: str, *, words_allowed: bool = False) -> pd.Series:
        """Floats, dates or categories. Words among numbers are an error unless `words_allowed`."""
        with self._interpreting(name) as column:
            return column.values(words_allowed=words_allowed)

    def numeric(self, name: str) -> np.ndarray:
        with self._interpreting(name) as column:
            return column.numbers().to_numpy()

    def groups(self, name: str) -> tuple[np.ndarray, list[Any]]:
        """Each row's group, numbered from 0 or NaN, and the groups' labels. Long ids, and 1.1 and 1.10, stay apart."""
        codes, labels = pd.factorize(self.column(name, words_allowed=True), sort=True)
        return np.where(codes < 0, np.nan, codes), list(labels)

    def order(self, name: str) -> pd.Series:
        """Dates or floats to sort the rows by."""
        with self._interpreting(name) as column:
            return column.order()
