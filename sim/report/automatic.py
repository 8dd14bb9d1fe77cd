"""The automatic figures and tables, which suit any study because they are chosen from what varies in its results."""

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from sim.errors import UserError, unknown
from sim.report.estimates import add_estimates
from sim.report.labels import COLUMN_TITLES, case_label, main_alpha, replications_text, shown
from sim.report.overview import by_sample_size
from sim.report.p_value_plots import add_p_value_plots, add_size_power_plots
from sim.report.rate_plots import add_rate_plots
from sim.report.sheet import Sheet
from sim.report.size_table import size_table
from sim.report.tables import Rate, ReportTable, percent
from sim.results.load import Results, sound_parts
from sim.results.parts import Parts
from sim.results.selection import STANDARD_ERRORS, pooled, valid_replications

_TABLE_NAMES = {
    "rejection_rate": "rejection_rates",
    "size_corrected_rate": "size_corrected_powers",
    "exact_rate": "exact_rates",
}


@dataclass(frozen=True)
class FigureChoice:
    """The level, tests and scenarios that the automatic figures show.

    By default they show every test and scenario, at the level nearest to 5%.
    """

    alpha: float | None = None
    tests: Sequence[str] = ()
    scenarios: Sequence[str] = ()


def _chosen_rows(summary: pd.DataFrame, choice: FigureChoice) -> pd.DataFrame:
    """The summary's rows for the chosen level, tests and scenarios. Choosing one that it lacks raises `UserError`."""
    for key, names in [("test", choice.tests), ("scenario", choice.scenarios)]:
        for name in set(names) - set(summary[key]):
            raise unknown(key, name, summary[key].unique())
        summary = summary[summary[key].isin(names)] if names else summary
    alpha = main_alpha(summary) if choice.alpha is None else choice.alpha
    if alpha not in set(summary["alpha"]):
        raise UserError(
            f"These results have no level {alpha}. Choose from: {', '.join(map(str, summary['alpha'].unique()))}."
        )
    return summary[summary["alpha"] == alpha]


def _cell_of_each_row(results: Results, parts: Parts) -> pd.Series:
    """The number of the cell that each row of the summary belongs to.

    The summary lists the cells that have replications, in order, with the same number of rows for each.
    """
    cells = [cell for cell in parts.files if parts.count(cell)]
    rows_per_cell = len(parts.manifest.tests) * len(parts.manifest.alphas)
    return pd.Series(cells).repeat(rows_per_cell).set_axis(results.summary.index)


def _add_rate_tables(sheet: Sheet, rows: pd.DataFrame, alpha: float) -> None:
    """Add a table for each kind of rate that `rows` hold: rejection rate, size-corrected power and exact rate."""
    for column, name in _TABLE_NAMES.items():
        if len(rated := rows[rows[column].notna()]):
            errors = rated[STANDARD_ERRORS[column]] if STANDARD_ERRORS[column] else [None] * len(rated)
            cells = [Rate(value, se) for value, se in zip(rated[column], errors, strict=True)]
            note = f"Standard errors are in brackets; {replications_text(rated)}."
            title = f"{COLUMN_TITLES[column]} at the {percent(alpha)} level"
            sheet.add_table(
                name, by_sample_size(rated, cells, title, "By Imhof's method." if column == "exact_rate" else note)
            )


def _failure_table(failures: pd.DataFrame) -> ReportTable:
    """A table of how many replications failed, by cell, test and reason."""
    keys = failures.iloc[:, : failures.columns.get_loc("test")].to_dict("records")
    columns = (failures[name].astype(str) for name in ("reason", "failed", "first_replication"))
    rows = list(zip(map(case_label, keys), map(shown, failures["test"]), *columns, strict=True))
    header = ["Cell", "Test", "Reason", "Failed", "First replication"]
    return ReportTable("Failed replications", header, rows, "They are left out of the rates.", 3)


def draw_automatic(results: Results, sheet: Sheet, choice: FigureChoice) -> None:
    """Add to the sheet the figures and tables of size, power, estimates and failures that the results support."""
    parts, rows = sound_parts(results), _chosen_rows(results.summary, choice)
    alpha, cells = float(rows["alpha"].iloc[0]), _cell_of_each_row(results, parts)[rows.index]
    is_baseline = cells.isin({cell.baseline for cell in parts.manifest.cells})
    null_rows = rows[(is_baseline | (not is_baseline.any())) & rows["rejection_rate"].notna()]
    power_rows = rows[~is_baseline & rows["size_corrected_rate"].notna()]
    sheet.tests = list(rows["test"].unique())
    add_rate_plots(sheet, pooled(rows), alpha)
    if len(null_rows):
        fewest = int(max(1, valid_replications(null_rows).min()))
        with_p_values = [test for test in null_rows["test"].unique() if test not in parts.manifest.warp_speed]
        if with_p_values:
            add_p_value_plots(sheet, parts, list(cells[null_rows.index].unique()), with_p_values, fewest)
        sheet.add_table("size", size_table(null_rows, alpha, known_null=bool(is_baseline.any())))
    if len(power_rows):
        add_size_power_plots(sheet, parts, list(cells[power_rows.index].unique()), list(power_rows["test"].unique()))
    elif not is_baseline.any():
        sheet.notes.append("For size-corrected power and size-power curves, give a scenario a baseline.")
    _add_rate_tables(sheet, pooled(rows), alpha)
    add_estimates(sheet, results, rows, alpha)
    if len(results.failures):
        sheet.add_table("failures", _failure_table(results.failures))
