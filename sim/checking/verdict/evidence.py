"""The tests behind the verdict, which give a p-value for each issue: each thing that can be wrong with the model.

The mean comes first, as Long and Trivedi advise, and has a level of its own. The other issues share a second one.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from sim.caching import cached_property
from sim.checking.battery.choice import reason_to_skip, variant, with_options
from sim.checking.battery.p_values import Trial, p_values_of_groups
from sim.checking.model.regression import Regression
from sim.checking.verdict.demeaned_variances import glejser_by_cluster
from sim.checking.verdict.nulls import Nulls
from sim.diagnostics.plumbing import declaration as questions
from sim.diagnostics.plumbing.configured import ConfiguredTest, configure
from sim.diagnostics.plumbing.declaration import Entry
from sim.nulls.models import IndependentErrors, NullModel
from sim.regression.columns import FITTED

MEAN, VARIANCE, NORMALITY, OUTLIERS, SERIAL, STABILITY = (
    "mean",
    "variance",
    "normality",
    "outliers",
    "serial",
    "stability",
)
ISSUES = {
    questions.FORM: MEAN,
    questions.VARIANCE: VARIANCE,
    questions.NORMALITY: NORMALITY,
    questions.OUTLIERS: OUTLIERS,
    questions.SERIAL: SERIAL,
    questions.STABILITY: STABILITY,
}
# Each of the two levels is this share of alpha. At 5% they add up to 8%, which leaves room for the bootstrap's error.
_SHARE_OF_ALPHA = 0.8
_QUARTERS, _MONTHS = 4, 12
_COLUMNS = ["issue", "test", "variant", "statistic", "p_simulated", "p_issue"]


@dataclass(frozen=True)
class Evidence:
    """The verdict's tests, with a row for each in `table`, and the level at which an issue's p-value is a finding."""

    table: pd.DataFrame
    level: float
    draws: int

    @cached_property
    def tested(self) -> list[str]:
        """The issues for which at least one test was run."""
        return self.table["issue"].unique().tolist()

    @cached_property
    def rejected(self) -> list[str]:
        """The issues whose p-value is at most the verdict's level."""
        return self.table.loc[self.table["p_issue"] <= self.level + 1e-12, "issue"].unique().tolist()

    def strongest(self, issue: str) -> pd.Series:
        """The row of the test with the least simulated p-value on this issue."""
        return self.table[self.table["issue"] == issue].sort_values("p_simulated", kind="stable").iloc[0]


def _is_defined(regression: Regression, test: ConfiguredTest, null: NullModel) -> bool:
    return reason_to_skip(test, regression) is None and not test.outcome(null.fit)[1]


def _mean_tests(regression: Regression, null: NullModel) -> list[ConfiguredTest]:
    """The verdict's tests of the mean: robust RESET and curvature, or RESET's LM form if neither is defined.

    With absorbed effects it is curvature alone: an effect fitted to a few rows puts their errors into RESET's powers.
    """
    if regression.sample.absorbed:
        return [configure("curvature")]
    powers = {"powers": regression.settings.powers}
    robust = [configure("reset_wald", powers | {"se": "hc3"}), configure("curvature")]
    return [test for test in robust if _is_defined(regression, test, null)] or [configure("reset_lm", powers)]


def _added_tests(regression: Regression, issue: str) -> list[ConfiguredTest]:
    """The tests of an issue that the verdict adds to those of the battery."""
    if issue == VARIANCE:
        return [configure("glejser"), configure("glejser", {"variables": [FITTED]})]
    if issue == SERIAL and regression.settings.lags is None:
        seasons = [with_options("breusch_godfrey", regression, lags=_QUARTERS)]
        return [*seasons, with_options("ljung_box", regression, lags=_MONTHS)] if regression.fit.n >= 48 else seasons
    if issue == STABILITY and not regression.sample.structure.split:
        return [with_options("sup_f", regression)]
    return []


def counts_in_verdict(test: Entry, regression: Regression) -> bool:
    """Whether a test counts in the verdict.

    One that depends on the order of the rows counts only if that order means something, or it is given a split.
    """
    structure = regression.sample.structure
    if structure.split and "split" in test.options:
        return True
    if structure.panel and test.question == questions.STABILITY and not regression.panel_index:
        return False  # it would not go through time
    return regression.is_ordered or "order_by" not in test.options


def trials(regression: Regression, chosen: Sequence[ConfiguredTest], nulls: Nulls) -> list[Trial]:
    """The verdict's tests, each paired with its null model, for every issue that some chosen test asks about."""
    found: list[Trial] = []
    for question, issue in ISSUES.items():
        asking = [test for test in chosen if test.entry.question == question]
        if not asking or not regression.has_residuals:
            continue
        if issue == MEAN:
            found += [Trial(test, nulls.of_the_mean) for test in _mean_tests(regression, nulls.of_the_mean)]
            continue
        if issue == VARIANCE and regression.has_cluster_effects:
            found.append(Trial(glejser_by_cluster(regression), nulls.with_correlation("iid")))
            continue
        names = {test.name for test in asking}
        for test in [*asking, *_added_tests(regression, issue)]:
            if test.entry.same_as in names or not counts_in_verdict(test.entry, regression):
                continue
            if issue == SERIAL:
                found.append(Trial(test, IndependentErrors(regression.fit, "heteroscedastic")))
            elif issue == STABILITY:
                found.append(Trial(test, nulls.of_stability))
            else:
                found.append(Trial(test, nulls.with_correlation(test.entry.errors)))
    return [trial for trial in dict.fromkeys(found) if _is_defined(regression, trial.test, trial.null)]


def weigh(regression: Regression, tried: Sequence[Trial], scores: np.ndarray) -> Evidence:
    """Turn the trials' simulated scores into a p-value for each test and for each issue."""
    rows = [
        [
            ISSUES[test.entry.question],
            test.name,
            variant(test, regression),
            test.outcome(null.fit)[0].statistic[0],
            np.nan,
            np.nan,
        ]
        for test, null in ((trial.test, trial.null) for trial in tried)
    ]
    table = pd.DataFrame(rows, columns=_COLUMNS)
    for family in (table["issue"] == MEAN, table["issue"] != MEAN):
        if family.any():
            issues = pd.factorize(table.loc[family, "issue"])[0]
            of_tests, of_issues = p_values_of_groups(scores[family.to_numpy()], issues)
            table.loc[family, "p_simulated"], table.loc[family, "p_issue"] = of_tests, of_issues[issues]
    return Evidence(table, max(_SHARE_OF_ALPHA * regression.settings.alpha, 1 / scores.shape[1]), scores.shape[1] - 1)
