"""The report's tables of coefficients, standard errors and collinearity."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from sim.checking.analysis import Analysis
from sim.checking.inference.answer import reported_rows, rows_by_method, with_a_standard_error
from sim.checking.inference.rule import TOLERABLE
from sim.checking.model.settings import RECURSIVE, WILD
from sim.checking.words import number, p_is, p_value
from sim.engine.observer import counted
from sim.regression.inference.standard_errors import STANDARD_ERRORS
from sim.report.tables import ReportTable, percent

_BOOTSTRAPS = {
    WILD: "the wild bootstrap (its se is the most careful other method's)",
    RECURSIVE: "the grid bootstrap (its se is the most careful other method's)",
}


def _interval(row: Any) -> str:
    if pd.isna(row.ci_low):
        return ""
    return "unbounded" if np.isinf([row.ci_low, row.ci_high]).all() else f"{row.ci_low:.4g} to {row.ci_high:.4g}"


def _size(rate: float) -> str:
    return "" if pd.isna(rate) else f"{rate:.3f}"


def methods_in_words(rows: Iterable[Mapping[str, Any]]) -> str:
    """A key to the methods in these rows of the inference table, with a short sentence for each."""
    parts = []
    for method, variant in {row["method"]: row["variant"] for row in rows}.items():
        meaning = _BOOTSTRAPS.get(method) or STANDARD_ERRORS[method].meaning
        parts.append(f"{method}: {meaning}{f', {variant}' if pd.notna(variant) else ''}.")
    return " ".join(parts)


def recommended(analysis: Analysis) -> ReportTable:
    """The report's table of coefficients by the recommended or chosen method. Fixed effects are only counted."""
    regression, alpha = analysis.regression, analysis.regression.settings.alpha
    chosen = reported_rows(analysis.inference, regression)
    rows, hidden = [], [j for j in chosen.index if regression.is_fixed_effect(j)]
    chosen, sources = chosen.drop(hidden), Counter(regression.sample.sources[j] for j in hidden)
    for place, term in enumerate(analysis.coefficients.itertuples()):
        if regression.sample.sources[place] in sources and place not in chosen.index:
            continue
        if place not in chosen.index:
            rows.append([term.term, "aliased" if term.aliased else number(term.estimate), *[""] * 6])
            continue
        row = chosen.loc[place]
        worst = _size(row.worst_size) + (" " if row.holds or pd.isna(row.worst_size) else "!")
        se = with_a_standard_error(rows_by_method(analysis.inference, place), row.method).get("se")
        numbers = [number(se, 4), _interval(row), p_value(row.p_value), row.method, _size(row["size"]), worst]
        rows.append([term.term, number(term.estimate), *numbers])
    rows += [
        [f"{source}: {count} more coefficients, which --verbose shows", *[""] * 7] for source, count in sources.items()
    ]
    note, twins = "", "".join(f"; or on a twin of your data with {words}" for words in analysis.inference.twins)
    if key := methods_in_words(chosen.to_dict("records")):
        note = (
            f"{key} Size is how often the method rejects a true value at {percent(alpha)}, on "
            f"your regressors and with independent normal errors. Worst is the most {analysis.inference.patterns}"
            f"{twins}. No size can see an omitted cause, or a regressor that is correlated with its own row's error."
        )
    if (~chosen["holds"].astype(bool) & chosen["size"].notna()).any():
        note += " ! marks a method that does not hold its level, or rests on under 2 effective degrees of freedom."
    if chosen["size"].isna().any():
        note += " Sizes are left out where the model is too large."
    title, lacks_one = "Coefficients, by the recommended method", ~chosen["recommended"].astype(bool)
    if regression.settings.se:
        title = "Coefficients, by the method that you chose"
    elif lacks_one.any():
        opening = (
            "Coefficients. No method holds, so each is" if lacks_one.all() else f"{title} or, where none holds (!),"
        )
        title = f"{opening} by the one with the least worst size"
    return ReportTable(
        title, ["term", "estimate", "se", f"{percent(1 - alpha)} interval", "p", "method", "size", "worst"], rows, note
    )


def leads(analysis: Analysis) -> list[str]:
    """The report's lines on each event's joint test of its leads, with how far that test can be trusted."""
    lines = []
    for row in analysis.inference.leads.itertuples():
        opening = f"Joint test of the {counted(row.leads, 'lead')} of {row.term}"
        if pd.notna(row.reason):
            lines.append(f"{opening}: none, as {row.reason}.")
            continue
        f = "F" if pd.isna(row.df) else f"F({row.leads}, {row.df:.4g})"
        lines.append(
            f"{opening}, by {row.method}: {f} = {row.statistic:.4g}, {p_is(row.p_value)}. Its size is {row.size:.3f}, "
            f"and at worst {row.worst_size:.3f}{'' if row.holds else ', so do not rely on it'}."
        )
    return lines


def every_method(analysis: Analysis) -> ReportTable:
    """The report's table of each coefficient's test, interval and sizes by every method."""
    rows, table = [], analysis.inference.table
    for _, group in table.groupby(level=0, sort=False):
        rows.append([f"{group['term'].iloc[0]} = {number(group['estimate'].iloc[0])}", *[""] * 7])
        for row in group[group["p_value"].notna()].itertuples():
            mark = "recommended" if row.recommended else ""
            numbers = [number(row.se, 5), number(row.df, 4), _interval(row), p_value(row.p_value)]
            rows.append([f"  {row.method}", *numbers, _size(row.size), _size(row.worst_size), mark])
        for reason, lacking in group[group["p_value"].isna()].groupby("reason"):
            rows.append([f"  No {', '.join(lacking['method'])}: {reason}.", *[""] * 7])
    alpha, mcse = analysis.regression.settings.alpha, table[["size_mcse", "worst_size_mcse"]].max().max()
    note = f"A method holds its level if its worst size is at most {TOLERABLE * alpha:.3g}."
    if analysis.regression.has_cluster_effects:
        note += " Sizes may flatter the unclustered methods, as fixed effects absorb the correlation that is tried."
    if (table["p_value"].notna() & table["size"].isna()).any():
        note += " Some sizes are left out to save time; --term puts a term first."
    if mcse > 0:
        note += f" Sizes that are not exact are simulated, with standard errors of at most {mcse:.3f}."
    return ReportTable(
        "Every standard error",
        ["method", "se", "df", f"{percent(1 - alpha)} interval", "p", "size", "worst", ""],
        rows,
        note,
    )


def inflation(analysis: Analysis) -> ReportTable:
    """The report's table of generalised variance inflation factors."""
    rows = [
        [row.term, str(row.df), number(row.gvif, 5), number(row.gvif_per_df, 4)]
        for row in analysis.verdict.collinearity.itertuples()
    ]
    note = "GVIF is the variance inflation factor of a term's columns together. Per df is its df-th root."
    return ReportTable("Collinearity", ["term", "df", "GVIF", "per df"], rows, note)
