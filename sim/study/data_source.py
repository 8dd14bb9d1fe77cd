"""Reads the file that a scenario's `data` key names, and supplies its columns as the scenario's variables."""

import hashlib
import os
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from sim import validation
from sim.caching import frozen
from sim.dgp.panel import PanelRows
from sim.dgp.scenario import Source
from sim.dgp.streams import digest
from sim.errors import UserError
from sim.locations import DATA_STRUCTURES
from sim.study.column_uses import Uses

BUNDLED = "bundled:"
# At this size and above, floats cannot tell all whole numbers apart.
_EXACT_INTEGER_LIMIT = 2**53


@dataclass(frozen=True)
class _FileRows:
    """Draws samples of a data file's rows: at random with replacement if `resampled`, else in order, cycling."""

    columns: dict[str, np.ndarray]
    count: int
    resampled: bool

    def __call__(self, rng: np.random.Generator, shape: tuple[int, int]) -> dict[str, np.ndarray]:
        rows = rng.integers(self.count, size=shape) if self.resampled else np.arange(shape[1])[None] % self.count
        return {name: values[rows] for name, values in self.columns.items()}


def _find_file(name: str, folders: Sequence[Path], where: str) -> Path:
    """The path of the data file `name` in the first of `folders` that has it, or among the bundled files."""
    if name.startswith(BUNDLED):
        name, folders = name.removeprefix(BUNDLED), [DATA_STRUCTURES]
    for folder in folders:
        # The study may come from macOS, which writes an accent as a character of its own, or from Windows.
        for spelling in (name, unicodedata.normalize("NFD", name), name.replace("\\", "/")):
            if os.path.isfile(path := folder / os.path.expanduser(spelling)):
                return path
    raise UserError(f"{where}: there is no file {name} in {' or '.join(map(str, folders))}. Check its name.")


def _ranks(values: np.ndarray) -> np.ndarray:
    """The dense ranks of `values`: the distinct values numbered from 1 in rising order, with NaN kept."""
    return np.where(np.isnan(values), np.nan, np.unique(values, return_inverse=True)[1] + 1)


def _same_groups(first: np.ndarray, second: np.ndarray) -> bool:
    """Whether two columns are missing in the same rows, and divide the other rows into the same groups."""
    known = ~np.isnan(first)
    counts = {len(np.unique(values[known])) for values in (first, second, first + 1j * second)}
    return len(counts) == 1 and np.array_equal(known, ~np.isnan(second))


