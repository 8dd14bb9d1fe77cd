"""Times as periods of a calendar, which tell a gap from a step to the next period."""

from typing import Any

import numpy as np
import pandas as pd

from sim.data.table import Table
from sim.errors import UserError


def spelt(value: Any) -> str:
    """Format a time or a unit's label for a message: a date without its midnight, or a float to 10 digits."""
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def _calendar_count(times: pd.Series) -> np.ndarray:
    """Times as numbers. Dates become a count of months, weekdays or seconds, whichever they are spaced by."""
    if not pd.api.types.is_datetime64_any_dtype(times):
        return times.to_numpy(dtype=float)
    instants = times.dt.tz_localize(None).to_numpy().astype("datetime64[s]")
    distinct = np.unique(instants)
    days = distinct.astype("datetime64[D]")
    if len(np.unique(distinct.astype("datetime64[M]"))) == len(distinct):
        return instants.astype("datetime64[M]").astype(float)
    if (days == distinct).all() and np.is_busday(days).all():
        return np.busday_count(days[0], instants.astype("datetime64[D]")).astype(float)
    return instants.astype(float)


def periods(times: pd.Series) -> np.ndarray | None:
    """Number each time by its period in an evenly spaced calendar, gaps allowed; None if the times fit no calendar."""
    count = _calendar_count(times)
    steps = np.diff(np.unique(count))
    if len(steps) < 2:
        return None
    # A twelfth of a year is seldom written exactly.
    usual = steps < 1.2 * steps.min()
    multiples = steps / steps[usual].mean()
    is_counted = steps.min() == 1 and (steps % 1 == 0).all()  # as years are, however many are left out
    if (
        (usual.mean() < 0.5 and not is_counted)
        or np.abs(multiples - multiples.round()).max() > 0.15
        or multiples.max() > 1e9
    ):
        return None
    numbers = np.concatenate([[0], multiples.round().cumsum()]).astype(np.int64)
    return numbers[np.searchsorted(np.unique(count), count)]


def panel_periods(
    table: Table, unit: str, period: str, rows: np.ndarray, units: np.ndarray, times: pd.Series
) -> np.ndarray:
    """The periods of a panel's `rows`, from 0: by the calendar if their times fit one, and otherwise by rank.

    `units` and `times` are for every row of the table, from the columns so named. A unit that has a period twice raises
    `UserError`.
    """
    times = times.iloc[rows]
    numbers = periods(times)
    numbers = times.rank(method="dense").to_numpy(dtype=np.int64) - 1 if numbers is None else numbers
    order = np.lexsort([numbers, units[rows]])
    for place in np.flatnonzero((np.diff(units[rows][order]) == 0) & (np.diff(numbers[order]) == 0))[:1]:
        first, second = (table.locate(rows[order[place + step]]) for step in (0, 1))
        raise UserError(
            f"{table.source}: {period} is {spelt(times.iloc[order[place]])} in both {first} and {second}, of the same "
            f"{unit}. A panel's unit has each period once: remove one, or take {unit} as a cluster and not as a panel."
        )
    return numbers
