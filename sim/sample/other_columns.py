"""The columns of the data that may name groups of rows, whether or not the model uses them."""

import re
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.data.table import Table

_FEWEST_GROUPS, _MOST_ZEROS = 5, 0.25
# A wide file is read only up to this many cells, but for a few columns at any length. Text comes first.
_MOST_CELLS, _FEWEST_COLUMNS = 3_000_000, 4
_FRACTION = re.compile(r"[-+]?\d*[.,]\d*[1-9]\d*([eE][-+]?\d+)?")


@dataclass(frozen=True)
class GroupColumn:
    """A column whose values repeat. `codes` number each row's group from 0; a missing value is a group of its own."""

    name: str
    codes: np.ndarray
    numbers: np.ndarray | None  # each group's value, if all are numbers

    @property
    def has_groups(self) -> bool:
        """Whether there are enough groups, and some have several rows."""
        return bool(_FEWEST_GROUPS <= self.codes.max() + 1 < len(self.codes))

    def on_rows(self, rows: np.ndarray) -> "GroupColumn":
        """The column in the given rows, which are a mask or positions."""
        present, codes = np.unique(self.codes[rows], return_inverse=True)
        return GroupColumn(self.name, codes.astype(np.int32), None if self.numbers is None else self.numbers[present])


def _as_groups(name: str, cells: pd.Series) -> GroupColumn | None:
    """The cells as groups, or None if they form too few, or so many that they hardly repeat."""
    codes, labels = pd.factorize(cells)
    if not _FEWEST_GROUPS <= len(labels) <= 0.6 * np.count_nonzero(codes >= 0):
        return None
    numbers = pd.to_numeric(pd.Series(np.asarray(labels, dtype=object)), errors="coerce").to_numpy(dtype=float)
    if np.mean(numbers % 1 > 0) > 0.2:
        return None  # rounded measurements
    if np.isin(codes, np.flatnonzero(numbers == 0)).mean() > _MOST_ZEROS:
        return None  # an amount, such as hours worked, whose zeros often follow from the response
    is_missing = np.isin(codes, [-1, *np.flatnonzero(np.isin(labels.astype(str), ["", "NA", "."]))])
    codes[is_missing] = len(labels) + np.arange(is_missing.sum())
    return GroupColumn(name, codes, numbers if np.isfinite(numbers).all() and not is_missing.any() else None)


def group_columns(table: Table) -> list[GroupColumn]:
    """The table's columns that may name groups. None is interpreted, so none can cause a note or an error."""
    first = dict(enumerate(cell.strip() for cell in table.first_row))
    wanted = [j for j, name in enumerate(table.names) if name and j not in table.unreadable]
    wanted = [j for j in wanted if not _FRACTION.fullmatch(first.get(j, ""))]
    wanted.sort(key=lambda j: first.get(j, "").isdecimal())
    wanted = sorted(wanted[: max(_FEWEST_COLUMNS, _MOST_CELLS // len(table))] if first else wanted)
    # Text is read in one pass. A column that is not in the model may hold anything, and must not hide the others.
    texts = dict(zip(wanted, table.read(wanted), strict=True)) if first and wanted else {}
    found = []
    for j in wanted:
        with suppress(ValueError, TypeError):
            cells = texts[j] if texts else table.read([j])[0]
            if not (cells.dtype == float and (cells.head(50).dropna() % 1 > 0).any()):
                found.append(_as_groups(table.names[j], cells))
    return [column for column in found if column]
