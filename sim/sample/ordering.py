"""Reads the column that orders the rows, and numbers their periods."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.data.calendar import panel_periods, spelt
from sim.data.table import Table
from sim.formula.ordering import Ordering, Panel, in_order


def read_ordering(table: Table, order_by: str) -> Ordering:
    """The `Ordering` that the option `order_by` names: a column, 'row' or 'fitted', with a leading minus to reverse."""
    name = order_by.removeprefix("-")
    if name in ("row", "fitted") and name not in table.names:
        return Ordering(order_by, np.arange(float(len(table))) if order_by == "-row" else None)
    times = table.order(name)
    key = times.rank() if pd.api.types.is_datetime64_any_dtype(times) else times
    # A column that is itself called row must not be taken for the file's order.
    return Ordering(f"{order_by} (the column)" if name == "row" else order_by, key.to_numpy(dtype=float), times)


@dataclass(frozen=True)
class Calendar:
    """Each row's period as a whole number, or NaN. Without `times`, periods only count the rows of each unit."""

    name: str
    periods: np.ndarray
    times: pd.Series | None  # the dates or numbers behind the periods

    def on_rows(self, used: np.ndarray) -> "Calendar":
        return Calendar(self.name, self.periods[used], None if self.times is None else self.times[used])

    def when(self, position: int) -> str:
        """A row's period for a message, such as 'year 1990'."""
        if self.times is None:
            return f"period {self.periods[position] + 1:.0f}"
        return f"{self.name} {spelt(self.times.iloc[position])}"


def read_calendar(table: Table, ordering: Ordering | None, panel: Panel | None) -> Calendar | None:
    """The periods of the rows, if a column of times orders them, or they are a panel taken as it stands.

    A unit of the panel that has a period twice raises `UserError`.
    """
    if ordering is None or (ordering.times is None and (panel is None or ordering.name.removeprefix("-") != "row")):
        return None
    name, rows, periods = (
        ordering.name.removeprefix("-"),
        in_order(len(table), ordering, panel),
        np.full(len(table), np.nan),
    )
    units = panel.units if panel else np.arange(len(table))
    if ordering.times is None:
        periods[rows] = pd.Series(rows).groupby(units[rows]).cumcount()
    elif len(rows):
        numbers = panel_periods(table, panel.name if panel else "", name, np.sort(rows), units, ordering.times)
        periods[np.sort(rows)] = numbers.max() - numbers if ordering.name.startswith("-") else numbers
    return Calendar(name, periods, ordering.times)


def within_units(ordering: Ordering | None, panel: Panel | None) -> Ordering | None:
    """The ordering for the tests of a panel: one unit after another, so that neighbours are of the same unit.

    Without a panel, or for an order by fitted values, `ordering` is returned as it is.
    """
    if ordering is None or panel is None or ordering.name.removeprefix("-") == "fitted":
        return ordering
    rows, key = in_order(len(panel.units), ordering, panel), np.full(len(panel.units), np.nan)
    key[rows] = np.arange(len(rows))
    direction = ", descending," if ordering.name.startswith("-") else ""
    return Ordering(f"{ordering.name.removeprefix('-')}{direction} within {panel.name}", key)
