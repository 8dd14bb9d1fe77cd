"""The verdict's warnings about standard errors that do not hold their level."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from sim.checking.inference import rule
from sim.checking.inference.table import Inference
from sim.checking.model.regression import Regression
from sim.checking.words import listed

_SHORT_SERIES = "the series is too short for such correlation in time"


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


@dataclass(frozen=True)
class Caution:
    """A warning about the standard errors, and whether it rules out an all-clear verdict."""

    text: str
    bars_all_clear: bool


def _term_names(regression: Regression, terms: Sequence[int]) -> str:
    return listed([regression.sample.terms[j] for j in terms])


def _why_none_holds(regression: Regression, inference: Inference, term: int, row: pd.Series) -> str:
    """The reason, in words, why no method holds its level for this term. `row` is that of its least bad method."""
    unit = "cluster" if regression.groups else "row"
    if term in regression.kept[regression.rests_on_one_row]:
        return "one row decides alone, and only the ordinary p-value exists"
    size_of_cr2 = inference.table.loc[[term]].set_index("method")["size"].get("cr2", 0)
    if rule.rests_on_few(inference.effective_df[term], size_of_cr2, regression.settings.alpha):
        return f"one or two {unit}s carry the estimate, and their variance cannot be estimated"
    if str(row["worst_pattern"]).startswith("a twin"):
        return "each misses the truth too often on a twin of the data"
    if "autocorrelation" in str(row["worst_pattern"]):
        return _SHORT_SERIES
    return f"too few {unit}s carry the estimate"


def _where_none_holds(
    regression: Regression, inference: Inference, rows: pd.DataFrame, is_serial: bool
) -> list[Caution]:
    """A caution for each cause that leaves terms, other than fixed effects, with no method that holds its level."""
    by_cause: dict[str, list[int]] = {}
    for term, method in inference.advised.items():
        if method is None and not regression.is_fixed_effect(term):
            by_cause.setdefault(_why_none_holds(regression, inference, term, rows.loc[term]), []).append(term)
    found = []
    for cause, terms in by_cause.items():
        names, p_values = _term_names(regression, terms), "its p-value" if len(terms) == 1 else "their p-values"
        is_minor = regression.fit.k > 1 and all(map(regression.is_intercept, terms))
        if cause == _SHORT_SERIES and not is_serial:
            supposing = "If the errors had some autocorrelation, too little to detect"
            found.append(Caution(f"{supposing}, no method would hold its level for {names}.", not is_minor))
        else:
            found.append(
                Caution(f"No method holds its level for {names}: {cause}. Do not rely on {p_values}.", not is_minor)
            )
    return found


def cautions(inference: Inference, regression: Regression, *, is_serial: bool) -> list[Caution]:
    """The warnings about terms for which no method holds its level, or for which the user's chosen method does not.

    `is_serial` is whether the verdict found serial correlation.
    """
    if inference.table.empty:
        return []
    rows, se = reported_rows(inference, regression), regression.settings.se
    found = _where_none_holds(regression, inference, rows, is_serial)
    slopes = (j for j in regression.kept if regression.is_slope(j))
    if unmeasured := [j for j in slopes if j not in inference.advised]:
        text = f"The model is too large to measure any size for {_term_names(regression, unmeasured)}."
        found.append(Caution(f"{text} Put the terms that matter first.", True))
    if spanned := regression.spanned_by_dummies:
        text = (
            f"The fixed effects span {_term_names(regression, spanned)}, or a combination of them. Such an estimate "
            "only shows which dummy was left out. Drop a term, or some fixed effects."
        )
        found.insert(0, Caution(text, True))
    if unused := regression.sample.unused_covariance:
        text = (
            f"The fit's own covariance ({unused}) has no equivalent here. It is not used, and nothing vouches for it."
        )
        found.insert(0, Caution(text, True))
    failing = [term for term, method in inference.advised.items() if method and not rows.loc[term, "holds"]]
    if se and failing:
        better = listed(list(dict.fromkeys(str(inference.advised[term]) for term in failing)))
        worst = rows.loc[failing, "worst_size"].max()
        text = (
            f"The {se} that you chose does not hold its level for {_term_names(regression, failing)} in every stated "
            f"pattern of errors (its size reaches {worst:.3f}), where {better} would."
        )
        found.append(Caution(text, False))
    return found
