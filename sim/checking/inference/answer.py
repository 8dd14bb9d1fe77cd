"""`Answer`: a term of interest's estimate with the interval that holds its level, or the reason why none does."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim.checking.inference import rule
from sim.checking.inference.table import Inference
from sim.checking.model.regression import Regression
from sim.regression.inference.standard_errors import STANDARD_ERRORS

_ON_A_TWIN = {
    "grouping": "the rows come in groups",
    "persistence": "the data are too persistent",
    "dynamic_bias": "the estimate is biased",
    "response": "the response is too far from normal",
}


def reported_rows(inference: Inference, regression: Regression) -> pd.DataFrame:
    """Each term's row of the inference table to report: the recommended method, or else that of least worst size."""
    table, order = inference.table.reset_index(), rule.preferred(clustered=bool(regression.groups))
    table = table[table["p_value"].notna()].assign(
        is_unranked=lambda rows: ~rows["method"].isin(order),
        rounded=lambda rows: rows["worst_size"].round(9),  # two methods can be one and the same test
        rank=lambda rows: rows["method"].map({name: rank for rank, name in enumerate(order)}),
    )
    best_first = table.sort_values(["recommended", "is_unranked", "rounded", "rank"], ascending=[False, *[True] * 3])
    return best_first.drop_duplicates("place").set_index("place").sort_index()[inference.table.columns]


@dataclass(frozen=True, eq=False)
class Answer:
    """What a check says of one term of interest. The four rows are of the inference table, and empty if lacking."""

    place: int
    term: str
    estimate: float  # NaN if the term is aliased
    held: dict[str, Any]  # of the method that holds
    nearest: dict[str, Any]  # of the method that the table of coefficients shows: the user's, or the least bad
    usual: dict[str, Any]
    with_se: dict[str, Any]  # as `held`; but for a bootstrap or for none, of the most careful standard error
    reason: str | None  # why none holds

    def as_dict(self) -> dict[str, Any]:
        """The answer as `Check.answer` has it. Where no method holds, it has no standard error or interval."""
        with_se = self.with_se if self.held else {}
        values = {"term": self.term, "estimate": self.estimate, "se": with_se.get("se")}
        values |= {key: self.held.get(key) for key in ("ci_low", "ci_high", "p_value", "method", "worst_size")}
        values |= {"usual_method": self.usual.get("method"), "usual_worst_size": self.usual.get("worst_size")}
        values |= {"se_method": with_se.get("method"), "df": with_se.get("df"), "reason": self.reason}
        return {key: None if pd.isna(value) else value for key, value in values.items()}


def with_a_standard_error(rows: dict[str, dict[str, Any]], method: str | None) -> dict[str, Any]:
    """A method's row among one term's `rows`, if it has a standard error; or else that of the most careful one."""
    names = (str(method), "cr2", "cr3", "cr1", "newey_west", "hc2", "hc1", "classical")
    return next((rows[name] for name in names if name in rows and pd.notna(rows[name]["se"])), {})


def ignores_the_clusters(regression: Regression, method: str) -> bool:
    """Whether a method takes clustered rows as independent. Beside fixed effects, the sizes may not show the harm."""
    return bool(regression.groups) and method in STANDARD_ERRORS and not STANDARD_ERRORS[method].takes


def rows_by_method(inference: Inference, term: int) -> dict[str, dict[str, Any]]:
    """One term's rows of the inference table, for the methods that gave it a p-value."""
    rows = inference.table[(inference.table.index == term) & inference.table["p_value"].notna()]
    return {row["method"]: row for row in rows.to_dict("records")}


def _why_none_holds(regression: Regression, inference: Inference, term: int, rows: dict[str, dict[str, Any]]) -> str:
    unit = "cluster" if regression.groups else "row"
    if term not in regression.kept:
        return f"it is a combination of {'the absorbed effects and ' if regression.sample.absorbed else ''}other terms"
    if term in regression.spanned_by_dummies:
        return "the fixed effects span it, so it only shows which dummy was left out"
    if not regression.has_residuals:
        return "the model fits exactly"
    if term not in inference.advised:
        return "the model is too large to measure one"
    if term in regression.kept[regression.rests_on_one_row]:
        return "one row decides it alone"
    if rule.rests_on_few(inference.effective_df[term], rows.get("cr2", {}).get("size", 0), regression.settings.alpha):
        return f"one or two {unit}s carry the estimate"
    for failure in (failure for failure in inference.failures if regression.kept[failure.column] == term):
        if failure.held_before or failure.twin.issue != "response":
            return _ON_A_TWIN[failure.twin.issue]
    if regression.in_time and not regression.groups and "autocorrelation" in str(rows["classical"]["worst_pattern"]):
        return "the series is too short for errors that may be autocorrelated"
    return f"too few {unit}s carry the estimate"


def answers(regression: Regression, inference: Inference) -> list[Answer]:
    """The answer for each term of interest. It takes the user's own method if that holds, and the rule's if not."""
    found, se = [], regression.settings.se
    estimates = dict(zip(regression.kept.tolist(), regression.estimates.tolist(), strict=True))
    reported = reported_rows(inference, regression)["method"]
    for term in regression.of_interest:
        rows = rows_by_method(inference, term)
        is_sound = se in rows and rows[se]["holds"] and not ignores_the_clusters(regression, se)
        method = se if is_sound else inference.advised.get(term)
        held = {} if term in regression.spanned_by_dummies else rows.get(str(method), {})
        usual = se if se in rows and not is_sound else "cr1" if regression.groups else "classical"
        found.append(
            Answer(
                term,
                regression.sample.terms[term],
                estimates.get(term, np.nan),
                held,
                rows.get(reported.get(term), {}),
                rows.get(str(usual), {}),
                with_a_standard_error(rows, method),
                None if held else _why_none_holds(regression, inference, term, rows),
            )
        )
    return found
