"""Picking rows of a summary by their keys, and averaging them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim.results.estimates import MEASURES
from sim.results.summary import LEFT_OUT
from sim.results.tally import Z_95

Where = Mapping[str, Any]
DRAW = "draw"
STANDARD_ERRORS = {"rejection_rate": "mcse", "size_corrected_rate": "size_corrected_mcse", "exact_rate": None}
_OF_ESTIMATES = {measure: f"{measure}_mcse" for measure in MEASURES}


class NotInResults(LookupError):
    """The results do not hold what was asked for. The message says what."""


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def described(where: Where) -> str:
    """A selection of rows in words for a message, such as "n=50, test=reset"."""
    return ", ".join(f"{key}={value}" for key, value in where.items()) or "the selection"


def select(summary: pd.DataFrame, where: Where) -> pd.DataFrame:
    """The summary's rows whose keys have the values in `where`, in which a list admits any of its values.

    If no row matches, `NotInResults` is raised.
    """
    chosen = np.ones(len(summary), dtype=bool)
    for key, wanted in where.items():
        chosen &= summary[key].isin(as_list(wanted)).to_numpy() if key in summary else False
    if not chosen.any():
        raise NotInResults(f"no result has {described(where)}")
    return summary[chosen]


def key_columns(summary: pd.DataFrame) -> list[str]:
    """The names of the columns that identify a summary's row: scenario, the grid parameters, n, test and alpha."""
    return list(summary.columns[: summary.columns.get_loc("alpha") + 1])


def valid_replications(rows: pd.DataFrame) -> pd.Series:
    """The replications behind each row of a summary: those that neither failed nor were left out by a procedure."""
    return rows["replications"] - rows["failed"] - (0 if LEFT_OUT in key_columns(rows) else rows.get(LEFT_OUT, 0))


def _error_over_draws(spread: Any, within: Any, draws: Any) -> Any:
    """The standard error of a mean over `draws` draws of the design, whose values have standard deviation `spread`.

    A few draws can agree by luck, so their spread counts for at least `within`, the Monte Carlo error of one.
    """
    return np.maximum(spread, within) / np.sqrt(draws)


def _averaged(table: pd.DataFrame, errors: Mapping[str, str | None]) -> tuple[pd.DataFrame, pd.Series]:
    """A table averaged over draws of the design and indexed by its other keys, and which rows had several draws.

    `errors` maps each averaged column to the column of its standard error, if it has one.
    """
    groups = table.groupby([key for key in key_columns(table) if key != DRAW], sort=False, dropna=False)
    rows = groups[list(table.columns[len(key_columns(table)) :])].mean()
    counts = [name for name in ("replications", "failed", LEFT_OUT) if name in rows]
    rows[counts] = groups[counts].sum()
    several = groups.size() > 1
    for column, error in errors.items():
        if error:
            rows.loc[several, error] = _error_over_draws(groups[column].std(), rows[error], groups.size())[several]
    return rows, several


def pooled(summary: pd.DataFrame) -> pd.DataFrame:
    """The summary averaged over draws of the design, with standard errors that include the spread between draws."""
    if DRAW not in summary:
        return summary
    rows, several = _averaged(summary, STANDARD_ERRORS)
    for bound, sign in [("ci_low", -1), ("ci_high", 1)]:
        rows.loc[several, bound] = (rows["rejection_rate"] + sign * Z_95 * rows["mcse"]).clip(0, 1)[several]
    return rows.reset_index()


def pooled_estimates(estimates: pd.DataFrame) -> pd.DataFrame:
    """The table of estimates averaged over draws of the design."""
    if DRAW not in estimates:
        return estimates
    return _averaged(estimates, _OF_ESTIMATES)[0].reset_index()


def never_run(summary: pd.DataFrame, where: Where) -> list[str]:
    """The values in `where` that no row of the summary has, each as "key=value"."""
    return [
        f"{key}={value}"
        for key, wanted in where.items()
        for value in as_list(wanted)
        if key in summary and not summary[key].isin([value]).any()
    ]


@dataclass(frozen=True)
class AverageRate:
    """A rejection rate averaged over rows of a summary, with its standard error and the replications behind it."""

    value: float
    se: float
    replications: int


def estimate(summary: pd.DataFrame, where: Where, column: str = "rejection_rate") -> AverageRate:
    """One rate from a summary, averaged over draws of the design and any key for which `where` lists several values.

    From a table of estimates, it gives the measure `column` in the same way. Listed values may share their samples,
    so their standard errors are averaged, which is an upper bound.
    """
    rows = select(summary, where)
    if len(rows) > 1:
        for key in key_columns(summary):
            if key not in where and key != DRAW and rows[key].nunique(dropna=False) > 1:
                raise NotInResults(f"{described(where)} leaves {key} open")
    values, errors = rows[column].to_numpy(), (STANDARD_ERRORS | _OF_ESTIMATES)[column]
    count = int(valid_replications(rows).mean())
    if np.isnan(values).all():
        raise NotInResults(f"there is no {column} for {described(where)}")
    se = float(rows[errors].to_numpy().mean()) if errors else 0.0
    draws = rows[DRAW].nunique() if DRAW in rows else 1
    if draws > 1:
        se = float(_error_over_draws(rows.groupby(DRAW)[column].mean().std(), se, draws))
        count *= draws
    return AverageRate(float(values.mean()), se, count)
