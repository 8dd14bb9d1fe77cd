"""`Verdict`: the answer, then the findings that bear on it, the gravest first, and one line for the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import get_args

import numpy as np
import pandas as pd

from sim.checking.battery.table import BatteryResult
from sim.checking.inference.answer import Answer, answers
from sim.checking.inference.table import Inference
from sim.checking.model.regression import Regression
from sim.checking.twin.responses import kind_of_response
from sim.checking.twin.twin import Issue
from sim.checking.verdict import collinearity
from sim.checking.verdict.advice import COLLINEARITY, INFLUENCE, Adviser, Finding
from sim.checking.verdict.caveats import caveats, strong_rejections
from sim.checking.verdict.evidence import ISSUES, MEAN, NORMALITY, OUTLIERS, SERIAL, STABILITY, VARIANCE, Evidence
from sim.checking.verdict.opening import opening
from sim.checking.verdict.refits import Refit, influential_rows
from sim.checking.verdict.twin_findings import spurious, twin_findings
from sim.checking.words import and_list
from sim.diagnostics.curvature import bends
from sim.diagnostics.normality import skewness_and_kurtosis
from sim.diagnostics.plumbing.declaration import FORM
from sim.regression.fit import Fit
from sim.regression.orthogonal import project
from sim.regression.ties import first_largest

ISSUE_WORDS = {
    "grouping": "unnamed groups",
    "persistence": "persistence",
    "dynamic_bias": "dynamic bias",
    "response": "an awkward response",
    MEAN: "a misspecified mean",
    STABILITY: "a break",
    SERIAL: "serial correlation",
    VARIANCE: "unequal variances",
    INFLUENCE: "influential rows",
    OUTLIERS: "outliers",
    NORMALITY: "non-normal errors",
    COLLINEARITY: "collinearity",
}
_ALL_CLEAR = "Ordinary OLS inference is reasonable, as far as these tests can tell: they see no such worst case."
_MOST_WORDS = 120  # of a verdict on one term
# A typing error is this many times as far from the fit as any other row; or the second, if the rest have a long tail.
_APART, _APART_IN_A_TAIL, _LONG_TAIL = 3, 10, 1.5


@dataclass(frozen=True)
class Verdict:
    """A check's answers and findings, its verdict in words, and its tables of influence and collinearity."""

    answers: Sequence[Answer]
    opening: list[str]  # the answers in words
    rest: list[str]  # the paragraphs that follow them
    findings: list[Finding]
    all_clear: bool
    notes: list[str]  # the caveats that are not in the verdict
    influence: pd.DataFrame  # indexed by position
    collinearity: pd.DataFrame


def _outlier_rows(regression: Regression, tested: BatteryResult) -> list[int]:
    """The positions of the outliers that the forward search finds, or else of the largest studentised residual."""
    if tested.search and len(tested.search.set_apart):
        return tested.search.set_apart[::-1].tolist()
    fit = regression.fit
    return [int(first_largest(fit.residuals[0] ** 2 / np.maximum(1 - fit.design.leverage[0], 1e-9)))]


def _is_like_a_typo(adviser: Adviser, row: int) -> bool:
    """Whether an outlier is beyond some variable's range, stands alone, and is not the end of a tail or a curve."""
    columns = np.vstack([adviser.regression.sample.y, adviser.regression.sample.x])
    others = np.delete(columns, row, axis=1)
    if ((others.min(axis=1) <= columns[:, row]) & (columns[:, row] <= others.max(axis=1))).all():
        return False
    fit, rest = adviser.fit_for_the_mean, Refit.without(adviser.regression, [row]).fit
    has_a_tail = not rest.perfect[0] and abs(skewness_and_kurtosis(rest)[0][0]) > _LONG_TAIL
    if np.sqrt(fit.ssr[0] - rest.ssr[0]) < (_APART_IN_A_TAIL if has_a_tail else _APART) * np.abs(rest.residuals).max():
        return False
    bent_ssr = fit.ssr[0] - (project(bends(fit.design).directions, fit.residuals) ** 2).max()
    return MEAN not in adviser.evidence.rejected or bool(rest.ssr[0] < bent_ssr)


