"""Labels and short phrases that name what a figure or table shows."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from sim.results.selection import DRAW, key_columns

COLUMN_TITLES = {
    "rejection_rate": "Rejection rate",
    "size_corrected_rate": "Size-corrected power",
    "exact_rate": "Exact rejection rate",
    "bias": "Bias",
    "empirical_se": "Standard deviation of the estimate",
    "mean_se": "Root mean squared standard error",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "interval_length": "Mean length of the interval",
    "average_se": "Average standard error",
}


def value_text(value: Any) -> str:
    """A parameter's value as text for a label, with a float shown to at most ten significant digits."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def percent(alpha: float) -> str:
    """A proportion as a percentage, such as '5%' for 0.05."""
    return f"{100 * alpha:.6g}%"


def grid_parameters(summary: pd.DataFrame) -> list[str]:
    """The names of the summary's columns that hold grid parameters, leaving out the draw of the design."""
    return [key for key in key_columns(summary)[1:-3] if key != DRAW]


def case_label(keys: Mapping[str, Any]) -> str:
    """A label that names a scenario and its parameters, such as 'curved, gamma = 0.5'."""
    named = (f"{key} = {value_text(value)}" for key, value in keys.items() if key != "scenario" and pd.notna(value))
    return ", ".join([*([keys["scenario"]] if "scenario" in keys else []), *named])


def cases(rows: pd.DataFrame, without: str = "") -> pd.Series:
    """A label for each row that names its scenario, grid parameters and n, leaving out the key `without`."""
    keys = [key for key in ["scenario", *grid_parameters(rows), "n"] if key != without]
    return pd.Series(map(case_label, rows[keys].to_dict("records")), index=rows.index, dtype=object)


def main_alpha(summary: pd.DataFrame) -> float:
    """The significance level in the summary that is nearest to 5%."""
    return float(min(summary["alpha"].unique(), key=lambda alpha: abs(alpha - 0.05)))


def replications_text(rows: pd.DataFrame) -> str:
    """A phrase for a note that says how many replications lie behind `rows`, such as '1,000 replications'."""
    fewest, most = rows["replications"].min(), rows["replications"].max()
    text = f"{fewest:,} replications" if fewest == most else f"{fewest:,} to {most:,} replications"
    return text + (", less those where a test failed" if rows["failed"].any() else "")
