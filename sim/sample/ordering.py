"""Reads the columns that order the rows and that name their panel units or clusters."""

from typing import Any

import numpy as np
import pandas as pd

from sim.data.table import Table
from sim.errors import UserError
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


def read_panel(name: Any, table: Table) -> Panel | None:
    """Group the rows into panel units or clusters by the named column; None if no name is given."""
    if name is None:
        return None
    if not isinstance(name, str):
        raise UserError("panel must be the name of the column that says which unit a row belongs to.")
    return Panel(name, *table.groups(name))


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
