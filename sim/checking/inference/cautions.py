"""What the verdict must say about the standard errors."""

from collections.abc import Sequence

import pandas as pd

from sim.checking.inference import rule
from sim.checking.inference.table import Inference
from sim.checking.regression import Regression
from sim.checking.words import listed


def shown(inference: Inference, regression: Regression) -> pd.DataFrame:
    """A row for each term: the recommended method, or failing that the least bad."""
    table, order = inference.table.reset_index(), rule.preferred(clustered=bool(regression.groups))
    table = table[table["p_value"].notna()].assign(
        is_idle=lambda own: ~own["method"].isin(order),
        is_timid=lambda own: own["size"] < rule.TOO_TIMID * regression.settings.alpha,
        rank=lambda own: own["method"].map({name: rank for rank, name in enumerate(order)}),
    )
    best_first = table.sort_values(
        ["recommended", "is_idle", "is_timid", "worst_size", "rank"], ascending=[False, *[True] * 4]
    )
    return best_first.drop_duplicates("place").set_index("place").sort_index()[inference.table.columns]


def _named(regression: Regression, terms: Sequence[int]) -> str:
    """Fixed effects go by their factor's name."""
    sample = regression.sample
    names = [f"the levels of {sample.sources[j]}" if regression.is_fixed_effect(j) else sample.terms[j] for j in terms]
    return listed(list(dict.fromkeys(names)))


def _why_none_holds(regression: Regression, inference: Inference, term: int, row: pd.Series) -> str:
    unit = "cluster" if regression.groups else "row"
    if term in regression.kept[regression.is_decided]:
        return "one row decides alone, and only the ordinary p-value exists"
    size_of_cr2 = inference.table.loc[[term]].set_index("method")["size"].get("cr2", 0)
    if rule.rests_on_few(inference.effective_df[term], size_of_cr2, regression.settings.alpha):
        return f"one or two {unit}s carry the estimate, and their variance cannot be estimated"
    if "autocorrelation" in str(row["worst_pattern"]):
        return "the series is too short for such correlation in time"
    return f"too few {unit}s carry the estimate"


def _where_none_holds(regression: Regression, inference: Inference, rows: pd.DataFrame) -> list[str]:
    by_cause: dict[str, list[int]] = {}
    for term, method in inference.advised.items():
        if method is None:
            by_cause.setdefault(_why_none_holds(regression, inference, term, rows.loc[term]), []).append(term)
    return [
        f"No method holds its level for {_named(regression, terms)}: {cause}. Do not rely on "
        f"{'its p-value' if len(terms) == 1 else 'their p-values'}."
        for cause, terms in by_cause.items()
    ]


def cautions(inference: Inference, regression: Regression) -> list[str]:
    if inference.table.empty:
        return []
    rows, se = shown(inference, regression), regression.settings.se
    found = _where_none_holds(regression, inference, rows)
    failing = [term for term, method in inference.advised.items() if method and not rows.loc[term, "holds"]]
    if se and failing:
        better = listed(list(dict.fromkeys(str(inference.advised[term]) for term in failing)))
        worst = rows.loc[failing, "worst_size"].max()
        found.append(
            f"The {se} that you chose does not hold its level for {_named(regression, failing)} (its size reaches "
            f"{worst:.3f}), where {better} would."
        )
    return found
