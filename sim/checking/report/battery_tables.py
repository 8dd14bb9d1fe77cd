"""The tables of specification tests, and of their power."""

import pandas as pd

from sim.checking.analysis import Analysis
from sim.checking.power.detectable import POWER
from sim.checking.power.study import ALTERNATIVES
from sim.checking.words import number, p_value
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.report.tables import ReportTable, percent

_ROBUST_NULLS = {
    "heteroscedastic": "a wild bootstrap",
    "iid": "resampled residuals",
    "symmetric": "resampled residuals with random signs",
}
_POWER_HEADINGS = {
    "size": "size",
    "heteroscedasticity": "heterosc.",
    "heavy_tails": "tails",
    "skewness": "skew",
    "ar1": "AR(1)",
}


def nulls(analysis: Analysis) -> str:
    """A note that says which null models the battery's p-values were simulated under."""
    table = analysis.tested.table
    ran = table[table["reason"].isna()]
    robust = [
        f"{words} for {', '.join(ran.loc[ran['null_errors'] == errors, 'test'])}"
        for errors, words in _ROBUST_NULLS.items()
        if (ran["null_errors"] == errors).any()
    ]
    qualifier = "exact for a pivotal statistic, and otherwise"
    if analysis.regression.lagged:
        qualifier = "with its lags of the response,"
    text = f"The null is your fitted model with independent normal errors: {qualifier} a parametric bootstrap."
    if robust:
        text += f" Robust tests keep their wider nulls, by {'; '.join(robust)}."
    return f"{text} Tests that name no row order do not depend on it."


def _without_equivalents(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of a table of tests, less each test that is equivalent to another one in it."""
    names = set(rows["test"])
    return rows[[CATALOGUE[name].same_as not in names for name in rows["test"]]]


def tests(analysis: Analysis, *, verbose: bool) -> ReportTable:
    """The report's table of specification tests, grouped by question. Only `verbose` shows equivalent tests twice."""
    regression, table = analysis.regression, analysis.tested.table
    alpha, ran = regression.settings.alpha, int(table["reason"].isna().sum())

    def marked(value: float) -> str:
        return p_value(value) + ("*" if value <= alpha else " ")

    rows = []
    for question, group in (table if verbose else _without_equivalents(table)).groupby("question", sort=False):
        rows.append([str(question).upper(), *[""] * 6])
        for row in group.itertuples():
            if pd.notna(row.reason):
                rows.append([row.test, f"{row.variant}. No result: {row.reason}", *[""] * 5])
                continue
            variant = f"{row.variant}; two-sided" if row.tail == "two-sided" else f"{row.variant}; {row.tail} tail"
            df = ", ".join(map(str, row.df or []))
            numbers = [number(row.statistic), df, p_value(row.p_value), marked(row.p_simulated), marked(row.p_adjusted)]
            rows.append([row.test, variant, *numbers])
    note = (
        f"p is the textbook p-value. Simulated p is from {analysis.tested.draws:,} samples on your regressors "
        f"(seed {regression.settings.seed}), and adjusted p allows for all the tests run; * marks those at most "
        f"{alpha:g}."
    )
    if regression.groups or regression.in_time:
        note += " These take the errors to be uncorrelated; the verdict's own tests do not."
    if verbose:
        note += f" {nulls(analysis)}"
    return ReportTable(
        "Tests", ["test", "variant", "statistic", "df", "p", "simulated", "adjusted"], rows, note if ran else "", 2
    )


def evidence(analysis: Analysis) -> ReportTable:
    """The report's table of the tests behind the verdict, grouped by issue."""
    rows = []
    for issue, group in analysis.evidence.table.groupby("issue", sort=False):
        rows.append([f"{str(issue).upper()}: p = {p_value(group['p_issue'].iloc[0])}", "", "", ""])
        rows += [[row.test, row.variant, number(row.statistic), p_value(row.p_simulated)] for row in group.itertuples()]
    note = (
        f"An issue is a finding if its p is at most {analysis.evidence.level:.3g}. That p allows for the issue's "
        f"several tests and, except for the mean, for the other issues. It is from {analysis.evidence.draws:,} samples."
    )
    return ReportTable("The verdict's tests", ["test", "variant", "statistic", "simulated"], rows, note, 2)


def detectable(found: pd.DataFrame, alpha: float) -> ReportTable:
    """The report's table of the least departures that this sample would detect."""
    note = (
        f"Each is the least that the test finds in {percent(POWER)} of samples, at a true level of {percent(alpha)}, "
        "if the errors are otherwise independent and normal. Low and high fitted values are their 10th and 90th "
        "percentiles."
    )
    return ReportTable(
        "What this sample would detect", ["test", "departure"], found[["test", "text"]].to_numpy().tolist(), note, 2
    )


def power(found: pd.DataFrame, alpha: float) -> ReportTable:
    """The report's table of each test's size, and its power against each alternative."""
    rates = (
        _without_equivalents(found)
        .pivot(index="test", columns="against", values="rate")
        .loc[_without_equivalents(found)["test"].unique(), ["size", *ALTERNATIVES]]
    )
    rows = [[test, *("-" if pd.isna(rate) else f"{rate:.3f}" for rate in row)] for test, row in rates.iterrows()]
    meanings = "; ".join(f"{_POWER_HEADINGS.get(name, name)}: {words}" for name, (words, *_) in ALTERNATIVES.items())
    note = (
        "Size is how often the textbook p-value rejects a true model with normal errors. The rest is size-corrected "
        f"power, with z the standardised fitted value and sigma the residual sd: {meanings}. "
        f"{found['replications'].max():,} replications; standard errors are at most {found['mcse'].max():.3f}."
    )
    if failed := found["failed"].sum():
        note += f" {failed:,} undefined results are left out."
    header = ["test", *(_POWER_HEADINGS.get(name, name) for name in rates.columns)]
    return ReportTable(f"Size and power on this design, at the {percent(alpha)} level", header, rows, note)
