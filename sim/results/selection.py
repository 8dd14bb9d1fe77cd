"""Picking rows of a summary by their keys, and averaging them."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

Where = Mapping[str, Any]
DRAW = "draw"
STANDARD_ERRORS = {"rejection_rate": "mcse", "size_corrected_rate": "size_corrected_mcse", "exact_rate": None}


class NotInResults(LookupError):
    """The results do not hold what was asked for. The message says what."""


def as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def described(where: Where) -> str:
    return ", ".join(f"{key}={value}" for key, value in where.items()) or "the selection"


def select(summary: pd.DataFrame, where: Where) -> pd.DataFrame:
    """The rows whose keys have the given values; a list admits any of its values."""
    chosen = np.ones(len(summary), dtype=bool)
    for key, wanted in where.items():
        chosen &= summary[key].isin(as_list(wanted)).to_numpy() if key in summary else False
    if not chosen.any():
        raise NotInResults(f"no result has {described(where)}")
    return summary[chosen]


def key_columns(summary: pd.DataFrame) -> list[str]:
    """Scenario, the grid parameters, n, test and alpha."""
    return list(summary.columns[: summary.columns.get_loc("alpha") + 1])


@dataclass(frozen=True)
class Estimate:
    value: float
    se: float
    replications: int


def estimate(summary: pd.DataFrame, where: Where, column: str = "rejection_rate") -> Estimate:
    """One rate, averaged over draws of the design and over any key for which `where` lists several values.

    Listed values may share their samples, so their standard errors are averaged, which is an upper bound.
    Over draws of the design, the standard error comes from the spread between them, if that is the larger.
    """
    rows = select(summary, where)
    if len(rows) > 1:
        for key in key_columns(summary):
            if key not in where and key != DRAW and rows[key].nunique(dropna=False) > 1:
                raise NotInResults(f"{described(where)} leaves {key} open")
    values, errors = rows[column].to_numpy(), STANDARD_ERRORS[column]
    count = int((rows["replications"] - rows["failed"]).mean())
    if np.isnan(values).all():
        raise NotInResults(f"there is no {column} for {described(where)}")
    se = float(rows[errors].to_numpy().mean()) if errors else 0.0
    if DRAW in rows and (draws := rows[DRAW].nunique()) > 1:
        by_draw = rows.groupby(DRAW)[column].mean()
        return Estimate(float(values.mean()), float(max(by_draw.std(), se) / np.sqrt(draws)), count * draws)
    return Estimate(float(values.mean()), se, count)