class DataFile:
    """A scenario's data file, read into `table` with the options in the config key `data`."""

    def __init__(self, config: Any, where: str, folders: Sequence[Path]) -> None:
        # Imported here, so that workers, which only unpickle the rows, start without pandas.
        from sim.data.files import read_table
        from sim.data.options import ReadOptions

        allowed = ["file", *(option.name for option in fields(ReadOptions))]
        options = validation.mapping({"file": config} if isinstance(config, str) else config, where, allowed)
        path = _find_file(validation.text(options.pop("file", None), f"{where}.file"), folders, where)
        for key in options.keys() & {"na", "not_na", "keep", "skip"}:
            options[key] = validation.distinct(options[key], f"{where}.{key}", validation.text, 100)
        self.table = read_table(path, ReadOptions.given(**options))

    def _numbers_if_any(self, name: str) -> np.ndarray | None:
        """The column as floats, or None if it has words or dates. No note is recorded, as the floats may go unused."""
        notes = list(self.table.notes)
        try:
            return self.table.numeric(name)
        except UserError:
            return None
        finally:
            self.table.notes[:] = notes

    def _as_groups(self, name: str, uses: Uses) -> np.ndarray:
        """A column of group labels as floats: its numbers if they tell the groups apart, or else codes from 1.

        A column that is also used in arithmetic keeps its numbers, with a note or an error if they merge groups.
        """
        codes, numbers = self.table.groups(name)[0] + 1, self._numbers_if_any(name)
        if numbers is not None and _same_groups(numbers, codes):
            return self.table.numeric(name)
        if name not in uses.numbers:
            if name in uses.for_user_code:
                self.table.note(f"'{name}' names groups, which your function gets as the numbers 1, 2, ...")
            return codes
        numbers = self.table.numeric(name)
        merged = f"{self.table.source}: as numbers, the values of '{name}' do not tell its groups apart."
        if name in uses.groups | uses.absorbed:
            raise UserError(f"{merged} Use it for groups alone, or number the groups 1, 2, ... in the file.")
        self.table.note(f"'{name}' has more digits than a number holds, so some of its values are taken as equal.")
        return numbers

    def _as_order(self, name: str) -> np.ndarray:
        """A column to sort by, as floats: its numbers if they sort the rows correctly, or else its ranks."""
        ranks, numbers = self.table.order(name).rank(method="dense").to_numpy(), self._numbers_if_any(name)
        same_order = numbers is not None and np.array_equal(_ranks(numbers), ranks, equal_nan=True)
        return self.table.numeric(name) if same_order else ranks

    def _column(self, name: str, uses: Uses) -> np.ndarray:
        """A column as floats that group and sort the rows as `sim check` would: its own numbers, wherever those do."""
        if name in uses.groups | uses.absorbed:
            return self._as_groups(name, uses)
        if name in uses.order and name not in uses.numbers | uses.for_user_code:
            return self._as_order(name)
        if name not in uses.numbers and self._numbers_if_any(name) is None:
            self.table.column(name)  # raises an error if the column is numbers with a typo among them
            return self._as_groups(name, uses)
        numbers = self.table.numeric(name)
        return self._as_groups(name, uses) if (np.abs(numbers) >= _EXACT_INTEGER_LIMIT).any() else numbers

    def _panel_rows(self, unit: str, period: str, complete: np.ndarray, burn_in: int) -> tuple[np.ndarray, PanelRows]:
        """The positions of the `complete` rows by unit and then period, and the panel that they form.

        A row that lacks either is left out, as is a unit that the burn-in would use up.
        """
        from sim.data.calendar import panel_periods

        units, times = self.table.groups(unit)[0], self.table.order(period)
        rows = np.flatnonzero(complete & ~np.isnan(units) & times.notna().to_numpy())
        _, codes, lengths = np.unique(units[rows], return_inverse=True, return_counts=True)
        rows = rows[lengths[codes] > burn_in]
        if len(rows) == 0:
            raise UserError(f"{self.table.source} has no {unit} with over {burn_in} complete rows. Lower burn_in.")
        periods = panel_periods(self.table, unit, period, rows, units, times)
        order = np.lexsort([periods, units[rows]])
        panel = PanelRows(
            np.unique(units[rows], return_inverse=True)[1][order] + 1, periods[order] + 1 - burn_in, burn_in
        )
        if (np.diff(panel.periods)[np.diff(panel.units) == 0] > 1).any():
            self.table.note(f"'{period}' has gaps. An expression's lag there is the row before; tests skip the gap.")
        return rows[order], panel

    def source(
        self,
        names: Collection[str],
        analysed: Collection[str],
        uses: Uses,
        *,
        resampled: bool,
        panel: tuple[str, str] | None,
        burn_in: int,
    ) -> tuple[Source, int, PanelRows | None]:
        """A `Source` that draws from the rows in which no named column is missing, and the number of those rows.

        With `panel`, the columns of the units and periods, the rows are sorted by those, and their panel is returned.
        The columns `analysed` are supplied too, missing or not, and leave the source's identity as it is.
        """
        self.table.fetch(map(self.table.position, [*names, *analysed, *(panel or ())]))
        columns = {name: self._column(name, uses) for name in sorted(names)}
        complete = np.ones(len(self.table), dtype=bool)
        for values in columns.values():
            complete &= ~np.isnan(values)
        if not complete.any():
            raise UserError(f"{self.table.source} has no row with all of {', '.join(columns)}. Use fewer columns.")
        rows, panel_rows = self._panel_rows(*panel, complete, burn_in) if panel else (np.flatnonzero(complete), None)
        if dropped := len(complete) - len(rows):
            cause = ", or in units no longer than the burn-in," if panel and burn_in else ""
            self.table.notes.append(f"{dropped:,} rows with missing values{cause} are left out; {len(rows):,} remain.")
        columns |= {name: self._column(name, uses.analysed or uses) for name in analysed}
        columns = frozen({name: values[rows] for name, values in columns.items()})
        # The numbers are hashed, not the file, so saving it in another format changes nothing.
        hashes = {name: hashlib.sha256(values.tobytes()).hexdigest() for name, values in columns.items()}
        absorbed = {name: hashes.pop(name) for name in columns if name in uses.only_absorbed}
        of_analysed = {name: hashes.pop(name) for name in analysed}
        draw = _FileRows(columns, len(rows), resampled and not panel)
        return Source(digest(hashes), draw, digest(absorbed) if absorbed else "", of_analysed), len(rows), panel_rows
