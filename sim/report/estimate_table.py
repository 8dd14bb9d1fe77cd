"""The table of bias, standard errors, RMSE and coverage of a study's coefficient estimates."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from sim.report.labels import cases, replications_text, shown
from sim.report.tables import Rate, ReportTable, percent
from sim.results.load import Results, manifest_of
from sim.results.selection import pooled_estimates

_HEADINGS = {
    "bias": "Bias",
    "empirical_se": "Empirical se",
    "mean_se": "Mean se",
    "rmse": "RMSE",
    "coverage": "Coverage",
    "interval_length": "Interval length",
}


_MOMENTS_NEEDED = {"bias": 1, "interval_length": 2, "empirical_se": 2, "mean_se": 2, "rmse": 2}


def interval_level(alpha: float) -> str:
    """The confidence level that goes with the significance level `alpha`, as text such as '95%'."""
    return percent(1 - alpha)


def estimates_at(results: Results, alpha: float) -> pd.DataFrame:
    """The bias, coverage and other measures of estimates at the level `alpha`, averaged over draws of the design.

    A measure is NaN where it estimates a moment that does not exist.
    """
    rows, manifest = results.estimates[results.estimates["alpha"] == alpha].copy(), manifest_of(results)
    if results.complete:
        moments = [
            of_test[cell].moments for cell in range(len(manifest.cells)) for of_test in manifest.estimands.values()
        ]
    else:  # some cells have no rows yet
        moments = [min(estimand.moments for estimand in manifest.estimands[test]) for test in rows["test"]]
    for measure, needed in _MOMENTS_NEEDED.items():
        rows.loc[np.less(moments, needed), [measure, f"{measure}_mcse"]] = np.nan
    return pooled_estimates(rows)


def _decimals(scale: float) -> int:
    """The decimal places that show three significant digits of a standard error of size `scale`, in any units."""
    return int(np.clip(2 - np.floor(np.log10(scale)), 0, 12)) if 0 < scale < np.inf else 3


def estimate_table(
    rows: pd.DataFrame, alpha: float, on_moments: Sequence[str], *, with_errors: bool = True
) -> ReportTable:
    """A table of each test's bias, standard errors, RMSE, coverage and interval length in each cell.

    `with_errors` adds their Monte Carlo standard errors, in brackets. `on_moments` are any notes on estimators without
    a mean or a variance; the median bias then leads.
    """
    body, headings = [], ({"median_bias": "Median bias"} if on_moments else {}) | _HEADINGS
    for case, row in zip(cases(rows), rows.to_dict("records"), strict=True):
        cells = [
            Rate(
                row[measure],
                row[f"{measure}_mcse"] if with_errors else None,
                decimals=3 if measure == "coverage" else _decimals(row["empirical_se"]),
            )
            for measure in headings
        ]
        body.append([case, shown(row["test"]), f"{row['true_value']:.6g}", *cells])
    note = (
        "Bias, RMSE and coverage are measured against the truth, which is the tested value unless the test sets truth. "
    )
    note += "Monte Carlo errors are in brackets; " if with_errors else "estimates.parquet has the Monte Carlo errors; "
    title = f"Estimates and their {interval_level(alpha)} intervals"
    return ReportTable(
        title,
        ["Cell", "Test", "Truth", *headings.values()],
        body,
        " ".join([f"{note}{replications_text(rows)}.", *on_moments]),
        2,
    )
