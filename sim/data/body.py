"""Finding the data rows under a header row, leaving out units, headings, footers and summary rows such as totals."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, cached_property

import numpy as np

from sim.data.cells import MISSING_NUMBER, Kind, kind_of
from sim.data.grid import Grid
from sim.data.header import COLUMNS_LOOKED_AT, are_years, filled, numbers_in
from sim.data.numbers import marks_among, rough_numbers
from sim.data.options import ReadOptions, in_ranges
from sim.data.summary_rows import is_labelled_as_a_summary, summary_rows
from sim.data.text import clean_name
from sim.errors import UserError

# The same few columns decide for every model, so that all are fitted to the same rows.
_COLUMNS_CHECKED = 8
_MOST_LINES_OF_UNITS = 12
_MOST_NOTES_OF_A_KIND = 4
_CODE = re.compile(r"\s*[0-9]{1,2}(\.0+)?\s*")  # a small whole number, as in a line that numbers the columns
_YEAR = re.compile(r"\s*(1[5-9]|2[01])[0-9][0-9]\s*")
_YEAR_OR_BRACKETED = re.compile(rf"{_YEAR.pattern}|\s*[(\[][0-9]+[)\]]\s*")
_SOURCE_NOTE = re.compile(r"\s*(sources?|notes?|quelle|fuente|fonte)\s*:", flags=re.I)

UNITS = "it does not fit its columns, like a line of units or codes"
FOOTER = "it is read as a footer"
HEADING = "it is read as a heading or comment"
REPEAT = "it repeats the header"


class Body:
    """The data rows under a grid's header row: `positions` lists them, and `notes` explain the rows left out."""

    def __init__(self, grid: Grid, header: int, names: list[str], options: ReadOptions) -> None:
        self.grid, self.header, self.names, self.options = grid, header, names, options
        self.width = max(j for j, name in enumerate(names) if name) + 1  # up to the last column with a name
        self.cells = cache(grid.row)
        self.left_out: dict[int, str] = {}
        self.notes: list[str] = []
        self.marks: frozenset[str] = frozenset()
        below = np.arange(header + 1, len(grid.lines))
        for option in ("keep", "skip"):
            for first, last in getattr(options, option):
                if not in_ranges(grid.lines[below], ((first, last),)).any():
                    raise UserError(f"line {first} is empty, or not under the header. Correct the option {option}.")
        is_skipped = in_ranges(grid.lines[below], options.skip)
        skipped, below = grid.lines[below[is_skipped]], below[~is_skipped]
        self.kept = set(below[in_ranges(grid.lines[below], options.keep)].tolist())
        self.positions = self._find_data_rows(below) if len(below) else below
        self._refuse_ragged_rows()
        self._note_rows_left_out()
        if len(skipped):
            lines = f"line{'s' if len(skipped) > 1 else ''} {_listed(skipped)}"
            self.notes.append(f"The option skip leaves out {lines}. Rows are counted without what it skips.")

    def _find_data_rows(self, below: np.ndarray) -> np.ndarray:
        """The positions of the data rows among the rows `below` the header. The rest are left out with a reason."""
        self._classify_columns(below)
        if not self.kinds:
            return below
        values, has_text = self._numeric_values(below)
        start = self._drop_leading_rows(below)
        stop = self._end_of_table(below, values, has_text, start)
        inside = np.arange(start, stop)[~np.isin(below[start:stop], list(self.left_out))]
        self._drop_summaries(below[inside], values[inside])
        self._check_row_dates(self._remaining(below[start:stop]))
        return np.union1d(self._remaining(below[start:stop]), list(self.kept)).astype(int)

    def _remaining(self, rows: np.ndarray) -> np.ndarray:
        """The positions among `rows` that have not been left out."""
        return rows[~np.isin(rows, list(self.left_out))]

    def _classify_columns(self, below: np.ndarray) -> None:
        """Find, from a sample of rows, which columns hold mostly numbers or dates, and the decimal marks in use."""
        wide_enough = below[self.grid.widths[below] >= self.width][:100]
        # Sample only up to an empty line, as another table may follow it.
        gaps = np.flatnonzero(self.grid.after_gap[wide_enough][3:])
        first_block = wide_enough[: gaps[0] + 3] if len(gaps) else wide_enough
        self.sample = [self.grid.row(at, min(self.width, COLUMNS_LOOKED_AT)) for at in first_block]
        self.kinds: dict[int, Kind] = {}
        for j, column in enumerate(zip(*self.sample, strict=True)):
            counts = Counter(kind for kind in map(kind_of, column) if kind != "missing")
            if counts["number"] + counts["date"] > counts["word"]:
                self.kinds[j] = "number" if counts["number"] >= counts["date"] else "date"
        self.marks = marks_among(cell for cells in self.sample for cell in cells)

    def _numeric_values(self, below: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row's numbers in the first few numeric columns, and whether the row has other text in them."""
        wanted = [j for j, kind in self.kinds.items() if kind == "number"][:_COLUMNS_CHECKED]
        values, has_text = np.empty((len(below), len(wanted))), np.zeros(len(below), dtype=bool)
        for j, cells in enumerate(self.grid.columns(below, wanted) if wanted else []):
            values[:, j], words = rough_numbers(cells, self.options.decimal, self.marks)
            has_text |= words
        return np.where(np.isfinite(values), values, np.nan), has_text

    def _column_fit(self, at: int) -> tuple[list[int], list[int]]:
        """The numeric or date columns in which the row `at` has a number or date, and those in which it has a word."""
        cells, codes = self.cells(at), {code.lower() for code in self.options.na}
        kinds = {j: kind_of(cells[j]) for j in self.kinds if j < len(cells) and cells[j].strip().lower() not in codes}
        fitting = [j for j, kind in kinds.items() if kind in ("number", "date")]
        return fitting, [j for j, kind in kinds.items() if kind == "word"]

    def _is_text(self, at: int) -> bool:
        """Whether the row `at` has no number or date where the data do, and has words there or is too short."""
        fitting, words = self._column_fit(at)
        return not fitting and (bool(words) or self.grid.widths[at] < self.width)

    def _odd_columns(self, at: int, pattern: re.Pattern[str]) -> list[int]:
        """The numeric columns where the row `at` matches `pattern` and most sampled rows do not.

        The list is empty unless all the row's numbers match.
        """
        columns = [j for j in self._column_fit(at)[0] if self.kinds[j] == "number"]
        if not all(pattern.fullmatch(self.cells(at)[j]) for j in columns):
            return []
        return [j for j in columns if np.mean([bool(pattern.fullmatch(cells[j])) for cells in self.sample]) < 0.5]

    def _is_units_row(self, at: int) -> bool:
        """Whether the row `at` looks like a line of units, codes or base years between the header and the data."""
        fitting, words = self._column_fit(at)
        if len(words) > len(fitting) or self.time_column in words:
            return True
        labels_every_row = np.mean([bool(cells[0].strip()) for cells in self.sample]) > 0.8
        lacks_its_label = (labels_every_row and not self.cells(at)[0].strip()) or 0 in words
        if (lacks_its_label and self._odd_columns(at, _CODE)) or (self.time_column is not None and not fitting):
            return True
        return len(self._odd_columns(at, _YEAR_OR_BRACKETED)) >= (1 if lacks_its_label else 2)

    def _drop_leading_rows(self, below: np.ndarray) -> int:
        """Leave out the lines of units and headings directly under the header row, and return their number."""
        for count, at in enumerate(below[: min(_MOST_LINES_OF_UNITS, len(below) - 1)].tolist()):
            if self._is_units_row(at):
                self.left_out[at] = UNITS
            elif self._is_text(at):
                self.left_out[at] = HEADING
            else:
                digits = [j for j in self._odd_columns(at, _CODE) if re.fullmatch("[1-9]", self.cells(at)[j].strip())]
                if sum(self._has_fractions(j) for j in digits) > 1:
                    self._note_doubtful_row(at, "has only small whole numbers, as a line of codes would")
                return count
        return len(self.left_out)

    def _has_fractions(self, column: int) -> bool:
        """Whether most of the column's sampled values have a fractional part."""
        return bool(np.mean([bool(re.search("[.,]0*[1-9]", cells[column])) for cells in self.sample]) > 0.7)

    @cached_property
    def time_column(self) -> int | None:
        """The index 0 if the first column holds dates or years, which every data row should then have; else None."""
        years = [bool(_YEAR.fullmatch(cells[0])) for cells in self.sample]
        return 0 if self.kinds.get(0) == "date" or (0 in self.kinds and np.mean(years) > 0.5) else None

    def _check_row_dates(self, rows: np.ndarray) -> None:
        """Leave out final rows whose first cell is no date, and note any other row dated in an unusual format.

        Under years or dates, '1990-99' and '% change' are summaries of some kind, and 1990 is no quarter.
        """
        if self.time_column is None or len(rows) < 5:
            return
        times = self.grid.columns(rows, [self.time_column])[0].str.strip()
        shapes = times.str.replace(r"[^\W\d]{3,}", "a", regex=True).str.replace("[0-9]+", "0", regex=True)
        odd = ((shapes != shapes.mode()[0]) & ~times.str.lower().isin(MISSING_NUMBER)).to_numpy(dtype=bool, copy=True)
        for row in range(len(rows) - 1, max(len(rows) // 2, len(rows) - 13), -1):
            kind = kind_of(times[row])
            if not odd[row] or not (kind == "word" or re.fullmatch(r"[0-9]{4} ?(-|–|to) ?[0-9]{2,4}", times[row])):
                break
            self.left_out[int(rows[row])], odd[row] = "its first cell is no date like the others", False
        if odd.any():
            first, usual = int(odd.argmax()), times[int(odd.argmin())]
            last = first + int(np.append(odd[first:], False).argmin()) - 1
            lines = "-".join(map(str, sorted({self.grid.lines[rows[first]], self.grid.lines[rows[last]]})))
            self.notes.append(
                f"{self._described(int(rows[first]))} is not dated like most rows ('{usual[:40]}'). It is kept; if "
                f"its period is of another length, the option skip {lines} leaves it out."
            )

    def _repeats_header(self, at: int) -> bool:
        return [clean_name(cell) for cell in self.cells(at)[: self.width]] == self.names[: self.width]

    def _could_be_a_header(self, at: int) -> bool:
        """Whether the row `at` could be another table's header: it has only names, or years as this header has."""
        cells = self.cells(at)[:COLUMNS_LOOKED_AT]
        if are_years(numbers_in(self.names[:COLUMNS_LOOKED_AT])) and are_years(numbers_in(cells)):
            return True
        return len(cells) > 1 and filled(cells[1:]) > 0 and self._is_text(at) and not numbers_in(cells)

    def _is_footer(self, at: int) -> bool:
        """Whether the row `at` looks like a footnote or a line that credits the source."""
        cells, fitting = self.cells(at), self._column_fit(at)[0]
        if self._is_text(at) or (not fitting and filled(cells) == 1 and self.width > 1):
            return True
        return bool(_SOURCE_NOTE.match(cells[0])) and len(fitting) < len(self.kinds)

    def _end_of_table(self, below: np.ndarray, values: np.ndarray, has_text: np.ndarray, start: int) -> int:
        """The index in `below` at which a footer or another table begins, or the length of `below` if none does.

        Footers, and the headings and repeated header rows above them, are marked as left out.
        """
        stop = len(below)
        short, has_numbers = self.grid.widths[below] < self.width, np.isfinite(values).any(axis=1)
        last_full_row = np.flatnonzero(has_numbers & ~short).max(initial=start)
        suspects = short | (has_text & ~has_numbers) | self.grid.after_gap[below]
        if are_years(numbers_in(self.names[:COLUMNS_LOOKED_AT])):
            suspects |= np.nan_to_num(np.abs(values - 1850), nan=0).max(axis=1, initial=0) < 350
        for place in (np.flatnonzero(suspects[start + 1 :]) + start + 1).tolist():
            at, previous = int(below[place]), int(below[place - 1])
            apart = self.grid.after_gap[at] or self.left_out.get(previous) == HEADING
            if apart and place < last_full_row and self._could_be_a_header(at):
                stop = self._note_next_table(below, place)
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

    def _note_next_table(self, below: np.ndarray, place: int) -> int:
        """Add a note that another table has its header at `below[place]`, and return the index of its title."""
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

    def _words(self, at: int) -> list[str]:
        return [cell.strip() for cell in self.grid.row(at, COLUMNS_LOOKED_AT) if kind_of(cell) == "word"]

    def _labeller(self, rows: np.ndarray) -> Callable[[int], str]:
        """A function from an index into `rows` to that row's label: its words, less those in other rows too.

        A word that recurs is a category, even if it is 'Average'.
        """
        looked_at = np.union1d(rows[:: max(1, len(rows) // 100)], np.r_[rows[:30], rows[-30:]])
        counts = Counter(word for at in looked_at.tolist() for word in set(self._words(at)))
        return cache(lambda row: " ".join(word for word in self._words(int(rows[row])) if counts[word] <= 1))

    def _drop_summaries(self, rows: np.ndarray, values: np.ndarray) -> None:
        """Leave out totals, means and other summary rows, and note rows that are only labelled as summaries."""
        gaps = np.flatnonzero(self.grid.after_gap[rows][1:]) + 1
        apart = np.zeros(len(rows), dtype=bool)
        if 0 < len(gaps) <= 2:  # more empty lines than that are just the layout of the data
            apart[gaps[-1] :] = gaps[-1] > len(rows) / 2
            apart[: gaps[0]] = gaps[0] < len(rows) / 2
        # A column that numbers rows, years or groups is no evidence for or against a total.
        steps = np.diff(values, axis=0)
        counts_rows = ((steps == 0) | (steps == 1)).sum(axis=0) > 0.8 * len(rows)
        label = self._labeller(rows)
        found = summary_rows(values[:, ~counts_rows], label, apart)
        for row, statistic in found.items():
            self.left_out[int(rows[row])] = f"it is the {statistic} of other rows"
        for row in sorted({*range(len(rows))[:3], *range(len(rows))[-12:]} - found.keys()):
            if is_labelled_as_a_summary(label(row)):
                self._note_doubtful_row(int(rows[row]), "is labelled as a summary, which its numbers do not bear out")

    def further_names(self) -> dict[str, tuple[int, int]]:
        """Alternative column names from the lines of units, each mapped to its column and its line number.

        A name counts only if no other column has it in that line.
        """
        found: dict[str, tuple[int, int]] = {}
        units = [at for at, reason in self.left_out.items() if reason == UNITS and at not in self.kept]
        for at in (at for at in units if self.grid.widths[at] >= self.width):
            names = [clean_name(cell) for cell in self.cells(at)[: self.width]]
            counts = Counter(names)
            found |= {name: (j, int(self.grid.lines[at])) for j, name in enumerate(names) if counts[name] == 1}
        return {name: place for name, place in found.items() if kind_of(name) == "word"}

    def _described(self, at: int) -> str:
        """A row's line number and first non-empty cell, worded for the start of a note."""
        first = next((cell.strip() for cell in self.cells(at) if cell.strip()), "")
        return f"Line {self.grid.lines[at]} ('{first[:40]}')"

    def _note_doubtful_row(self, at: int, reason: str) -> None:
        """Add a note that the row `at` is kept but may not be data, unless the option keep names it."""
        if at not in self.kept:
            line = self.grid.lines[at]
            self.notes.append(f"{self._described(at)} {reason}. It is kept; the option skip {line} leaves it out.")

    def _refuse_ragged_rows(self) -> None:
        """Raise UserError if a data row has too few cells for the header row, or values beyond it."""
        widths = self.grid.widths[self.positions]
        for at in self.positions[widths != len(self.names)].tolist():
            width = self.grid.widths[at]
            if (width < self.width and at not in self.kept) or filled(self.grid.row(at)[len(self.names) :]):
                raise UserError(
                    f"line {self.grid.lines[at]} has {width} cells, but the header on line "
                    f"{self.grid.lines[self.header]} has {len(self.names)}. Correct the line, or set the option "
                    "sep, header or skip."
                )

    def _note_rows_left_out(self) -> None:
        """Put first among the notes one for each row left out, or a joint note where many share a reason."""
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
    """The first ten line numbers joined by commas, and a count of any others."""
    texts = list(map(str, lines))
    return ", ".join(texts[:10]) + (f" and {len(texts) - 10:,} more" if len(texts) > 10 else "")
