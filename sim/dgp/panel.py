"""The rows of a simulated panel, one unit after another, and how a function of a series is kept within the units."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim.caching import cached_property, frozen
from sim.dgp.distributions import Shape
from sim.dgp.expression import Expression, number
from sim.dgp.streams import digest
from sim.errors import UserError

PANEL_VARIABLES = ("unit", "period")


@dataclass(frozen=True, eq=False)
class PanelRows:
    """Each row's unit, from 1, and period. A unit's rows are neighbours, in time order, and its first are burn-in."""

    units: np.ndarray
    periods: np.ndarray
    burn_in: int = 0

    def __post_init__(self) -> None:
        frozen([self.units, self.periods])

    def __len__(self) -> int:
        return len(self.units)

    @cached_property
    def starts(self) -> np.ndarray:
        """The position of each unit's first row."""
        return np.flatnonzero(np.diff(self.units, prepend=0))

    @cached_property
    def lengths(self) -> np.ndarray:
        return np.diff(self.starts, append=len(self))

    @cached_property
    def is_kept(self) -> np.ndarray:
        """Whether each row is part of the sample, and not of the burn-in."""
        return np.arange(len(self)) - self.starts.repeat(self.lengths) >= self.burn_in

    @cached_property
    def without_burn_in(self) -> "PanelRows":
        return PanelRows(self.units[self.is_kept], self.periods[self.is_kept])

    @cached_property
    def variables(self) -> dict[str, np.ndarray]:
        """The built-in variables `unit`, `period` and `i`. In a burn-in, i is that of the unit's first kept row."""
        i = self.is_kept.cumsum() + ~self.is_kept
        return {name: v[None].astype(float) for name, v in [("unit", self.units), ("period", self.periods), ("i", i)]}

    @cached_property
    def _by_length(self) -> list[np.ndarray]:
        """For each length of a unit, the positions of the rows of such units, shaped (units, length)."""
        return [self.starts[self.lengths == length, None] + np.arange(length) for length in np.unique(self.lengths)]

    def as_series(self, arguments: Sequence[Any], samples: int) -> Iterator[tuple[np.ndarray, list[Any]]]:
        """For each length of a unit, yield those units' rows, and the `arguments` with each such unit as a sample.

        An argument is a number, or an array that broadcasts to (samples, rows).
        """
        for rows in self._by_length:

            def by_unit(values: Any, rows: np.ndarray = rows) -> Any:
                values = np.broadcast_to(values, (samples, len(self)))
                return (values if rows.size == len(self) else values[:, rows]).reshape(-1, rows.shape[1])

            yield rows, [by_unit(values) if np.ndim(values) else values for values in arguments]

    def within_units(
        self, function: Callable[[Shape, list[Any]], np.ndarray], arguments: Sequence[Any], samples: int = 1
    ) -> np.ndarray:
        """Apply a function of series to each unit alone, in at least that many `samples`.

        It is given the shape (series, rows) of its result, and the `arguments` with a row for each series.
        """
        samples = max([samples, *(len(values) for values in arguments if np.ndim(values))])
        out = np.empty((samples, len(self)))
        for rows, by_unit in self.as_series(arguments, samples):
            series = function((samples * len(rows), rows.shape[1]), by_unit)
            if rows.size == len(self):
                return series.reshape(out.shape)
            out[:, rows] = series.reshape(samples, *rows.shape)
        return out


@dataclass(frozen=True)
class BalancedPanel:
    """A scenario's panel in which every unit has the same number of `periods`, an expression in n and the grid."""

    periods: Expression

    @property
    def key(self) -> str:
        return self.periods.canonical

    def given(self, parameters: Mapping[str, float | str]) -> "BalancedPanel":
        return replace(self, periods=self.periods.given(parameters))

    def _periods_at(self, n: int) -> int:
        periods, where = number(self.periods, {"n": n}), self.periods.where
        if periods < 1 or periods != round(periods):
            raise UserError(f"{where} must be a whole number from 1, not {periods:g} (at n = {n}). Correct it, or n.")
        if n % periods:
            lower = int(n - n % periods)
            choices = " or ".join(str(size) for size in (lower, lower + int(periods)) if size)
            raise UserError(
                f"{where}: n = {n} is not a multiple of the {periods:g} periods. n counts the rows of all units, so "
                f"use {choices}."
            )
        return int(periods)

    def step(self, n: int, burn_in: int) -> int | None:
        """The rows that a sample of size n grows by at a time: one more unit or, if the periods follow n, period."""
        return n // self._periods_at(n) if "n" in self.periods.variables else self._periods_at(n)

    def units(self, n: int, burn_in: int) -> int:
        """The number of units in a sample of size n. An n that does not fit raises `UserError`."""
        return n // self._periods_at(n)

    def rows(self, n: int, burn_in: int) -> PanelRows:
        """The rows of a sample of size n, with each unit's burn-in."""
        periods = self._periods_at(n)
        units, places = np.divmod(np.arange(n // periods * (periods + burn_in)), periods + burn_in)
        return PanelRows(units + 1, places + 1 - burn_in, burn_in)


@dataclass(frozen=True, eq=False)
class FilePanel:
    """A scenario's panel whose units and periods are those of its data file. `where` is its config key."""

    whole: PanelRows
    where: str

    @cached_property
    def key(self) -> str:
        return digest(self.whole.units.tolist(), self.whole.periods.tolist())

    def given(self, parameters: Mapping[str, float | str]) -> "FilePanel":
        return self

    def step(self, n: int, burn_in: int) -> int | None:
        """The rows that one more unit adds to a sample, or None if the units differ in length."""
        return None if np.ptp(self.whole.lengths) else int(self.whole.lengths[0]) - burn_in

    def units(self, n: int, burn_in: int) -> int:
        """The number of the file's first units that have n rows after their burn-in. Any other n raises `UserError`."""
        sizes = np.cumsum(self.whole.lengths - burn_in)
        count = int(np.searchsorted(sizes, n))
        if n not in sizes:
            choices = " or ".join(map(str, sizes[max(0, count - 1) : count + 1]))
            raise UserError(f"{self.where}: n = {n} does not end with a whole unit of the data. Use {choices}.")
        return count + 1

    def rows(self, n: int, burn_in: int) -> PanelRows:
        """The rows of a sample of size n, with each unit's burn-in."""
        end = n + self.units(n, burn_in) * burn_in
        return PanelRows(self.whole.units[:end], self.whole.periods[:end], burn_in)
