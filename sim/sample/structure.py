"""The structure of a sample's rows: their order, panel units, clusters and weights, and a suspected break."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sim.data.frames import as_pandas, from_frame
from sim.data.table import Table
from sim.errors import UserError
from sim.formula.ordering import Ordering, Panel
from sim.sample.clock import Clock, find_clock
from sim.sample.ordering import Calendar, read_calendar, read_ordering, read_panel
from sim.sample.other_columns import GroupColumn, group_columns
from sim.sample.split import Split, read_split


@dataclass(frozen=True)
class Roles:
    """The options that give a sample its structure, as the user passed them.

    `split` is a time or a share of the rows. The others are each a column's name or a value for each row, and `cluster`
    may be two of those.
    """

    order_by: Any = None
    panel: Any = None
    cluster: Any = None
    weights: Any = None
    split: Any = None
    needs_time: bool | None = None  # whether lags were asked for, so that the rows must be put in time order

    @property
    def are_unset(self) -> bool:
        return all(value is None for value in vars(self).values())


@dataclass(frozen=True)
class Weights:
    """The weights of a weighted least squares fit, in proportion to 1 / variance, with their name for messages."""

    name: str
    values: np.ndarray


@dataclass(frozen=True)
class Structure:
    """The order, panel units, clusters, weights and suspected break of a sample's rows; each is None if absent."""

    ordering: Ordering | None = None
    panel: Panel | None = None
    clusters: Panel | None = None
    weights: Weights | None = None
    split: Split | None = None
    clock: Clock | None = None  # a column of times found in the data, if the user named no ordering
    second_clusters: Panel | None = None  # the other way, of two-way clusters
    calendar: Calendar | None = None
    other_columns: Sequence[GroupColumn] = ()  # that may name groups

    @property
    def unusable(self) -> dict[str, np.ndarray]:
        """Masks of the rows to drop, keyed by reason: a missing time, unit, cluster or weight, or a weight of zero."""
        reasons = {}
        if self.ordering and self.ordering.key is not None:
            reasons[f"{self.ordering.name.removeprefix('-')} is missing"] = np.isnan(self.ordering.key)
        for groups in filter(None, (self.panel, self.clusters, self.second_clusters)):
            reasons[f"{groups.name} is missing"] = np.isnan(groups.units)
        if self.weights:
            reasons[f"{self.weights.name} is missing"] = np.isnan(self.weights.values)
            reasons[f"{self.weights.name} is zero"] = self.weights.values == 0
        return reasons

    def for_lags(self, table: Table) -> "Structure":
        """The structure for a formula with lags: rows that run newest first are ordered oldest first, with a note.

        Without that, a lag along the rows would be a lead. A panel or a named ordering is left alone.
        """
        clock = self.clock
        if not clock or self.panel or not clock.orders_the_rows or clock.times.dropna().is_monotonic_increasing:
            return self
        table.note(
            f"{clock.name} runs backwards in time, so lags and tests follow it upwards. order_by row overrules that."
        )
        return replace(self, ordering=Ordering(clock.name, clock.times.rank().to_numpy(), clock.times), clock=None)

    def on_rows(self, used: np.ndarray) -> "Structure":
        """The structure restricted to the rows that the mask `used` selects. Times are kept for all rows."""
        ordering = self.ordering
        if ordering and ordering.key is not None:
            ordering = Ordering(ordering.name, ordering.key[used], ordering.times)
        return Structure(
            ordering,
            self.panel and replace(self.panel, units=self.panel.units[used]),
            self.clusters and replace(self.clusters, units=self.clusters.units[used]),
            self.weights and replace(self.weights, values=self.weights.values[used]),
            self.split and replace(self.split, after=self.split.after[used]),
            self.clock,
            self.second_clusters and replace(self.second_clusters, units=self.second_clusters.units[used]),
            self.calendar and self.calendar.on_rows(used),
            [column.on_rows(used) for column in self.other_columns],
        )


def _find_column(given: Any, option: str, name: str, table: Table, index: pd.Index | None) -> tuple[Table, str]:
    """The table and column name that an option's value stands for.

    A string names a column of `table`. A value for each row is put in a new table, as its one column `name`.
    """
    if isinstance(given, str):
        if "," in given and table.find(given) is None:
            hint = " If the rows already run in time, use row." if option == "order_by" else ""
            raise UserError(f"{option} takes one column, not '{given}'.{hint}")
        return table, given
    values = as_pandas(given)
    if np.shape(values) != (len(table),):
        raise UserError(f"{option} must be a column's name, or {len(table):,} values: one for each row.")
    if isinstance(given, pd.Series) and index is not None and not given.index.equals(index):
        raise UserError(f"{option} and the data have different indexes. Align them first.")
    one_column = from_frame(pd.DataFrame({name: pd.Series(values).reset_index(drop=True)}), option, table.options)
    one_column.notes = table.notes
    return one_column, name


