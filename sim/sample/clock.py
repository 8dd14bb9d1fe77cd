"""Looks for a column of times in the data, for use when the user names no ordering."""

import re
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain, permutations

import numpy as np
import pandas as pd

from sim.data.calendar import periods
from sim.data.dates import looks_like_a_date
from sim.data.frames import from_frame
from sim.data.table import Table
from sim.errors import UserError
from sim.formula.tokens import mentions

_NAME_OF_TIME = re.compile(
    r"t|time|trend|period|day|week|month|quarter|qtr|yr|timestamp|datetime|(.*[\W_])?(date|year)([\W_].*)?", re.I
)
_YEAR = r"(1[7-9]|20)[0-9]{2}"
_FIRST_COLUMNS = 3
_MOST_TRIED = 6


@dataclass(frozen=True)
class Clock:
    """A column of dates or times that was found in the data, and not named by the user."""

    name: str
    times: pd.Series
    is_joined: bool = False  # made from two columns, so no option can name it

    @property
    def repeats(self) -> bool:
        """Whether some time occurs in more than one row, as in a panel."""
        return not self.times.dropna().is_unique

    @cached_property
    def keeps_time(self) -> bool:
        """Whether the values are those of a series or a panel, as a finishing time or a year of birth are not.

        Distinct times must be evenly spaced, in the main. Repeated ones must all occur equally often, or mostly run
        from one to the next down the rows.
        """
        times = self.times.dropna()
        if self.repeats:
            steps = times.rank(method="dense").diff()
            return bool(times.value_counts().nunique() == 1 or max((steps == 1).mean(), (steps == -1).mean()) >= 0.5)
        numbers = periods(times)
        return numbers is not None and bool(np.mean(np.diff(np.sort(numbers)) == 1) >= 0.5)

    @cached_property
    def orders_the_rows(self) -> bool:
        """Whether the rows stand as a series: dates, years or regular times strictly rise or fall down them."""
        times = self.times.dropna()
        if self.repeats or not (times.is_monotonic_increasing or times.is_monotonic_decreasing):
            return False
        return self.keeps_time or pd.api.types.is_datetime64_any_dtype(times) or bool(times.between(1700, 2099).all())


def _candidates(table: Table) -> list[int]:
    """The positions of a few columns that may hold times, judged by their names and places.

    For a text file, the first row shows which of the leading columns are worth another pass over the file.
    """
    named = [j for j, name in enumerate(table.names) if _NAME_OF_TIME.fullmatch(name)]
    if table.first_row:
        others = [j for j, cell in enumerate(table.first_row[:_FIRST_COLUMNS]) if _may_be_a_time(cell.strip())]
    else:
        others = [*table.index_columns, *range(min(_FIRST_COLUMNS, len(table.names)))]
    return [j for j in dict.fromkeys(named + others) if j < len(table.names)][:_MOST_TRIED]


def _may_be_a_time(cell: str) -> bool:
    return looks_like_a_date(cell) or bool(re.fullmatch(_YEAR, cell))


def _are_years(values: pd.Series) -> bool:
    """Whether numbers look like years: all from 1700 to 2099, and mostly one apart from row to row."""
    years = values.dropna()
    return bool(years.between(1700, 2099).all() and (years.diff().abs().iloc[1:] == 1).mean() > 0.8)


def _read_clock(table: Table, position: int) -> Clock | None:
    """Read the column at `position` as a `Clock`, or return None if it does not seem to hold times."""
    name = table.names[position]
    is_named = bool(_NAME_OF_TIME.fullmatch(name))
    first = table.cells(position).dropna().head(1).astype(str).str.strip()
    if not (is_named or any(map(_may_be_a_time, first.str.removesuffix(".0")))):
        return None
    # Read it in a separate table: the model does not use this column, so notes on it would only puzzle the user.
    alone = replace(
        table, names=["time"], read=lambda _: [table.cells(position)], notes=[], remarks={}, unreadable={}, _cells={}
    )
    try:
        times = alone.order("time")
    except UserError:
        return None
    if times.nunique() > 2 and (is_named or pd.api.types.is_datetime64_any_dtype(times) or _are_years(times)):
        return Clock(name or f"column {position + 1}", times)
    return None


def _joined(year: Clock, season: Clock) -> Clock:
    """Combine two time columns, such as a year and its quarter, into one `Clock` that ranks their pairs."""
    pairs = pd.MultiIndex.from_arrays([year.times, season.times])
    ranks = pd.Series(pd.factorize(pairs, sort=True)[0] + 1.0).where(year.times.notna() & season.times.notna())
    return Clock(f"{year.name} with {season.name}", ranks, is_joined=True)


def find_clock(table: Table, index: pd.Index | None, response: str) -> Clock | None:
    """Find a column of times in the table or its index, preferring one that orders the rows; None if there is none.

    A column that the `response` is made from is never taken.
    """
    positions = [j for j in _candidates(table) if not (table.names[j] and mentions(response, table.names[j]))]
    try:
        table.fetch(positions)
        clocks = [_read_clock(table, position) for position in positions]
    except ValueError:  # these columns are not in the model, so they may hold anything
        clocks = []
    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        of_index = from_frame(pd.DataFrame({index.name or "the index": index}), "", table.options)
        clocks.append(_read_clock(replace(of_index, chosen_rows=table.chosen_rows), 0))
    found = [clock for clock in clocks if clock]
    joined = (_joined(*pair) for pair in permutations([clock for clock in found if clock.repeats][:3], 2))
    return next((clock for clock in chain(found, joined) if clock.orders_the_rows), next(iter(found), None))
