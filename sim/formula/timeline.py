"""Defines which row comes before which, for a formula's lags, differences and running sums."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sim.data.calendar import periods, spelt
from sim.data.table import Table
from sim.errors import UserError
from sim.formula.ordering import Ordering, Panel


class Timeline:
    """The sequence of rows that lags follow. `rows` has their positions in the table, sorted by unit and then time."""

    def __init__(self, table: Table, rows: np.ndarray, ordering: Ordering | None, panel: Panel | None) -> None:
        self.table, self.rows, self.ordering, self.panel = table, rows, ordering, panel
        self.units = np.nan_to_num(panel.units[rows]).astype(int) if panel else np.zeros(len(rows), dtype=int)
        self.same_unit = np.diff(self.units) == 0

    @cached_property
    def times(self) -> pd.Series | None:
        """Each row's time, or None if no column orders the rows. A tie within a unit raises a `UserError`."""
        if self.ordering is None or self.ordering.name.removeprefix("-") == "fitted":
            if self.panel:
                self.table.note(f"Lags follow the rows as they stand within each {self.panel.name}.")
            else:
                self.table.note("Lags follow the rows as they stand. The options order_by and panel change that.")
        if self.ordering is None or self.ordering.times is None or self.ordering.key is None:
            return None
        times = self.ordering.times.iloc[self.rows].reset_index(drop=True)
        ties = np.flatnonzero((np.diff(self.ordering.key[self.rows]) == 0) & self.same_unit)
        if len(ties):
            first, second = (self.table.locate(self.rows[ties[0] + step]) for step in (0, 1))
            place = f"{self.ordering.name.removeprefix('-')} is {spelt(times[ties[0]])} in both {first} and {second}"
            if self.panel:
                raise UserError(f"A lag is undefined: {place}, of the same {self.panel.name}. Remove one.")
            raise UserError(f"A lag is undefined: {place}. If they are of different units, name those with --panel.")
        return times

    @cached_property
    def periods(self) -> np.ndarray | None:
        """Each row's calendar period, numbered upwards along the rows; None if there are no evenly spaced times."""
        numbers = None if self.times is None else periods(self.times)
        return -numbers if numbers is not None and self.ordering and self.ordering.name[0] == "-" else numbers

    def _note_gaps(self, consequence: str) -> None:
        """Add a note for the user if the times skip a period within a unit, ending with the `consequence` for lags."""
        if self.periods is None or self.times is None or self.ordering is None:
            return
        gaps = np.flatnonzero((np.diff(self.periods) > 1) & self.same_unit)
        if len(gaps):
            unit = f" for {spelt(self.panel.labels[self.units[gaps[0]]])}" if self.panel else ""
            count = "a gap" if len(gaps) == 1 else f"{len(gaps):,} gaps, the first"
            before, after = (spelt(self.times[gaps[0] + step]) for step in (0, 1))
            name = self.ordering.name.removeprefix("-")
            self.table.note(f"'{name}' has {count} between {before} and {after}{unit}. {consequence}")

    def grouped(self, values: pd.Series) -> Any:
        """A column grouped by panel unit, so that pandas' methods stay within units; without a panel, the column."""
        self._note_gaps("A lag there is the row before; written L.x, it is missing instead.")
        return values.groupby(self.units) if self.panel else values

    def shift(self, values: pd.Series, rows: int) -> pd.Series:
        """Lag a column by a number of rows within each unit, whatever the gaps in time."""
        return self.grouped(values).shift(rows)

    def shift_by_calendar(self, values: pd.Series, steps: int) -> pd.Series:
        """Lag a column by calendar periods, as Stata does: the lag is missing if no row has the earlier period.

        If the times follow no regular calendar, the lag is by rows.
        """
        if self.periods is None:
            if self.times is not None:
                self.table.note("The times keep to no regular calendar, so L.x and its like take the row before.")
            return self.shift(values, steps)
        self._note_gaps("As in Stata, L.x and its like are missing there; lag(x) takes the row before.")
        earlier = pd.MultiIndex.from_arrays([self.units, self.periods - steps])
        by_period = values.set_axis(pd.MultiIndex.from_arrays([self.units, self.periods]))
        return by_period.reindex(earlier).reset_index(drop=True)
