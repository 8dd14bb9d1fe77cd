"""Fits a test's own regression, with its own response, regressors, instruments or rows, to a batch of samples."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim.caching import frozen, shared
from sim.errors import UserError
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.inference.two_stage import instrument_name
from sim.regression.orthogonal import row_mean
from sim.study.cell_regressions import CellRegression

NOT_FINITE_THERE = "the test's own response, regressors or instruments hold NaN or infinity"
OTHER_ROWS = "its rows are not those of the first replication"


@dataclass(eq=False)
class Batch:
    """Some replications: the scenario's own fit, and the values of the expressions in the tests' own regressions."""

    fit: Fit
    columns: dict[str, np.ndarray]  # by canonical text, each (replications or 1, n)
    pieces: dict[Any, Any] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.fit)

    def subset(self, replications: np.ndarray | slice) -> "Batch":
        columns = {text: values if len(values) == 1 else values[replications] for text, values in self.columns.items()}
        return Batch(self.fit.subset(replications), columns)


@dataclass(frozen=True)
class Refitted:
    """A test's own fit of the replications at the positions `usable` in a batch, and why the others have none."""

    fit: Fit | None
    usable: np.ndarray
    failures: dict[str, np.ndarray]


class Refitter:
    """Fits one `CellRegression` to a cell's batches. `first` has some of the cell's samples, which settle its rows."""

    def __init__(self, regression: CellRegression, first: Batch, *, is_fixed: bool) -> None:
        self.regression, self.is_fixed = regression, is_fixed and not regression.design_uses_y
        self._fixed_design: Design | None = None
        self.chosen = frozen(np.ones(first.fit.n, dtype=bool))
        if rows := regression.rows:
            truths = first.columns[rows.canonical]
            if not np.isin(truths, (0, 1)).all():
                raise UserError(f"{rows.where}: '{rows.text}' must be true or false in each row, as i <= 40 is.")
            if (truths != truths[0]).any():
                raise UserError(
                    f"{rows.where}: '{rows.text}' varies between replications. Choose rows by i, or by a regressor "
                    "that is not redrawn."
                )
            self.chosen = frozen(truths[0] == 1)
            count, k = self.chosen.sum(), len(regression.scenario.term_names)
            if count < k + 2:
                raise UserError(
                    f"{rows.where}: '{rows.text}' leaves {count} of {first.fit.n} rows, too few for {k} coefficients."
                )
        for expression in regression.expressions:
            if not np.isfinite(first.columns[expression.canonical][:, self.chosen]).all(axis=1).any():
                raise UserError(
                    f"{expression.where}: '{expression.text}' gives NaN or infinity in every sample tried. Look for a "
                    "log or root of a negative number, a division by zero, or a missing value in the data."
                )

    def _design(self, batch: Batch) -> Design:
        regression, design = self.regression, batch.fit.design
        x, size = design.x, 1 if self.is_fixed else len(batch)
        if regression.has_own_model:
            x = np.ones((size, len(regression.scenario.term_names), design.n))
            for j, term in enumerate(regression.scenario.model, start=regression.scenario.first_slope):
                x[:, j] = batch.columns[term.canonical]
        instruments = {instrument_name(part.text): batch.columns[part.canonical] for part in regression.instruments}
        design = design.changed(
            x=x if len(x) == size else x.repeat(size, axis=0),
            terms=regression.scenario.term_names,
            variables={**design.variables, **instruments},
            rebuild=None,
            is_redrawn=not self.is_fixed,
        )
        return design if self.chosen.all() else design.on_rows(np.flatnonzero(self.chosen)[None])

    def failures(self, batch: Batch) -> dict[str, np.ndarray]:
        """The replications that cannot be fitted, as a mask for each reason."""
        is_finite, rows = np.ones(len(batch), dtype=bool), self.regression.rows
        for expression in self.regression.expressions:
            if not np.isfinite(row_mean(values := batch.columns[expression.canonical])).all():  # a quick look first
                is_finite &= (np.isfinite(values) | ~self.chosen).all(axis=1)
        differs = (batch.columns[rows.canonical] != self.chosen).any(axis=1) if rows else False
        return {NOT_FINITE_THERE: ~is_finite, OTHER_ROWS: is_finite & differs}

    def fit(self, batch: Batch) -> Fit:
        """The regression's fit to a batch in which its values are all finite."""
        if self.is_fixed and self._fixed_design is None:
            self._fixed_design = self._design(batch)
        response = self.regression.response
        y = np.broadcast_to(batch.columns[response.canonical], batch.fit.y.shape) if response else batch.fit.y
        design = self._fixed_design or self._design(batch)
        return Fit(design, y if self.chosen.all() else y[:, self.chosen], batch.fit.keys)


@shared
def refitted(batch: Batch, refitter: Refitter) -> Refitted:
    """A batch under a test's own regression. Tests with the same `refitter` share the result."""
    failures = refitter.failures(batch)
    usable = np.flatnonzero(~np.any(list(failures.values()), axis=0))
    fit = refitter.fit(batch if len(usable) == len(batch) else batch.subset(usable)) if len(usable) else None
    return Refitted(fit, usable, {reason: np.flatnonzero(mask) for reason, mask in failures.items() if mask.any()})
