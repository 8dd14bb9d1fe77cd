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


def in_order(rows: int, ordering: Ordering | None, panel: Panel | None) -> np.ndarray:
    """The positions of the rows, sorted by panel unit and then by time, without those that lack either."""
    keys = [key for key in (ordering.rising if ordering else None, panel.units if panel else None) if key is not None]
    placed = np.flatnonzero(~np.isnan(keys).any(axis=0)) if keys else np.arange(rows)
    return placed[np.lexsort([key[placed] for key in keys])] if keys else placed