def _ways_to_cluster(given: Any, table: Table) -> list[Any]:
    """The option `cluster` as a list of one or two ways, each a column's name or a value for each row."""
    if isinstance(given, str):
        ways = [given] if table.find(given) is not None else [name.strip() for name in re.split("[,+]", given)]
    elif isinstance(given, list | tuple) and 0 < len(given) <= 3 and (len(given) != len(table) or np.ndim(given[0])):
        ways = [way for item in given for way in _ways_to_cluster(item, table)]
    elif np.ndim(frame := as_pandas(given)) == 2 and len(frame) == len(table):
        ways = [column for _, column in frame.items()] if isinstance(frame, pd.DataFrame) else list(np.transpose(frame))
    else:
        ways = [given]
    ways = [
        way
        for j, way in enumerate(ways)
        if not (isinstance(way, str) and any(way == w for w in ways[:j] if isinstance(w, str)))
    ]
    if len(ways) > 2:
        raise UserError(f"cluster takes one way or two, not {len(ways)}. Keep the two with the fewest groups.")
    return ways


def _weights(table: Table, name: str) -> Weights:
    """Read the named column as regression weights, refusing a negative one."""
    values = table.numeric(name)
    if (values < 0).any():
        place = table.locate(int(np.argmax(values < 0)))
        raise UserError(f"The weight in {place} is negative. Weights must be in proportion to 1 / variance.")
    return Weights(name, values)


def _split(value: Any, table: Table, ordering: Ordering | None, clock: Clock | None) -> Split:
    """Read the option `split` against the ordering's times, or else a time column found, or else the row numbers."""
    if ordering and ordering.times is not None:
        return read_split(value, table, ordering.name.removeprefix("-"), ordering.times)
    if ordering and ordering.name.removeprefix("-") == "fitted":
        raise UserError("split is a value of the ordering, which must then be a column or row, not fitted.")
    if clock and clock.orders_the_rows and not clock.is_joined:
        return read_split(value, table, clock.name, clock.times)
    return read_split(value, table, "row", pd.Series(np.arange(1.0, len(table) + 1)))


def _time_order(table: Table, clock: Clock | None, panel: Panel | None) -> Ordering | None:
    """The ordering for lags where the user named none: by a column of times that can serve, or in a panel by row.

    It is None for one series that already stands in time order, or has no such column.
    """
    if clock and not clock.is_joined and (panel or not clock.orders_the_rows):
        known = pd.DataFrame({"time": clock.times, "unit": panel.units if panel else 0}).dropna()
        if not known.duplicated().any():
            table.note(f"Lags follow {clock.name}, which looks like time. The option order_by names another order.")
            return Ordering(clock.name, clock.times.rank().to_numpy(), clock.times)
    return Ordering("row") if panel else None


def read_structure(roles: Roles, table: Table, index: pd.Index | None) -> Structure:
    """Read the rows' ordering, panel, clusters, weights and split from a table, as the user's `roles` specify them.

    If no ordering is named, a column of times is looked for.
    """
    ordering = panel = clusters = second = weights = split = None
    if roles.order_by is not None:
        ordering = read_ordering(*_find_column(roles.order_by, "order_by", "the given values", table, index))
    if roles.panel is not None:
        panel = read_panel(*_find_column(roles.panel, "panel", "the given units", table, index))
    if roles.cluster is not None:
        ways = zip(
            _ways_to_cluster(roles.cluster, table), ["the given groups", "the second given groups"], strict=False
        )
        clusters, second, *_ = [
            *(read_panel(*_find_column(way, "cluster", name, table, index)) for way, name in ways),
            None,
        ]
    if roles.weights is not None:
        weights = _weights(*_find_column(roles.weights, "weights", "the given weight", table, index))
    clock = None if ordering else find_clock(table, index)
    if roles.needs_time and not ordering and (ordering := _time_order(table, clock, panel)):
        clock = None
    if roles.split is not None:
        split = _split(roles.split, table, ordering, clock)
    calendar = read_calendar(table, ordering, panel)
    return Structure(ordering, panel, clusters, weights, split, clock, second, calendar, group_columns(table))