def _findings(adviser: Adviser, inference: Inference, outliers: list[int], influence: pd.DataFrame) -> list[Finding]:
    """All the findings but collinearity, the gravest first. A typing error or a unit root can cause the later ones."""
    regression, rejected = adviser.regression, adviser.evidence.rejected
    if kind_of_response(regression.sample.y) == "binary":  # the others are true of every such response
        rejected = [issue for issue in rejected if issue in (MEAN, STABILITY, SERIAL)]
    influential = influential_rows(regression, regression.of_interest).index.tolist() if len(influence) else []
    found = twin_findings(regression, inference, adviser.answers)
    found += [getattr(adviser, issue)() for issue in (MEAN, STABILITY, SERIAL, VARIANCE) if issue in rejected]
    found += adviser.rows_that_decide()
    is_of_note = influence["term"].map(regression.sample.terms.index).map(regression.is_worth_a_word).astype(bool)
    if rows := influential or influence.index[is_of_note].tolist():
        found.append(adviser.rows(INFLUENCE, rows, found))
    found += [adviser.rows(OUTLIERS, outliers, found)] if OUTLIERS in rejected else []
    found += [adviser.normality()] if NORMALITY in rejected else []
    cause = spurious(regression, inference)
    if OUTLIERS in rejected and _is_like_a_typo(adviser, outliers[0]):
        typo = adviser.typing_error(INFLUENCE if outliers[0] in influential else OUTLIERS, outliers[0])
        cause = typo if typo.matters or not cause else cause
    if cause and cause.matters:
        found = [replace(finding, matters=finding.matters and finding.issue == "grouping") for finding in found]
    return [cause, *(finding for finding in found if finding.issue != cause.issue)] if cause else found


def _lesser_findings(findings: Sequence[Finding], shown: Sequence[str], is_answered: bool) -> str:
    """The line on the findings that the verdict has not spelt out. What the answer's method cures is not named."""
    cured = [NORMALITY, COLLINEARITY, *([VARIANCE, SERIAL, *get_args(Issue)] if is_answered else [])]
    if any(f.text in shown and f.issue in (INFLUENCE, OUTLIERS) for f in findings):
        cured += [INFLUENCE, OUTLIERS]
    left = [f for f in findings if f.text not in shown and (f.matters or f.issue not in cured)]
    named = and_list(list(dict.fromkeys(ISSUE_WORDS[finding.issue] for finding in left)))
    return named and f"{'More' if any(finding.matters for finding in left) else 'Lesser'} findings: {named}."


def judge(
    regression: Regression, tested: BatteryResult, evidence: Evidence, fit_for_the_mean: Fit, inference: Inference
) -> Verdict:
    """Reach the verdict on a regression from its tests, standard errors, influential rows and collinearity."""
    adviser, tests = Adviser(regression, evidence, fit_for_the_mean, answers(regression, inference)), tested.table
    slopes = [j for j in regression.kept if regression.is_slope(j)] or regression.kept.tolist()
    influence = influential_rows(regression, [*slopes, *regression.of_interest])
    inflation, findings = collinearity.inflation(regression), []
    if regression.has_residuals:
        findings = _findings(adviser, inference, _outlier_rows(regression, tested), influence)
        findings = sorted([*findings, *adviser.collinearity(inflation)], key=lambda finding: not finding.matters)
    is_grouped = bool(regression.groups) or any(f.issue == "grouping" and f.matters for f in findings)
    remarks = caveats(regression, tests, evidence, is_grouped=is_grouped)
    is_answered, strong = all(answer.held for answer in adviser.answers), strong_rejections(regression, tests)
    all_clear = bool(
        is_answered
        and (tests["question"] == FORM).any()  # a mean made of dummies cannot bend, and has no test
        and VARIANCE in evidence.tested
        and all(finding.issue == COLLINEARITY and not finding.matters for finding in findings)
        and all(map(inference.advised.get, slopes))
        and not (evidence.rejected or regression.groups or any(remark.bars_all_clear for remark in remarks))
        and strong.empty
    )
    first, shown = opening(regression, adviser.answers), list[str]()
    for text in [*(f.text for f in findings if f.matters), *(remark.text for remark in remarks if remark.matters)]:
        closing = _ALL_CLEAR if all_clear else _lesser_findings(findings, [*shown, text], is_answered)
        # A bullet counts as a word. The gravest finding is shown however long the terms' names are.
        if shown and len(" - ".join([first[0], *shown, text, closing]).split()) >= _MOST_WORDS:
            break
        shown.append(text)
    rest = list(filter(None, [*shown, _ALL_CLEAR if all_clear else _lesser_findings(findings, shown, is_answered)]))
    in_doubt = set(strong.loc[strong["counts"], "question"].map(ISSUES)) - set(evidence.rejected)
    if is_answered and not rest and in_doubt.isdisjoint([MEAN, STABILITY, SERIAL]):
        rest = ["These tests find nothing that would change this answer."]
    notes = [remark.text for remark in remarks if remark.text not in shown]
    return Verdict(adviser.answers, first, rest, findings, all_clear, notes, influence, inflation)
