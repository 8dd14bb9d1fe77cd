"""The structure of a sample's rows: their order, panel units, clusters and weights, and a suspected break."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from sim.data.table import Table
from sim.errors import UserError
from sim.formula.evaluation import runs_along_rows
from sim.formula.ordering import Ordering, Panel
from sim.sample.clock import Clock, find_clock
from sim.sample.ordering import Calendar, read_calendar, read_ordering
from sim.sample.other_columns import GroupColumn, group_columns
from sim.sample.roles import ColumnFinder, Roles, expression_in
from sim.sample.split import Split, read_split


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
    unchosen: Mapping[str, np.ndarray] = field(default_factory=dict)  # the rows outside `where`, by that reason

    @property
    def unusable(self) -> dict[str, np.ndarray]:
        """Masks of the rows to drop, by reason: `where`, a missing time, unit, cluster or weight, or a zero weight."""
        reasons = dict(self.unchosen)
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
            [column for column in (other.on_rows(used) for other in self.other_columns) if column.has_groups],
            {reason: rows[used] for reason, rows in self.unchosen.items()},
        )


def _ordering(given: Any, find: ColumnFinder) -> Ordering:
    """Read the option `order_by`. A leading minus descends, unless it is part of a longer expression."""
    plain = given.removeprefix("-") if isinstance(given, str) else given
    if not expression_in(plain, "order_by", find.table):
        return read_ordering(
            *((find.table, given) if isinstance(given, str) else find(given, "order_by", "the given values"))
        )
    return read_ordering(*find(f"({given})" if given.startswith("-") else given, "order_by", ""))


def _order_and_units(roles: Roles, find: ColumnFinder, response: str) -> Structure:
    """The structure that lags follow: the ordering and the panel, and without an ordering any column of times."""
    ordering = None if roles.order_by is None else _ordering(roles.order_by, find)
    panel = None if roles.panel is None else find.groups(roles.panel, "panel", "the given units")
    clock = None if ordering else find_clock(find.table, find.index, response)
    if roles.needs_time and not ordering and (ordering := _time_order(find.table, clock, panel)):
        clock = None
    return Structure(ordering, panel, clock=clock)


def _unchosen(table: Table, name: str) -> dict[str, np.ndarray]:
    """The rows in which the named condition is false or missing, keyed by the reason for dropping them."""
    truths = table.column(name)
    if truths.dtype != float or not truths.dropna().isin([0, 1]).all():
        raise UserError(f"where must be true or false in each row, and {name} is not. Compare it, as in x > 0.")
    if not (truths == 1).any():
        raise UserError(f"No row has {name}. Check the condition's values, and their spelling.")
    return {f"{name} does not hold": (truths != 1).to_numpy()}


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
    return read_split(value, table, "row", table.in_chosen_rows(pd.Series(np.arange(1.0, len(table) + 1))))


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


def read_structure(
    roles: Roles, table: Table, index: pd.Index | None, response: str, *, has_lags: bool = False
) -> Structure:
    """Read the rows' ordering, panel, clusters, weights and split from a table, as the user's `roles` specify them.

    If no ordering is named, a column of times is looked for that is no part of the `response`. The rows outside `where`
    are hidden from all that reads the table afterwards, unless the model `has_lags`, which are taken first.
    """
    find, unchosen = ColumnFinder(table, index), {}
    computed = [expression_in(getattr(roles, option), option, table) for option in ("where", "weights")]
    has_lags = has_lags or any(variable and runs_along_rows(variable) for variable in computed)
    if roles.where is not None and not has_lags:
        unchosen = _unchosen(*find(roles.where, "where", "the given condition"))
        table.chosen_rows = ~np.any(list(unchosen.values()), axis=0)
    structure = _order_and_units(roles, find, response)
    split = None if roles.split is None else _split(roles.split, table, structure.ordering, structure.clock)
    calendar = read_calendar(table, structure.ordering, structure.panel)
    if has_lags:
        structure = structure.for_lags(table)
        find = replace(find, ordering=structure.ordering, panel=structure.panel)
        if roles.where is not None:
            unchosen = _unchosen(*find(roles.where, "where", "the given condition"))
    ways = [] if roles.cluster is None else find.ways_to_cluster(roles.cluster)
    names = ["the given groups", "the second given groups"]
    clusters, second, *_ = [*map(find.groups, ways, ["cluster"] * 2, names), None, None]
    return replace(
        structure,
        clusters=clusters,
        second_clusters=second,
        weights=None if roles.weights is None else _weights(*find(roles.weights, "weights", "the given weight")),
        split=split,
        calendar=calendar,
        other_columns=group_columns(table),
        unchosen=unchosen,
    )
