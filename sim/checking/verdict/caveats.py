"""The verdict's caveats: why a regression without findings may still get no all-clear, and what was not tested."""

import numpy as np
import pandas as pd

from sim.checking import words
from sim.checking.battery.choice import NEEDS_PERIODS, NEEDS_TIME
from sim.checking.model.regression import Regression
from sim.checking.verdict.evidence import ISSUES, MEAN, Evidence, counts_in_verdict
from sim.diagnostics.plumbing import declaration as questions
from sim.diagnostics.plumbing.catalogue import CATALOGUE

# With fewer residual degrees of freedom, the verdict misses even strong heteroscedasticity most of the time.
FEWEST_DF = 20
# A textbook p-value under this share of alpha is a strong rejection: 0.001 at the 5% level.
_STRONG_SHARE = 0.02


def _is_counted(regression: Regression, table: pd.DataFrame) -> pd.Series:
    """For each test in the battery's table, whether it counts in the verdict."""
    return table["test"].map(lambda name: counts_in_verdict(CATALOGUE[name], regression)).astype(bool)


def _is_strong(regression: Regression, table: pd.DataFrame) -> pd.Series:
    """For each test in the battery's table, whether it rejects after adjustment or has a tiny textbook p-value."""
    alpha = regression.settings.alpha
    # Absorbing many effects can put a textbook p-value far off, however large the sample.
    is_tiny = (table["p_value"] <= _STRONG_SHARE * alpha) & (not regression.sample.absorbed)
    return (table["p_adjusted"] <= alpha) | is_tiny


def issues_in_doubt(regression: Regression, table: pd.DataFrame) -> set[str]:
    """The issues on which some test of the battery that counts in the verdict rejects strongly."""
    return set(table.loc[_is_strong(regression, table) & _is_counted(regression, table), "question"].map(ISSUES))


def _strongest(rows: pd.DataFrame) -> str:
    """The name and p-values, in words, of the test that rejects most strongly among these rows."""
    best = rows.sort_values(["p_simulated", "p_value"], kind="stable").iloc[0]
    textbook = "" if pd.isna(best["p_value"]) else f"p = {best['p_value']:.2g}, "
    return f"{best['test']}: {textbook}simulated p = {best['p_simulated']:.2g}"


def _rejection_caveat(regression: Regression, strong: pd.DataFrame, evidence: Evidence) -> str | None:
    """A caveat about strong rejections in the battery that no finding explains, or None."""
    unexplained = strong[~strong["question"].map(ISSUES).isin(evidence.rejected)]
    of_the_mean = unexplained[unexplained["question"] == questions.FORM]
    if len(of_the_mean) and MEAN in evidence.tested:
        allowed = "unequal variances" + (" and correlation" if regression.in_time or regression.groups else "")
        return (
            f"But a plain test of the mean rejects ({_strongest(of_the_mean)}), where those that allow for {allowed} "
            "do not. To tell which is at fault, see the partial residuals that --html draws."
        )
    # Correlation within clusters sets off many of the tests that ignore it.
    if len(unexplained) and not evidence.rejected and not regression.groups:
        doubt = f"But one test rejects strongly ({_strongest(unexplained)}), so there is no all-clear."
        is_serial = (unexplained["question"] == questions.SERIAL).all() and regression.in_time
        return (
            f"{doubt} Serial correlation is possible: see whether a further lag() removes it." if is_serial else doubt
        )
    return None


def _row_order_caveat(regression: Regression, strong: pd.DataFrame, evidence: Evidence) -> str | None:
    """A caveat about tests that reject strongly along the rows, though their order has no known meaning; or None."""
    if evidence.rejected:
        strong = strong[strong["question"] == questions.SERIAL]
    if strong.empty or regression.groups:
        return None
    steps = np.diff(regression.sample.y)
    if evidence.rejected and ((steps >= 0).all() or (steps <= 0).all()):
        return None  # the rows are sorted by the response
    cause = (
        "as a bend does if they are sorted by a regressor" if MEAN in evidence.rejected else "so there is no all-clear"
    )
    return (
        f"In their given order, the rows show a pattern ({_strongest(strong)}), {cause}. If they run in time, add "
        "--order-by row; if they come in groups, --cluster."
    )


def _unused_time_caveat(regression: Regression) -> str | None:
    """A caveat about a column that looks like time but is not used to order the rows, or None."""
    clock, panel = regression.sample.structure.clock, regression.sample.structure.panel
    if clock is None or regression.sample.ordering or regression.clock:
        return None
    if panel or not clock.repeats:
        return f"{clock.name} looks like time, but neither tests nor lags follow it. Add --order-by {clock.name}."
    if regression.groups:
        return None
    return (
        f"{clock.name} looks like time, and its values repeat. If the rows follow units through time, add --order-by "
        f"{clock.name} and --panel with the units' column. If not, --order-by row takes them as they stand."
    )


def caveats(regression: Regression, table: pd.DataFrame, evidence: Evidence) -> list[str]:
    """The caveats that rule out an all-clear verdict, each in words.

    They are strong rejections that no finding explains, clusters, an unused time column, and a very small sample.
    """
    is_strong, is_counted = _is_strong(regression, table), _is_counted(regression, table)
    found = [
        _rejection_caveat(regression, table[is_strong & is_counted], evidence),
        _row_order_caveat(regression, table[is_strong & ~is_counted], evidence),
        _unused_time_caveat(regression),
    ]
    if regression.groups:
        found.append(f"The rows come in clusters, by {regression.cluster_names}, so ordinary errors do not apply.")
    if regression.fit.df < FEWEST_DF and MEAN not in evidence.rejected:
        found.append(
            f"With {regression.fit.df} residual degrees of freedom, the sample is too small for these tests to see "
            "much. --power shows what they would miss."
        )
    return [text for text in found if text]


def _order_remark(regression: Regression, table: pd.DataFrame) -> str | None:
    """A remark that the rows were taken as a time series, or that tests of their order were left out; or None."""
    if table["reason"].isin([NEEDS_PERIODS, NEEDS_TIME]).any() and not _unused_time_caveat(regression):
        return "Serial correlation and breaks were not tested. --panel and --order-by name the units and their periods."
    if regression.clock:
        return f"The rows are taken as a series in time, ordered by {regression.clock}. --order-by names another order."
    if _unused_time_caveat(regression):
        return None
    if not regression.is_ordered and (table["reason"].isna() & ~_is_counted(regression, table)).any():
        return "Tests that depend on the order of the rows are left out of this verdict. --order-by counts them."
    return None


def closing_remarks(regression: Regression, table: pd.DataFrame) -> list[str]:
    """The remarks that close the verdict: how the order of the rows was treated, and which tests were not run."""
    not_run = table.loc[table["reason"].notna(), "test"].tolist()
    remarks = [
        _order_remark(regression, table),
        not_run and f"Not run, for the reasons in the table: {words.and_list(not_run)}.",
    ]
    return [remark for remark in remarks if remark]
