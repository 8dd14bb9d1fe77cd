"""`Findings`: all that a check found, before any of it is put into words."""

from dataclasses import dataclass

import pandas as pd

from sim.checking.testing import Search
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.formula.sample import Sample
from sim.regression.fit import Fit


@dataclass(frozen=True)
class Findings:
    sample: Sample
    fit: Fit
    overall: dict[str, float]
    coefficients: pd.DataFrame
    tests: pd.DataFrame
    search: Search | None
    verdict: str
    power: pd.DataFrame | None
    alpha: float
    draws: int
    seed: int

    @property
    def dropped(self) -> int:
        return sum(map(len, self.sample.dropped.values()))

    @property
    def outliers(self) -> pd.DataFrame:
        """The rows that the forward search sets apart, the furthest first."""
        return self.sample.rows.iloc[self.search.set_apart[::-1] if self.search else []].reset_index(drop=True)

    @property
    def notes(self) -> list[str]:
        notes = list(self.sample.notes)
        if aliased := self.coefficients.loc[self.coefficients["aliased"], "term"].tolist():
            notes.append(f"Aliased, as a combination of earlier terms, and left out: {', '.join(aliased)}.")
        if not self.sample.constant:
            notes.append("The model has no constant term, so the variance inflation factors are uncentred.")
        if any(CATALOGUE[name].depends_on_units for name in self.tests["test"]):
            notes.append("White's functional form tests depend on the units of y, by their definition.")
        lost = self.tests.query("undefined_draws > 0") if "undefined_draws" in self.tests else self.tests[:0]
        if len(lost):
            counts = ", ".join(f"{row.test} in {row.undefined_draws:.0f}" for row in lost.itertuples())
            notes.append(f"Undefined in some simulated samples, which their p-values leave out: {counts}.")
        return notes
