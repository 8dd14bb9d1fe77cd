"""`Sample`: a user's regression as arrays, with the rows that were left out and why."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from sim.errors import UserError
from sim.formula.model import too_few_rows
from sim.formula.ordering import Ordering

# Squares and sums of squares must stay within the range of a float.
_MAGNITUDES = (1e-60, 1e60)


@dataclass(frozen=True)
class Sample:
    description: str
    response: str
    terms: list[str]
    y: np.ndarray
    x: np.ndarray  # (terms, n), with the constant first if there is one
    constant: bool
    ordering: Ordering | None
    rows: pd.DataFrame  # for each row used: `row` from 1, and its `line` in the file or `label` if it has one
    dropped: dict[str, list[int]]  # row numbers by reason
    notes: list[str]

    @property
    def order_by(self) -> str | None:
        """The ordering as a test's option."""
        return None if self.ordering is None or self.ordering.name == "row" else self.ordering.name

    @cached_property
    def variables(self) -> dict[str, np.ndarray]:
        if self.ordering is None or self.ordering.key is None:
            return {}
        return {self.ordering.name.removeprefix("-"): self.ordering.key[None]}

    def place(self, position: int) -> str:
        row = self.rows.iloc[position]
        extras = [f"line {row['line']}"] if "line" in row else []
        extras += [str(row["label"])] if "label" in row else []
        return f"{row['row']}" + (f" ({', '.join(extras)})" if extras else "")


def assemble(
    description: str,
    columns: pd.DataFrame,
    rows: pd.DataFrame,
    ordering: Ordering | None,
    unusable: Mapping[str, np.ndarray],
    notes: Sequence[str],
) -> Sample:
    """From the response (the first of `columns`) and the terms. A row is dropped for the first reason that applies."""
    values, names = columns.to_numpy(dtype=float).T, [str(name) for name in columns.columns]
    reasons = dict(unusable)
    if ordering and ordering.key is not None:
        reasons.setdefault(f"{ordering.name.removeprefix('-')} is missing", np.isnan(ordering.key))
    for name, own in zip(names, values, strict=True):
        reasons.setdefault(f"{name} is not a finite number", ~np.isfinite(own))
    used, dropped = np.ones(len(columns), dtype=bool), {}
    for reason, applies in reasons.items():
        if (applies & used).any():
            dropped[reason] = rows["row"][applies & used].tolist()
            used &= ~applies
    values = values[:, used]
    if used.sum() < 2:
        raise too_few_rows(len(used), reasons)
    for name, largest in zip(names, np.abs(values).max(axis=1), strict=True):
        if largest and not _MAGNITUDES[0] < largest < _MAGNITUDES[1]:
            raise UserError(f"{name} reaches {largest:.3g}, which is too far from 1 to compute with. Change its units.")
    terms = list(range(1, len(names)))
    constants = [j for j in terms if values[j, 0] != 0 and np.ptp(values[j]) == 0][:1]
    terms = constants + [j for j in terms if j not in constants]
    if not values[terms].any():
        raise UserError("The model has no regressor and no constant. Add one.")
    if ordering and ordering.key is not None:
        ordering = Ordering(ordering.name, ordering.key[used])
    x, kept_rows = np.ascontiguousarray(values[terms]), rows[used].reset_index(drop=True)
    return Sample(
        description,
        names[0],
        [names[j] for j in terms],
        values[0],
        x,
        bool(constants),
        ordering,
        kept_rows,
        dropped,
        list(notes),
    )
