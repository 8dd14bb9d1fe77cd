"""`Analysis`: all that a check works out, before it is laid out as a report."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sim.caching import forget
from sim.checking.battery.budget import is_in_doubt
from sim.checking.battery.choice import battery
from sim.checking.battery.table import BatteryResult, apply_battery
from sim.checking.inference.coefficients import coefficient_table, overall_statistics
from sim.checking.inference.table import Inference, infer
from sim.checking.model.regression import Regression
from sim.checking.verdict.evidence import SERIAL, Evidence, trials, weigh
from sim.checking.verdict.judgement import Verdict, judge
from sim.checking.verdict.nulls import Nulls
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.engine.observer import Observer

_MANY_ROWS = 200_000


@dataclass(frozen=True)
class Analysis:
    """The results of one check: the fit, the specification tests, the standard errors and the verdict.

    `power` and `detectable` are None unless they were asked for.
    """

    regression: Regression
    overall: dict[str, float]
    coefficients: pd.DataFrame
    tested: BatteryResult
    evidence: Evidence
    inference: Inference
    verdict: Verdict
    power: pd.DataFrame | None = None
    detectable: pd.DataFrame | None = None

    @property
    def ran(self) -> list[ConfiguredTest]:
        """The tests of the battery that gave a result, being neither skipped nor undefined."""
        defined = self.tested.table["reason"].isna()
        return [test for test, is_defined in zip(battery(self.regression), defined, strict=True) if is_defined]

    @property
    def dropped(self) -> int:
        """The number of rows that were dropped from the data, for any reason."""
        return sum(map(len, self.regression.sample.dropped.values()))

    @property
    def absorbed(self) -> list[dict[str, Any]]:
        """Each absorbed factor's name, and its number of levels in the rows used."""
        return [{"factor": g.name, "levels": len(np.unique(g.units))} for g in self.regression.sample.absorbed]

    @property
    def outliers(self) -> pd.DataFrame:
        """The rows that the forward search sets apart as outliers, the furthest first."""
        search = self.tested.search
        return self.regression.sample.rows.iloc[search.set_apart[::-1] if search else []].reset_index(drop=True)

    @property
    def influence(self) -> pd.DataFrame:
        """The influential rows, each with its number in the data, leverage, Cook's distance and DFBETAS."""
        rows = self.verdict.influence
        return self.regression.sample.rows.iloc[rows.index].join(rows).reset_index(drop=True)

    @property
    def notes(self) -> list[str]:
        """The report's notes on what was assumed or left out in reading, fitting and testing the model."""
        notes, tests, sample = self.regression.notes + self.verdict.notes, self.tested.table, self.regression.sample
        if aliased := self.coefficients.loc[self.coefficients["aliased"], "term"].tolist():
            effects = "the absorbed effects and " if sample.absorbed else ""
            notes.append(f"Aliased, as a combination of {effects}earlier terms, and left out: {', '.join(aliased)}.")
        if not sample.constant and not sample.absorbed:
            notes.append("The model has no constant term, so the variance inflation factors are uncentred.")
        if any(CATALOGUE[name].depends_on_units for name in tests["test"]):
            notes.append("White's functional form tests depend on the units of y, by their definition.")
        with_undefined = tests.query("undefined_draws > 0") if "undefined_draws" in tests else tests[:0]
        if len(with_undefined):
            counts = ", ".join(f"{row.test} in {row.undefined_draws:.0f}" for row in with_undefined.itertuples())
            notes.append(f"Undefined in some simulated samples, which their p-values leave out: {counts}.")
        return notes


def analyse(regression: Regression, observer: Observer) -> Analysis:
    """Run the specification tests, work out the standard errors and their sizes, and reach the verdict."""
    with threadpool_limits(1), np.errstate(all="ignore"):
        chosen, nulls = battery(regression), Nulls(regression)
        verdict_trials = trials(regression, chosen, nulls)

        def verdict_in_doubt(scores: np.ndarray) -> bool:
            so_far = weigh(regression, verdict_trials, scores)
            return is_in_doubt(so_far.table["p_issue"].to_numpy(float), so_far.level, so_far.draws)

        tested = apply_battery(regression, chosen, verdict_trials, verdict_in_doubt, observer)
        evidence = weigh(regression, verdict_trials, tested.verdict_scores)
        if regression.fit.n > _MANY_ROWS:  # the tests' columns make room for those of the standard errors
            for owner in filter(None, [regression.fit.design, regression.fit.design.effects, regression.panel_index]):
                forget(owner)
        inference = infer(regression, observer, nulls.of_the_mean, is_serial=SERIAL in evidence.rejected)
        verdict = judge(regression, tested, evidence, nulls.fit_for_the_mean, inference)
        overall, coefficients = overall_statistics(regression), coefficient_table(regression)
    return Analysis(regression, overall, coefficients, tested, evidence, inference, verdict)
