"""Tables and figures of how well coefficients are estimated."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sim.report.curves import draw_band, label_x
from sim.report.dots import dot_plot
from sim.report.estimate_table import estimate_table, estimates_at, interval_level
from sim.report.labels import cases, grid_parameters, replications_text, shown, x_in_words
from sim.report.pages import LinePlot, add_pages, even_groups
from sim.report.sheet import Sheet
from sim.report.style import GUIDE
from sim.report.tables import Rate
from sim.results.estimates import notes_on_moments
from sim.results.load import Results, manifest_of
from sim.results.tally import Z_95

_MOST_DOT_SERIES = 4


@dataclass(frozen=True)
class _Measure:
    """A measure of an estimator's performance, such as bias or coverage, with the labels and limits for its figure."""

    column: str
    title: str
    axis: str
    guide: tuple[str, float] | None = None
    bounds: tuple[float, float] = (0, np.inf)

    @property
    def is_of_point_estimate(self) -> bool:
        """Whether the measure depends on the point estimate alone, and not on its standard error or interval."""
        return self.column in ("bias", "median_bias", "rmse")

    @property
    def note(self) -> str:
        return " Of tests with the same estimates, the first is shown." if self.is_of_point_estimate else ""


def _measures(alpha: float, *, with_median: bool) -> list[_Measure]:
    level = interval_level(alpha)
    median = _Measure("median_bias", "Median bias", "Median bias", ("No bias", 0), (-np.inf, np.inf))
    return [
        *([median] if with_median else []),
        _Measure("coverage", f"Coverage of {level} intervals", "Coverage", ("Nominal coverage", 1 - alpha), (0, 1)),
        _Measure("interval_length", f"Mean length of {level} intervals", "Mean length"),
        _Measure("bias", "Bias", "Bias", ("No bias", 0), (-np.inf, np.inf)),
        _Measure("rmse", "Root mean squared error", "RMSE"),
        _Measure("se_ratio", "Mean over empirical standard error", "Ratio", ("Right on average", 1)),
    ]


def _with_se_ratio(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` with the ratio of mean to empirical standard error added, and that ratio's Monte Carlo error.

    The new columns' names start with a space, so that they cannot clash with a grid parameter's.
    """
    ratio = rows["mean_se"] / rows["empirical_se"]
    relative_mcse = np.hypot(rows["mean_se_mcse"] / rows["mean_se"], rows["empirical_se_mcse"] / rows["empirical_se"])
    return rows.assign(**{" se_ratio": ratio, " se_ratio_mcse": ratio * relative_mcse})


def _line_plot(rows: pd.DataFrame, x: str, measure: _Measure) -> LinePlot:
    """A plot of the measure against the key `x`, with a panel for each case and a line for each test."""
    labels = cases(rows, without=x)
    lines = dict(iter(rows.groupby([labels, "test"])))

    def draw_line(axes: Axes, case: str, test: str, style: dict[str, Any]) -> Any:
        line = lines.get((case, test), rows[:0]).sort_values(x)
        low, high = ((line[" value"] + sign * Z_95 * line[" error"]).clip(*measure.bounds) for sign in (-1, 1))
        return draw_band(axes, line[x], line[" value"], (low, high), style)

    def decorate(axes: Axes) -> dict[str, Any]:
        label_x(axes, x, rows[x])
        axes.set_ylabel(measure.axis)
        if measure.guide is None:
            return {}
        axes.axhline(measure.guide[1], **GUIDE)
        return {measure.guide[0]: Line2D([], [], **GUIDE)}

    note = f"Bands are 95% Monte Carlo intervals; {replications_text(rows)}.{measure.note}"
    return LinePlot(list(labels.unique()), list(rows["test"].unique()), draw_line, decorate, note)


def _add_dots(sheet: Sheet, rows: pd.DataFrame, measure: _Measure) -> None:
    """Add dot plots of the measure to the sheet, with a row for each test and a series for each case."""
    labels, tests = cases(rows), list(rows["test"].unique())
    rates = dict(zip(zip(labels, rows["test"], strict=True), map(Rate, rows[" value"], rows[" error"]), strict=True))
    note = f"Bars are 95% Monte Carlo intervals; {replications_text(rows)}.{measure.note}"

    def draw(page: tuple[Sequence[str], Sequence[str]], heading: str) -> Figure:
        series = {case: [rates.get((case, test), Rate(np.nan)) for test in page[1]] for case in page[0]}
        return dot_plot(list(map(shown, page[1])), series, measure.axis, measure.guide, heading, note, measure.bounds)

    pages = itertools.product(even_groups(list(labels.unique()), _MOST_DOT_SERIES), even_groups(tests, 20))
    add_pages(sheet, measure.column, measure.title, list(pages), draw)


def _key_for_x_axis(rows: pd.DataFrame) -> str | None:
    """The key to plot against: n or a numeric grid parameter that varies within every case, or None if none does.

    If several do, it is the one with the most values.
    """
    numeric = [x for x in ["n", *grid_parameters(rows)] if pd.api.types.is_numeric_dtype(rows[x])]
    varying = [x for x in numeric if rows.groupby(cases(rows, without=x))[x].nunique().min() > 1]
    return max(varying, key=lambda x: rows[x].nunique(), default=None)


def _without_duplicate_tests(rows: pd.DataFrame) -> pd.DataFrame:
    """`rows` without any test whose values repeat an earlier test's.

    Tests of one coefficient share its estimates, and would be drawn on top of each other.
    """
    first_test_by_values: dict[tuple[float, ...], str] = {}
    for test, test_rows in rows.groupby("test", sort=False):
        first_test_by_values.setdefault(tuple(test_rows[" value"]), str(test))
    return rows[rows["test"].isin(first_test_by_values.values())]


def add_estimates(sheet: Sheet, results: Results, chosen: pd.DataFrame, alpha: float) -> None:
    """Add a table of the estimates' bias, coverage and other measures to the sheet, and figures of the main ones.

    Only the tests and scenarios that occur in `chosen` are shown.
    """
    rows = estimates_at(results, alpha)
    rows = rows[rows["test"].isin(chosen["test"]) & rows["scenario"].isin(chosen["scenario"])]
    if rows.empty:
        return
    notes = notes_on_moments(manifest_of(results))
    sheet.add_table("estimates", estimate_table(rows, alpha, notes))
    rows = _with_se_ratio(rows)
    for measure in _measures(alpha, with_median=bool(notes)):
        column = " se_ratio" if measure.column == "se_ratio" else measure.column
        measured = rows.assign(**{" value": rows[column], " error": rows[f"{column}_mcse"]})
        measured = measured[np.isfinite(measured[" value"])]
        if measured.empty:
            continue
        if measure.is_of_point_estimate:
            measured = _without_duplicate_tests(measured)
        x = _key_for_x_axis(measured)
        if x is None:
            _add_dots(sheet, measured, measure)
        else:
            title = f"{measure.title}, by {x_in_words(x)}"
            _line_plot(measured, x, measure).add_to(sheet, f"{measure.column}_by_{x}", title)
