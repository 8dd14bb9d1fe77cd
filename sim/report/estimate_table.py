"""The measures of a study's estimates at one level, as a table."""

import numpy as np
import pandas as pd

from sim.report.labels import cases, percent, replications_text
from sim.report.tables import Rate, ReportTable
from sim.results.estimates import MEASURES
from sim.results.load import Results
from sim.results.selection import pooled_estimates

_HEADINGS = ("Bias", "Empirical se", "Mean se", "RMSE", "Coverage", "Interval length")


def interval_level(alpha: float) -> str:
    return percent(1 - alpha)


def estimates_at(results: Results, alpha: float) -> pd.DataFrame:
    return pooled_estimates(results.estimates[results.estimates["alpha"] == alpha])


def _decimals(scale: float) -> int:
    """Enough for three digits of a standard error, whatever the coefficient's units."""
    return int(np.clip(2 - np.floor(np.log10(scale)), 0, 12)) if 0 < scale < np.inf else 3


def estimate_table(rows: pd.DataFrame, alpha: float, *, with_errors: bool = True) -> ReportTable:
    body = []
    for case, row in zip(cases(rows), rows.to_dict("records"), strict=True):
        cells = [
            Rate(
                row[measure],
                row[f"{measure}_mcse"] if with_errors else None,
                decimals=3 if measure == "coverage" else _decimals(row["empirical_se"]),
            )
            for measure in MEASURES
        ]
        body.append([case, row["test"], f"{row['true_value']:.6g}", *cells])
    note = (
        "Bias, RMSE and coverage are measured against the truth, which is the tested value unless the test sets truth. "
    )
    note += "Monte Carlo errors are in brackets; " if with_errors else "estimates.parquet has the Monte Carlo errors; "
    title = f"Estimates and their {interval_level(alpha)} intervals"
    return ReportTable(title, ["Cell", "Test", "Truth", *_HEADINGS], body, f"{note}{replications_text(rows)}.", 2)
