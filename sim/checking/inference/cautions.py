"""What the verdict must say about the standard errors."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from sim.checking.inference import rule
from sim.checking.inference.table import Inference
from sim.checking.model.regression import Regression
from sim.checking.words import listed

_SHORT_SERIES = "the series is too short for such correlation in time"


def shown(inference: Inference, regression: Regression) -> pd.DataFrame:
    """A row for each term: the recommended method, or failing that the least bad."""
    table, order = inference.table.reset_index(), rule.preferred(clustered=bool(regression.groups))
    table = table[table["p_value"].notna()].assign(
        is_idle=lambda own: ~own["method"].isin(order),
        is_timid=lambda own: own["size"] < rule.TOO_TIMID * regression.settings.alpha,
        rounded=lambda own: own["worst_size"].round(9),  # two methods can be one and the same test
        rank=lambda own: own["method"].map({name: rank for rank, name in enumerate(order)}),
    )
    best_first = table.sort_values(
        ["recommended", "is_idle", "is_timid", "rounded", "rank"], ascending=[False, *[True] * 4]
    )
    return best_first.drop_duplicates("place").set_index("place").sort_index()[inference.table.columns]


@dataclass(frozen=True)
class Caution:
    text: str
    bars_all_clear: bool


def _named(regression: Regression, terms: Sequence[int]) -> str:
    return listed([regression.sample.terms[j] for j in terms])


def _why_none_holds(regression: Regression, inference: Inference, term: int, row: pd.Series) -> str:
    unit = "cluster" if regression.groups else "row"
    if term in regression.kept[regression.is_decided]:
        return "one row decides alone, and only the ordinary p-value exists"
    size_of_cr2 = inference.table.loc[[term]].set_index("method")["size"].get("cr2", 0)
    if rule.rests_on_few(inference.effective_df[term], size_of_cr2, regression.settings.alpha):
        return f"one or two {unit}s carry the estimate, and their variance cannot be estimated"
    if "autocorrelation" in str(row["worst_pattern"]):
        return _SHORT_SERIES
    return f"too few {unit}s carry the estimate"


def _where_none_holds(
    regression: Regression, inference: Inference, rows: pd.DataFrame, is_serial: bool
) -> list[Caution]:
    by_cause: dict[str, list[int]] = {}
    for term, method in inference.advised.items():
        if method is None and not regression.is_fixed_effect(term):
            by_cause.setdefault(_why_none_holds(regression, inference, term, rows.loc[term]), []).append(term)
    found = []
    for cause, terms in by_cause.items():
        names, p_values = _named(regression, terms), "its p-value" if len(terms) == 1 else "their p-values"
        if cause == _SHORT_SERIES and not is_serial:
            text = f"If the errors had an autocorrelation of 0.5, no method would hold its level for {names}."
            found.append(Caution(text, False))
        else:
            is_minor = regression.fit.k > 1 and all(map(regression.is_intercept, terms))
            found.append(
                Caution(f"No method holds its level for {names}: {cause}. Do not rely on {p_values}.", not is_minor)
            )
    return found


def cautions(inference: Inference, regression: Regression, *, is_serial: bool) -> list[Caution]:
    if inference.table.empty:
        return []
    rows, se = shown(inference, regression), regression.settings.se
    found = _where_none_holds(regression, inference, rows, is_serial)
    failing = [term for term, method in inference.advised.items() if method and not rows.loc[term, "holds"]]
    if se and failing:
        better = listed(list(dict.fromkeys(str(inference.advised[term]) for term in failing)))
        worst = rows.loc[failing, "worst_size"].max()
        text = (
            f"The {se} that you chose does not hold its level for {_named(regression, failing)} in every stated "
            f"pattern of errors (its size reaches {worst:.3f}), where {better} would."
        )
        found.append(Caution(text, False))
    return found
