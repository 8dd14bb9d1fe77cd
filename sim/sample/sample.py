"""`Sample`: a user's regression as arrays, with the rows that were left out and why."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from sim.data.calendar import spelt
from sim.errors import UserError
from sim.factors import singletons
from sim.formula.events import BasedTerm
from sim.formula.model import Model, too_few_rows
from sim.formula.ordering import Ordering, Panel
from sim.sample.clock import Clock
from sim.sample.ordering import within_units
from sim.sample.structure import Structure

# Squares and sums of squares must stay within the range of a float.
_MAGNITUDES = (1e-60, 1e60)
SINGLETON = "its fixed effect is a singleton"


@dataclass(frozen=True)
class Sample:
    """A user's regression as arrays of the usable rows, with their structure and why other rows were dropped."""

    description: str
    response: str
    terms: list[str]
    sources: list[str]  # for each term, what in the formula it comes from: a factor is the source of its dummies
    y: np.ndarray  # neither y nor x is weighted
    x: np.ndarray  # (terms, n), with the constant first if there is one
    constant: bool
    structure: Structure
    rows: pd.DataFrame  # for each row used: `row` from 1, and its `line` in the file or `label` if it has one
    dropped: dict[str, list[int]]  # row numbers by reason
    notes: list[str]
    absorbed: list[Panel]  # the groups of each absorbed effect
    based: dict[str, BasedTerm]  # the sources that have a base level of the user's choosing
    written: list[str]  # the sources in the order in which the user wrote them
    unused_covariance: str | None = None  # the name of a fitted model's covariance estimator, if we have no equivalent

    @property
    def ordering(self) -> Ordering | None:
        return self.structure.ordering

    @property
    def order_by(self) -> str | None:
        """The sample's ordering as a value for a test's `order_by` option; None if the rows are taken as they stand."""
        return None if self.ordering is None or self.ordering.name == "row" else self.ordering.name

    @cached_property
    def in_order(self) -> np.ndarray:
        """The positions of the rows, sorted by the column that orders them, or as they stand if no column does."""
        key = None if self.ordering is None else self.ordering.rising
        return np.arange(len(self.y)) if key is None else np.argsort(key, kind="stable")

    @cached_property
    def columns_by_source(self) -> dict[str, list[int]]:
        """The positions in `terms` of the regressors that each formula term gives, such as a factor's dummies."""
        columns: dict[str, list[int]] = {}
        for j, source in enumerate(self.sources):
            columns.setdefault(source, []).append(j)
        return columns

    def when(self, position: int) -> str:
        """A row's time for a message, such as 'year 1990'; an empty string if no single column gives the times."""
        if self.structure.panel and self.structure.calendar:
            return self.structure.calendar.when(position)
        clock = self.ordering or self.structure.clock
        if clock is None or clock.times is None or (isinstance(clock, Clock) and clock.is_joined):
            return ""
        time = clock.times.iloc[self.rows["row"].iloc[position] - 1]
        return f"{clock.name.removeprefix('-')} {spelt(time)}"

    def place(self, position: int) -> str:
        """A row's number for a message, with its line in the file and its label if known, as in '7 (line 8, Ohio)'."""
        row = self.rows.iloc[position]
        extras = [f"line {row['line']}"] if "line" in row else []
        extras += [str(row["label"])] if "label" in row else []
        return f"{row['row']}" + (f" ({', '.join(extras)})" if extras else "")


def assemble(model: Model, rows: pd.DataFrame, structure: Structure, notes: Sequence[str]) -> Sample:
    """Build a `Sample` from a model's columns, dropping unusable rows and singletons, and putting the constant first.

    A dropped row is recorded under the first reason that applies. Too few rows, values too large or small to compute
    with, and a model without regressors raise a `UserError`.
    """
    columns, notes = model.columns, list(notes)
    values, names = columns.to_numpy(dtype=float).T, [str(name) for name in columns.columns]
    reasons = {**structure.unchosen, **model.unusable, **structure.unusable}
    for name, column in zip(names, values, strict=True):
        reasons.setdefault(f"{name} is not a finite number", ~np.isfinite(column))
    if model.absorbed:
        usable, alone = ~np.any(list(reasons.values()), axis=0), np.zeros(len(columns), dtype=bool)
        alone[usable] = singletons([groups.units[usable] for groups in model.absorbed])
        reasons[SINGLETON] = alone
    used, dropped = np.ones(len(columns), dtype=bool), {}
    for reason, applies in reasons.items():
        if (applies & used).any():
            dropped[reason] = rows["row"][applies & used].tolist()
            used &= ~applies
    values = values[:, used]
    if used.sum() < 2:
        raise too_few_rows(len(used), reasons)
    sizes = list(zip(names, np.abs(values).max(axis=1), strict=True))
    if structure.weights:
        sizes.append((structure.weights.name, structure.weights.values[used].max()))
    for name, largest in sizes:
        if largest and not _MAGNITUDES[0] < largest < _MAGNITUDES[1]:
            raise UserError(f"{name} reaches {largest:.3g}, which is too far from 1 to compute with. Change its units.")
    terms = list(range(1, len(names)))
    constants = [j for j in terms if values[j, 0] != 0 and np.ptp(values[j]) == 0][:1]
    terms = [j for j in terms if j not in constants]
    if model.absorbed and not terms:
        raise UserError("The model has no regressor beside its absorbed effects. Add one before the bar.")
    constants = [] if model.absorbed else constants  # the effects take the constant with them
    terms = constants + terms
    if not values[terms].any():
        raise UserError("The model has no regressor and no constant. Add one.")
    return Sample(
        description=model.description,
        response=names[0],
        terms=[names[j] for j in terms],
        sources=[model.sources[j - 1] for j in terms],
        y=values[0],
        x=np.ascontiguousarray(values[terms]),
        constant=bool(constants),
        structure=replace(structure, ordering=within_units(structure.ordering, structure.panel)).on_rows(used),
        rows=rows[used].reset_index(drop=True),
        dropped=dropped,
        notes=notes,
        absorbed=[replace(groups, units=groups.units[used]) for groups in model.absorbed],
        based=model.based,
        written=list(dict.fromkeys([*model.written, *model.sources])),
    )
