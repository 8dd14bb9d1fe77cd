"""Names for what a figure or table shows."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sim.results.selection import DRAW, key_columns

COLUMN_TITLES = {
    "rejection_rate": "Rejection rate",
    "size_corrected_rate": "Size-corrected power",
    "exact_rate": "Exact rejection rate",
}


def value_text(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def percent(alpha: float) -> str:
    return f"{100 * alpha:.6g}%"


def grid_parameters(summary: pd.DataFrame) -> list[str]:
    return [key for key in key_columns(summary)[1:-3] if key != DRAW]


def case_label(keys: Mapping[str, Any]) -> str:
    """A scenario and its parameters, such as 'curved, gamma = 0.5'."""
    named = (f"{key} = {value_text(value)}" for key, value in keys.items() if key != "scenario" and pd.notna(value))
    return ", ".join([*([keys["scenario"]] if "scenario" in keys else []), *named])


def cases(rows: pd.DataFrame, without: str = "") -> pd.Series:
    """The `case_label` of each row's cell, leaving out one key."""
    keys = [key for key in ["scenario", *grid_parameters(rows), "n"] if key != without]
    return pd.Series(map(case_label, rows[keys].to_dict("records")), index=rows.index, dtype=object)


def main_alpha(summary: pd.DataFrame) -> float:
    """The level nearest to 5%."""
    return float(min(summary["alpha"].unique(), key=lambda alpha: abs(alpha - 0.05)))


def replications_text(rows: pd.DataFrame) -> str:
    least, most = rows["replications"].min(), rows["replications"].max()
    text = f"{least:,} replications" if least == most else f"{least:,} to {most:,} replications"
    return text + (", less those where a test failed" if rows["failed"].any() else "")
