"""Which rows under the header are data. A row is left out for not fitting its columns, or for summarising them."""

import re
from collections import Counter
from collections.abc import Iterable
from functools import cache

import numpy as np

from sim.data.cells import Kind, kind_of
from sim.data.grid import Grid
from sim.data.header import COLUMNS_LOOKED_AT, are_years, filled, numbers_in
from sim.data.numbers import marks_among, rough_numbers
from sim.data.options import ReadOptions, among
from sim.data.summary_rows import is_labelled_as_a_summary, summary_rows
from sim.data.text import clean_name
from sim.errors import UserError

# The same few columns decide for every model, so that all are fitted to the same rows.
_COLUMNS_IN_EVIDENCE = 8
_MOST_LINES_OF_UNITS = 12
_MOST_NOTES_OF_A_KIND = 4
_CODE = re.compile(r"\s*[0-9]{1,2}(\.0+)?\s*")
_CREDIT = re.compile(r"\s*(sources?|notes?|quelle|fuente|fonte)\s*:", flags=re.I)

UNITS = "it does not fit its columns, like a line of units or codes"
FOOTER = "it is read as a footer"
HEADING = "it is read as a heading or comment"
REPEAT = "it repeats the header"


class Body:
    """`positions` are the grid's rows of data, and `notes` say what became of the others."""

    def __init__(self, grid: Grid, header: int, names: list[str], options: ReadOptions) -> None:
        self.grid, self.header, self.names, self.options = grid, header, names, options
        self.named = max(j for j, name in enumerate(names) if name) + 1
        self.cells = cache(grid.row)
        self.left_out: dict[int, str] = {}
        self.notes: list[str] = []
        self.marks: frozenset[str] = frozenset()
        below = np.arange(header + 1, len(grid.lines))
        for option in ("keep", "skip"):
            for first, last in getattr(options, option):
                if not among(grid.lines[below], ((first, last),)).any():
                    raise UserError(f"line {first} is empty, or not under the header. Correct the option {option}.")
        below = below[~among(grid.lines[below], options.skip)]
        self.kept = set(below[among(grid.lines[below], options.keep)].tolist())
        self.positions = self._data_among(below) if len(below) else below
        self._refuse_ragged_rows()
        self._note_rows_left_out()

    def _data_among(self, below: np.ndarray) -> np.ndarray:
        self._study_columns(below)
        values, other = self._evidence(below)
        start = self._lines_of_units(below)
        stop = self._end_of_table(below, values, other, start)
        inside = np.arange(start, stop)[~np.isin(below[start:stop], list(self.left_out))]
        self._find_summaries(below[inside], values[inside])
        data = below[start:stop][~np.isin(below[start:stop], list(self.left_out))]
        return np.union1d(data, list(self.kept)).astype(int)

    def _study_columns(self, below: np.ndarray) -> None:
        """What most cells of each column are, and the decimal marks in use."""
        wide_enough = below[self.grid.widths[below] >= self.named][:100]
        # The first stretch alone, as another table may follow it.
        gaps = np.flatnonzero(self.grid.after_gap[wide_enough][3:])
        stretch = wide_enough[: gaps[0] + 3] if len(gaps) else wide_enough
        self.sample = [self.grid.row(at, min(self.named, COLUMNS_LOOKED_AT)) for at in stretch]
        self.kinds: dict[int, Kind] = {}
        for j, column in enumerate(zip(*self.sample, strict=True)):
            counts = Counter(kind for kind in map(kind_of, column) if kind != "missing")
            if counts["number"] + counts["date"] > counts["word"]:
                self.kinds[j] = "number" if counts["number"] >= counts["date"] else "date"
        self.marks = marks_among(cell for cells in self.sample for cell in cells)

    def _evidence(self, below: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The numbers in a few columns of every row, and whether the row has something else in them."""
        wanted = [j for j, kind in self.kinds.items() if kind == "number"][:_COLUMNS_IN_EVIDENCE]
        values, other = np.empty((len(below), len(wanted))), np.zeros(len(below), dtype=bool)
        for j, cells in enumerate(self.grid.columns(below, wanted) if wanted else []):
            values[:, j], words = rough_numbers(cells, self.options.decimal, self.marks)
            other |= words
        return np.where(np.isfinite(values), values, np.nan), other

    def _fit(self, at: int) -> tuple[list[int], list[int]]:
        """The columns of numbers or dates in which the row has one, and those in which it has a word."""
        cells, codes = self.cells(at), {code.lower() for code in self.options.na}
        kinds = {j: kind_of(cells[j]) for j in self.kinds if j < len(cells) and cells[j].strip().lower() not in codes}
        fitting = [j for j, kind in kinds.items() if kind in ("number", "date")]
        return fitting, [j for j, kind in kinds.items() if kind == "word"]

    def _is_text(self, at: int) -> bool:
        fitting, words = self._fit(at)
        return not fitting and (bool(words) or self.grid.widths[at] < self.named)

    def _codes(self, at: int) -> list[int]:
        """If all the row's numbers are small and whole, the columns in which that is unusual."""
        columns = [j for j in self._fit(at)[0] if self.kinds[j] == "number"]
        if not all(_CODE.fullmatch(self.cells(at)[j]) for j in columns):
            return []
        return [j for j in columns if np.mean([bool(_CODE.fullmatch(cells[j])) for cells in self.sample]) < 0.5]

    def _lines_of_units(self, below: np.ndarray) -> int:
        """How many rows at the top are no data."""
        for count, at in enumerate(below[: min(_MOST_LINES_OF_UNITS, len(below) - 1)].tolist()):
            fitting, words = self._fit(at)
            dated = [j for j, kind in self.kinds.items() if kind == "date" or (j == 0 and self._first_column_rises())]
            lacks_its_date = any(j not in fitting for j in dated)
            if len(words) > len(fitting) or (lacks_its_date and (self._codes(at) or not fitting)):
                self.left_out[at] = UNITS
            elif self._is_text(at):
                self.left_out[at] = HEADING
            else:
                digits = [j for j in self._codes(at) if re.fullmatch("[1-9]", self.cells(at)[j].strip())]
                if sum(self._has_fractions(j) for j in digits) > 1:
                    self._doubt(at, "has only small whole numbers, as a line of codes would")
                return count
        return len(self.left_out)

    def _has_fractions(self, column: int) -> bool:
        return bool(np.mean([bool(re.search("[.,]0*[1-9]", cells[column])) for cells in self.sample]) > 0.7)

    def _first_column_rises(self) -> bool:
        """Whether it counts years or rows, so that every row of data has a number there."""
        first = [cells[0].strip() for cells in self.sample]
        numbers = [int(cell) for cell in first if re.fullmatch("[0-9]{1,18}", cell)]
        return len(numbers) > max(3, len(first) / 2) and bool(np.mean(np.diff(numbers) >= 0) > 0.8)

    def _repeats_header(self, at: int) -> bool:
        return [clean_name(cell) for cell in self.cells(at)[: self.named]] == self.names[: self.named]

    def _could_be_a_header(self, at: int) -> bool:
        cells = self.cells(at)[:COLUMNS_LOOKED_AT]
        if are_years(numbers_in(self.names[:COLUMNS_LOOKED_AT])) and are_years(numbers_in(cells)):
            return True
        return len(cells) > 1 and filled(cells[1:]) > 0 and self._is_text(at) and not numbers_in(cells)

    def _is_footer(self, at: int) -> bool:
        cells, fitting = self.cells(at), self._fit(at)[0]
        if self._is_text(at) or (not fitting and filled(cells) == 1 and self.named > 1):
            return True
        return bool(_CREDIT.match(cells[0])) and len(fitting) < len(self.kinds)

    def _end_of_table(self, below: np.ndarray, values: np.ndarray, other: np.ndarray, start: int) -> int:
        """Where a footer or another table begins. Headings on the way there are left out."""
        stop = len(below)
        if not self.kinds:
            return stop
        short, has_numbers = self.grid.widths[below] < self.named, np.isfinite(values).any(axis=1)
        last_full_row = np.flatnonzero(has_numbers & ~short).max(initial=start)
        suspects = short | (other & ~has_numbers) | self.grid.after_gap[below]
        if are_years(numbers_in(self.names[:COLUMNS_LOOKED_AT])):
            suspects |= np.nan_to_num(np.abs(values - 1850), nan=0).max(axis=1, initial=0) < 350
        for place in (np.flatnonzero(suspects[start + 1 :]) + start + 1).tolist():
            at, previous = int(below[place]), int(below[place - 1])
            apart = self.grid.after_gap[at] or self.left_out.get(previous) == HEADING
            if apart and place < last_full_row and self._could_be_a_header(at):
                stop = self._another_table(below, place)
                break
            if apart and place > last_full_row and short[place] and (self._is_text(at) or place + 1 < stop):
                stop = place
                self.left_out |= dict.fromkeys(below[place:].tolist(), FOOTER)
                break
            if self._repeats_header(at):
                self.left_out[at] = REPEAT
            elif self._is_text(at) and (filled(self.cells(at)) == 1 or self.cells(at)[0].startswith("#")):
                self.left_out[at] = HEADING
        while stop > start + 1 and self._is_footer(int(below[stop - 1])):
            stop -= 1
            self.left_out[int(below[stop])] = FOOTER
        return stop

    def _another_table(self, below: np.ndarray, place: int) -> int:
        """Note the table whose header is at `place`, and return where its title starts."""
        line = self.grid.lines[below[place]]
        while self.left_out.get(int(below[place - 1])) == HEADING:
            place -= 1
            del self.left_out[int(below[place])]
        if not self.kept.issuperset(below[-1:].tolist()):
            self.notes.append(
                f"Line {line} starts another table, so nothing from line {self.grid.lines[below[place]]} on is read. "
                f"Set the option header to {line} for that table, or keep to add lines to this one."
            )
        return place

    def _label(self, at: int) -> str:
        return " ".join(cell for cell in self.cells(at)[:COLUMNS_LOOKED_AT] if kind_of(cell) == "word")

    def _find_summaries(self, rows: np.ndarray, values: np.ndarray) -> None:
        gaps = np.flatnonzero(self.grid.after_gap[rows][1:]) + 1
        apart = np.zeros(len(rows), dtype=bool)
        if 0 < len(gaps) <= 2:  # more are a way of laying out the data
            apart[gaps[-1] :] = gaps[-1] > len(rows) / 2
            apart[: gaps[0]] = gaps[0] < len(rows) / 2
        counts_rows = (np.diff(values, axis=0) == 1).sum(axis=0) > 0.7 * len(rows)  # or years
        found = summary_rows(values[:, ~counts_rows], lambda row: self._label(int(rows[row])), apart)
        for row, statistic in found.items():
            self.left_out[int(rows[row])] = f"it is the {statistic} of other rows"
        ends = [at for at in dict.fromkeys([*rows[:3].tolist(), *rows[-12:].tolist()]) if at not in self.left_out]
        labels = Counter(self._label(at) for at in ends)
        for at in ends:
            if is_labelled_as_a_summary(self._label(at)) and labels[self._label(at)] == 1:
                self._doubt(at, "is labelled as a summary, which its numbers do not bear out")

    def _described(self, at: int) -> str:
        first = next((cell.strip() for cell in self.cells(at) if cell.strip()), "")
        return f"Line {self.grid.lines[at]} ('{first[:40]}')"

    def _doubt(self, at: int, reason: str) -> None:
        if at not in self.kept:
            line = self.grid.lines[at]
            self.notes.append(f"{self._described(at)} {reason}. It is kept; the option skip {line} leaves it out.")

    def _refuse_ragged_rows(self) -> None:
        widths = self.grid.widths[self.positions]
        for at in self.positions[widths != len(self.names)].tolist():
            width = self.grid.widths[at]
            if (width < self.named and at not in self.kept) or filled(self.grid.row(at)[len(self.names) :]):
                raise UserError(
                    f"line {self.grid.lines[at]} has {width} cells, but the header on line "
                    f"{self.grid.lines[self.header]} has {len(self.names)}. Correct the line, or set the option "
                    "sep, header or skip."
                )

    def _note_rows_left_out(self) -> None:
        by_reason: dict[str, list[int]] = {}
        for at in sorted(self.left_out.keys() - self.kept):
            by_reason.setdefault(self.left_out[at], []).append(at)
        notes = []
        for reason, rows in by_reason.items():
            if len(rows) <= _MOST_NOTES_OF_A_KIND:
                notes += [
                    f"{self._described(at)} is left out: {reason}. The option keep {self.grid.lines[at]} restores it."
                    for at in rows
                ]
            else:
                notes.append(
                    f"{self._described(rows[0])} is left out: {reason}. So are lines "
                    f"{_listed(self.grid.lines[rows[1:]])}. The option keep restores them."
                )
        self.notes[:0] = notes


def _listed(lines: Iterable[int]) -> str:
    texts = list(map(str, lines))
    return ", ".join(texts[:10]) + (f" and {len(texts) - 10:,} more" if len(texts) > 10 else "")
