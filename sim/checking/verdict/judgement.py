"""`Verdict`: every finding, the gravest first; what stands in the way of an all-clear; and what was not looked at."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import get_args

import numpy as np
import pandas as pd

from sim.checking import words
from sim.checking.battery.table import BatteryResult
from sim.checking.inference.cautions import Caution
from sim.checking.model.regression import Regression
from sim.checking.twin.twin import Issue
from sim.checking.verdict import advice, collinearity
from sim.checking.verdict.caveats import caveats, closing_remarks, issues_in_doubt
from sim.checking.verdict.evidence import MEAN, NORMALITY, OUTLIERS, SERIAL, STABILITY, VARIANCE, Evidence
from sim.checking.verdict.influence import Refit, influential_rows
from sim.diagnostics.curvature import bends
from sim.diagnostics.normality import skewness_and_kurtosis
from sim.diagnostics.plumbing.declaration import FORM
from sim.regression.fit import Fit
from sim.regression.orthogonal import project
from sim.regression.ties import first_largest

INFLUENCE, COLLINEARITY = "influence", "collinearity"
# First what biases the estimates, then what spoils their standard errors, and then the rest.
_GRAVEST_FIRST = (MEAN, STABILITY, SERIAL, VARIANCE, INFLUENCE, OUTLIERS, NORMALITY, COLLINEARITY)
_OF_TWINS = get_args(Issue)
_LONG_TAIL = 1.5  # as a skewness
_ISSUE_WORDS = {
    VARIANCE: "the variance",
    NORMALITY: "normality",
    OUTLIERS: "outliers",
    SERIAL: "serial correlation",
    STABILITY: "stability",
}


@dataclass(frozen=True)
class Finding:
    """One thing that the verdict finds wrong: the issue's id, and a paragraph of advice."""

    issue: str
    text: str


@dataclass(frozen=True)
class Verdict:
    """A check's findings and remarks, whether all is clear, and its tables of influence and collinearity."""

    findings: list[Finding]
    all_clear: bool
    remarks: list[str]
    influence: pd.DataFrame  # indexed by position
    collinearity: pd.DataFrame

    @property
    def paragraphs(self) -> list[str]:
        """The verdict's paragraphs in reading order: the all-clear if there is one, the findings, and other remarks."""
        findings = [finding.text for finding in self.findings]
        return [self.remarks[0], *findings, *self.remarks[1:]] if self.all_clear else [*findings, *self.remarks]


def _outlier_rows(regression: Regression, tested: BatteryResult) -> list[int]:
    """The positions of the outliers that the forward search finds, or else of the largest studentised residual."""
    if tested.search and len(tested.search.set_apart):
        return tested.search.set_apart[::-1].tolist()
    fit = regression.fit
    return [int(first_largest(fit.residuals[0] ** 2 / np.maximum(1 - fit.design.leverage[0], 1e-9)))]


def _is_like_a_typo(regression: Regression, evidence: Evidence, for_the_mean: Fit, row: int) -> bool:
    """Whether an influential outlier looks like a typing error, and not the end of a long tail or of a curved mean."""
    rest = Refit.without(regression, [row]).fit
    if not rest.perfect[0] and abs(skewness_and_kurtosis(rest)[0][0]) > _LONG_TAIL:
        return False
    bent_ssr = for_the_mean.ssr[0] - (project(bends(for_the_mean.design).directions, for_the_mean.residuals) ** 2).max()
    return MEAN not in evidence.rejected or bool(rest.ssr[0] < bent_ssr)


def _has_a_slope_on_one_row(regression: Regression) -> bool:
    """Whether some estimate rests on a row of leverage 1. Beside fixed effects, they and the intercept do not count."""
    terms = regression.kept[regression.rests_on_one_row]
    if regression.slope_count == regression.fit.k:
        return len(terms) > 0
    return any(regression.is_slope(j) for j in terms)


def _is_one_side_of_a_break(adviser: advice.Adviser) -> bool:
    """Whether the outliers are just the rows on one side of a break that was found: many, and nearly all adjacent."""
    places = np.argsort(adviser.regression.along_the_rows.order)[list(adviser.outlier_rows)]
    is_a_run = len(places) > adviser.regression.fit.n / 10 and np.ptp(places) < 1.25 * len(places)
    return STABILITY in adviser.evidence.rejected and bool(is_a_run)


