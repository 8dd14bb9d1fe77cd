"""The order of the rows in time, and within the units of a panel."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd


@dataclass(frozen=True)
class Ordering:
    """An order for the rows: its name as the user gave it, with a leading minus if descending, and its sort key.

    `key` is None for the orders 'row' and 'fitted', which no column gives.
    """

    name: str
    key: np.ndarray | None = None
    times: pd.Series | None = None  # the dates or numbers behind the key, for every row of the table

    @property
    def rising(self) -> np.ndarray | None:
        """The sort key, negated for a descending order so that it is always sorted upwards; None if there is no key."""
        return -self.key if self.key is not None and self.name.startswith("-") else self.key


@dataclass(frozen=True)
class Panel:
    """A grouping of the rows by a named column: the units of a panel, or the clusters of a standard error."""

    name: str
    units: np.ndarray  # each row's unit as a number, or NaN
    labels: list[Any]


def spelt(value: Any) -> str:
    """Format a time or a unit's label for a message: a date without its midnight, or a float to 10 digits."""
    if isinstance(value, pd.Timestamp):
        return str(value).removesuffix(" 00:00:00")
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def in_order(rows: int, ordering: Ordering | None, panel: Panel | None) -> np.ndarray:
    """The positions of the rows, sorted by panel unit and then by time, without those that lack either."""
    keys = [key for key in (ordering.rising if ordering else None, panel.units if panel else None) if key is not None]
    placed = np.flatnonzero(~np.isnan(keys).any(axis=0)) if keys else np.arange(rows)
    return placed[np.lexsort([key[placed] for key in keys])] if keys else placed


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
