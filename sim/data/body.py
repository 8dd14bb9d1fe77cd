"""Which rows under the header are data. A row is left out for not fitting its columns, or for summarising them."""

import re
from collections import Counter
from collections.abc import Callable, Iterable
from functools import cache, cached_property

import numpy as np

from sim.data.cells import MISSING_NUMBER, Kind, kind_of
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
_YEAR = re.compile(r"\s*(1[5-9]|2[01])[0-9][0-9]\s*")
_YEAR_OR_BRACKETED = re.compile(rf"{_YEAR.pattern}|\s*[(\[][0-9]+[)\]]\s*")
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
        is_skipped = among(grid.lines[below], options.skip)
        skipped, below = grid.lines[below[is_skipped]], below[~is_skipped]
        self.kept = set(below[among(grid.lines[below], options.keep)].tolist())
        self.positions = self._data_among(below) if len(below) else below
        self._refuse_ragged_rows()
        self._note_rows_left_out()
        if len(skipped):
            lines = f"line{'s' if len(skipped) > 1 else ''} {_listed(skipped)}"
            self.notes.append(f"The option skip leaves out {lines}. Rows are counted without what it skips.")

    def _data_among(self, below: np.ndarray) -> np.ndarray:
        self._study_columns(below)
        if not self.kinds:
            return below
        values, other = self._evidence(below)
        start = self._lines_of_units(below)
        stop = self._end_of_table(below, values, other, start)
        inside = np.arange(start, stop)[~np.isin(below[start:stop], list(self.left_out))]
        self._find_summaries(below[inside], values[inside])
        self._rows_out_of_time(self._remaining(below[start:stop]))
        return np.union1d(self._remaining(below[start:stop]), list(self.kept)).astype(int)

    def _remaining(self, rows: np.ndarray) -> np.ndarray:
        return rows[~np.isin(rows, list(self.left_out))]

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

    def _unusual(self, at: int, spelling: re.Pattern[str]) -> list[int]:
        """If all the row's numbers are spelt so, the columns in which that is unusual."""
        columns = [j for j in self._fit(at)[0] if self.kinds[j] == "number"]
        if not all(spelling.fullmatch(self.cells(at)[j]) for j in columns):
            return []
        return [j for j in columns if np.mean([bool(spelling.fullmatch(cells[j])) for cells in self.sample]) < 0.5]

    def _is_above_the_data(self, at: int) -> bool:
        fitting, words = self._fit(at)
        if len(words) > len(fitting) or self.time_column in words:
            return True
        labels_every_row = np.mean([bool(cells[0].strip()) for cells in self.sample]) > 0.8
        lacks_its_label = (labels_every_row and not self.cells(at)[0].strip()) or 0 in words
        if (lacks_its_label and self._unusual(at, _CODE)) or (self.time_column is not None and not fitting):
            return True
        return len(self._unusual(at, _YEAR_OR_BRACKETED)) >= (1 if lacks_its_label else 2)

    def _lines_of_units(self, below: np.ndarray) -> int:
        """How many rows at the top are no data."""
        for count, at in enumerate(below[: min(_MOST_LINES_OF_UNITS, len(below) - 1)].tolist()):
            if self._is_above_the_data(at):
                self.left_out[at] = UNITS
            elif self._is_text(at):
                self.left_out[at] = HEADING
            else:
                digits = [j for j in self._unusual(at, _CODE) if re.fullmatch("[1-9]", self.cells(at)[j].strip())]
                if sum(self._has_fractions(j) for j in digits) > 1:
                    self._doubt(at, "has only small whole numbers, as a line of codes would")
                return count
        return len(self.left_out)

    def _has_fractions(self, column: int) -> bool:
        return bool(np.mean([bool(re.search("[.,]0*[1-9]", cells[column])) for cells in self.sample]) > 0.7)

    @cached_property
    def time_column(self) -> int | None:
        """The first, if it holds dates or years, so that every row of data has one there."""
        years = [bool(_YEAR.fullmatch(cells[0])) for cells in self.sample]
        return 0 if self.kinds.get(0) == "date" or (0 in self.kinds and np.mean(years) > 0.5) else None

    def _rows_out_of_time(self, rows: np.ndarray) -> None:
        """Under years or dates, '1990-99' and '% change' are summaries of some kind, and 1990 is no quarter."""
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

    def _words(self, at: int) -> list[str]:
        return [cell.strip() for cell in self.grid.row(at, COLUMNS_LOOKED_AT) if kind_of(cell) == "word"]

    def _labeller(self, rows: np.ndarray) -> Callable[[int], str]:
        """Gives a row's words, less those that other rows have too: there, 'Average' is a category."""
        looked_at = np.union1d(rows[:: max(1, len(rows) // 100)], np.r_[rows[:30], rows[-30:]])
        counts = Counter(word for at in looked_at.tolist() for word in set(self._words(at)))
        return cache(lambda row: " ".join(word for word in self._words(int(rows[row])) if counts[word] <= 1))

    def _find_summaries(self, rows: np.ndarray, values: np.ndarray) -> None:
        gaps = np.flatnonzero(self.grid.after_gap[rows][1:]) + 1
        apart = np.zeros(len(rows), dtype=bool)
        if 0 < len(gaps) <= 2:  # more are a way of laying out the data
            apart[gaps[-1] :] = gaps[-1] > len(rows) / 2
            apart[: gaps[0]] = gaps[0] < len(rows) / 2
        # A column that counts rows, years or groups says nothing of sums.
        steps = np.diff(values, axis=0)
        counts_rows = ((steps == 0) | (steps == 1)).sum(axis=0) > 0.8 * len(rows)
        label = self._labeller(rows)
        found = summary_rows(values[:, ~counts_rows], label, apart)
        for row, statistic in found.items():
            self.left_out[int(rows[row])] = f"it is the {statistic} of other rows"
        for row in sorted({*range(len(rows))[:3], *range(len(rows))[-12:]} - found.keys()):
            if is_labelled_as_a_summary(label(row)):
                self._doubt(int(rows[row]), "is labelled as a summary, which its numbers do not bear out")

    def further_names(self) -> dict[str, tuple[int, int]]:
        """The names in lines of units and the like that fit one column alone, each with that column and its line."""
        found: dict[str, tuple[int, int]] = {}
        units = [at for at, reason in self.left_out.items() if reason == UNITS and at not in self.kept]
        for at in (at for at in units if self.grid.widths[at] >= self.named):
            names = [clean_name(cell) for cell in self.cells(at)[: self.named]]
            counts = Counter(names)
            found |= {name: (j, int(self.grid.lines[at])) for j, name in enumerate(names) if counts[name] == 1}
        return {name: place for name, place in found.items() if kind_of(name) == "word"}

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
