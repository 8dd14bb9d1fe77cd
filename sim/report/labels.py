"""Labels and short phrases that name what a figure or table shows."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import pandas as pd

from sim.results.load import Results
from sim.results.selection import DRAW, key_columns, valid_replications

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
    "median_bias": "Median bias",
}
_LABELS: ContextVar[Mapping[str, str]] = ContextVar("labels")


@contextmanager
def labelled(results: Results) -> Iterator[None]:
    """Within the block, `shown` gives the labels that the study of these results has for its names."""
    token = _LABELS.set({str(name): str(label) for name, label in (results.config.get("labels") or {}).items()})
    try:
        yield
    finally:
        _LABELS.reset(token)


def shown(name: str) -> str:
    """What figures and tables call a test, scenario or parameter: its label, or else its name."""
    return _LABELS.get({}).get(name, name)


def value_text(value: Any) -> str:
    """A parameter's value as text for a label, with a float shown to at most ten significant digits."""
    return f"{value:.10g}" if isinstance(value, float) else str(value)


def grid_parameters(summary: pd.DataFrame) -> list[str]:
    """The names of the summary's columns that hold grid parameters, leaving out the draw of the design."""
    return [key for key in key_columns(summary)[1:-3] if key != DRAW]


def case_label(keys: Mapping[str, Any]) -> str:
    """A label that names a scenario and its parameters, such as 'curved, gamma = 0.5'."""
    named = (
        f"{shown(key)} = {value_text(value)}" for key, value in keys.items() if key != "scenario" and pd.notna(value)
    )
    return ", ".join([*([shown(keys["scenario"])] if "scenario" in keys else []), *named])


def cases(rows: pd.DataFrame, without: str = "") -> pd.Series:
    """A label for each row that names its scenario, grid parameters and n, leaving out the key `without`."""
    keys = [key for key in ["scenario", *grid_parameters(rows), "n"] if key != without]
    return pd.Series(map(case_label, rows[keys].to_dict("records")), index=rows.index, dtype=object)


def x_in_words(key: str) -> str:
    """The key on a figure's x axis, as its title names it."""
    return "sample size" if shown(key) == "n" else shown(key)


def main_alpha(summary: pd.DataFrame) -> float:
    """The significance level in the summary that is nearest to 5%."""
    return float(min(summary["alpha"].unique(), key=lambda alpha: abs(alpha - 0.05)))


def replications_text(rows: pd.DataFrame) -> str:
    """A phrase for a note that says how many replications lie behind `rows`, such as '1,000 replications'."""
    fewest, most = rows["replications"].min(), rows["replications"].max()
    text = f"{fewest:,} replications" if fewest == most else f"{fewest:,} to {most:,} replications"
    less = ["where a test failed"] if rows["failed"].any() else []
    if (left_out := (rows["replications"] - rows["failed"] - valid_replications(rows)) / rows["replications"]).any():
        less.append(f"that a procedure left out (up to {100 * left_out.max():.4g}%)")
    return text + (f", less those {' or '.join(less)}" if less else "")
