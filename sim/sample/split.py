"""Reads the option `split`, which divides the rows at a suspected structural break."""

import datetime
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim.data.calendar import spelt
from sim.data.frames import from_frame
from sim.data.table import Table
from sim.errors import UserError
from sim.validation import is_number, number_if_spelt, plain


@dataclass(frozen=True)
class Split:
    """A division of the rows into those before a suspected structural break and those from it on."""

    words: str  # such as "from year 1990"
    after: np.ndarray  # whether each row is in the second part


def _as_date(value: Any, table: Table, name: str, times: pd.Series) -> pd.Timestamp:
    """Read the option `split` as a date, to compare with the `times` of the column `name`."""
    if isinstance(value, pd.Period):
        return value.to_timestamp()
    if isinstance(value, datetime.date | np.datetime64):
        return pd.Timestamp(value).tz_localize(None)
    text, position = str(value).strip(), table.find(name)
    # The column has settled whether the day or the month comes first.
    if position is not None:
        same = times[table.cells(position).astype(str).str.strip() == text].dropna()
        if len(same):
            return same.iloc[0]
    if len(text) == 4 and text.isdecimal():
        return pd.Timestamp(year=int(text), month=1, day=1)
    try:
        date = from_frame(pd.DataFrame({"split": [text]}), "", table.options).order("split").iloc[0]
    except UserError:
        date = None
    if not isinstance(date, pd.Timestamp):
        raise UserError(f"{name} holds dates, and split ({text}) is no clear date. Write it as 1990-12-31.")
    return date


def read_split(value: Any, table: Table, name: str, times: pd.Series) -> Split:
    """Split the rows by their `times`, at a `value` that is the second part's first time or the first part's share."""
    are_dates = pd.api.types.is_datetime64_any_dtype(times)
    times = times.dt.tz_localize(None) if are_dates else times
    number = number_if_spelt(plain(value))
    is_share = is_number(number) and 0 < number < 1 and (are_dates or not times.min() < number <= times.max())
    if is_share:
        first = times.dropna().sort_values().iloc[int(round(number * times.count(), 9))]
    elif are_dates:
        first = _as_date(value, table, name, times)
    elif is_number(number):
        first = number
    else:
        raise UserError(f"split must be a value of {name}, which holds numbers, not {value!r}.")
    if not times.min() < first <= times.max():
        raise UserError(
            f"split is the first {name} of the second part, so it must be above {spelt(times.min())} and at most "
            f"{spelt(times.max())}. To split by another column, name it with the option order_by."
        )
    return Split(f"from {name} {spelt(first)}", (times >= first).to_numpy())