def _findings(adviser: advice.Adviser, influential: list[int], inflation: pd.DataFrame) -> list[Finding]:
    """All the findings, the gravest first. Influence and outliers lead if one row may be the cause of the rest."""
    regression, rejected = adviser.regression, adviser.evidence.rejected
    texts = {
        MEAN: adviser.mean,
        STABILITY: adviser.stability,
        SERIAL: adviser.serial,
        VARIANCE: adviser.variance,
        OUTLIERS: lambda: adviser.outliers(influential),
        NORMALITY: adviser.normality,
    }
    found = [
        Finding(issue, texts[issue]())
        for issue in rejected
        if issue != OUTLIERS or not _is_one_side_of_a_break(adviser)
    ]
    if influential:
        found.append(Finding(INFLUENCE, adviser.influence(influential)))
    if regression.fit.df > 0 and _has_a_slope_on_one_row(regression):
        found.append(Finding(INFLUENCE, adviser.leverage_one_rows()))
    serious = inflation[inflation["gvif_per_df"] > collinearity.SERIOUS]
    if len(serious) and (regression.sample.constant or regression.sample.absorbed):
        found.append(Finding(COLLINEARITY, advice.collinearity(serious)))
    order = (INFLUENCE, OUTLIERS, *_GRAVEST_FIRST) if adviser.is_down_to_one_row else _GRAVEST_FIRST
    return sorted(found, key=lambda finding: order.index(finding.issue))


def _what_passed(evidence: Evidence, in_doubt: set[str], *, all_clear: bool) -> str:
    """The remark on what the tests did not reject, which opens with the all-clear if there is one."""
    mean = "The mean was not tested."
    if MEAN in evidence.tested:
        p_value = evidence.strongest(MEAN)["p_issue"]
        level = f"; the verdict's level is {evidence.level:.2g}" if p_value < 2 * evidence.level else ""
        mean = f"The mean is not rejected (simulated p = {p_value:.2g}{level})."
    if all_clear:
        return f"Ordinary OLS inference is reasonable, as far as these tests can tell. {mean} Nothing else stands out."
    others = [_ISSUE_WORDS[issue] for issue in evidence.tested if issue != MEAN and issue not in in_doubt]
    return mean if evidence.rejected or not others else f"{mean} The tests of {words.and_list(others)} find nothing."


def _is_thorough(tests: pd.DataFrame, evidence: Evidence) -> bool:
    """Whether both the mean and the variance were asked about. A mean made of dummies cannot bend, and has no test."""
    return bool((tests["question"] == FORM).any()) and VARIANCE in evidence.tested


def judge(
    regression: Regression,
    tested: BatteryResult,
    evidence: Evidence,
    fit_for_the_mean: Fit,
    cautions: Sequence[Caution],
    of_twins: Sequence[tuple[str, str]],
) -> Verdict:
    """Reach the verdict on a regression from its tests, influential rows, collinearity and standard errors.

    `of_twins` has the issue and the text of each finding that the twins of the data gave.
    """
    influence, inflation = influential_rows(regression), collinearity.inflation(regression)
    influential, outliers = influence.index.tolist(), _outlier_rows(regression, tested)
    is_down_to_one_row = (
        OUTLIERS in evidence.rejected
        and influential[:1] == outliers[:1]
        and _is_like_a_typo(regression, evidence, fit_for_the_mean, outliers[0])
    )
    adviser = advice.Adviser(regression, evidence, fit_for_the_mean, outliers, bool(is_down_to_one_row))
    findings, tests = _findings(adviser, influential, inflation), tested.table
    # These leave no interval to trust, and can mimic the rest. A likely typing error alone comes before them.
    first = sum(finding.issue in (INFLUENCE, OUTLIERS) for finding in findings) if is_down_to_one_row else 0
    findings[first:first] = sorted((Finding(*found) for found in of_twins), key=lambda f: _OF_TWINS.index(f.issue))
    if tests["reason"].notna().all():
        remarks = [f"No test could be run: {tests['reason'].iloc[0]}.", *(caution.text for caution in cautions)]
        return Verdict(findings, False, remarks, influence, inflation)
    doubts = [] if is_down_to_one_row else caveats(regression, tests, evidence)
    is_barred = doubts or any(caution.bars_all_clear for caution in cautions)
    all_clear = _is_thorough(tests, evidence) and not is_barred and all(f.issue == COLLINEARITY for f in findings)
    remarks = (
        []
        if MEAN in evidence.rejected
        else [_what_passed(evidence, issues_in_doubt(regression, tests), all_clear=all_clear)]
    )
    remarks += [*doubts, *(caution.text for caution in cautions), *closing_remarks(regression, tests)]
    return Verdict(findings, all_clear, remarks, influence, inflation)
