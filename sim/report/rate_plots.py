"""Plots of rates against sample size and against each grid parameter, for any study."""

import itertools
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.report.curves import NOMINAL, draw_curve, label_x, scale_rates
from sim.report.dots import dot_plot
from sim.report.heat_map import heat_map
from sim.report.labels import COLUMN_TITLES, cases, grid_parameters, replications_text, shown, x_in_words
from sim.report.pages import LinePlot, add_pages, even_groups
from sim.report.sheet import Sheet
from sim.report.style import GUIDE
from sim.report.tables import Rate, percent
from sim.results.selection import STANDARD_ERRORS

_MOST_DOT_SERIES = 4


def _line_plot(rows: pd.DataFrame, x: str, column: str, alpha: float) -> LinePlot | None:
    """A plot of the rates in `column` against `x`, with a panel for each case in which `x` varies, or else None."""
    labels = cases(rows, without=x)
    rows = rows[rows[x].notna() & (rows.groupby(labels)[x].transform("nunique") > 1)]
    if rows.empty:
        return None
    lines = dict(iter(rows.groupby([labels[rows.index], "test"])))

    def draw_line(axes: Axes, case: str, test: str, style: dict[str, Any]) -> Any:
        return draw_curve(axes, lines.get((case, test), rows[:0]), x, column, style)

    def decorate(axes: Axes) -> dict[str, Any]:
        axes.axhline(alpha, **GUIDE)
        label_x(axes, x, rows[x])
        axes.set_ylabel(COLUMN_TITLES[column])
        scale_rates([axes], max(alpha, rows[column].max() + 2 * rows[STANDARD_ERRORS[column]].max()))
        return NOMINAL

    note = f"Bands are 95% Monte Carlo intervals; {replications_text(rows)}."
    return LinePlot(list(labels[rows.index].unique()), list(rows["test"].unique()), draw_line, decorate, note)


def _add_side_by_side(sheet: Sheet, name: str, title: str, rows: pd.DataFrame, column: str, alpha: float) -> None:
    """Add a plot that compares rates without an x axis: a dot plot for a few cells, or a heat map for many.

    It serves when some cells lie on no curve.
    """
    rows = rows.assign(**{" case": cases(rows)})
    labels, tests = list(rows[" case"].unique()), list(rows["test"].unique())
    values, errors = (
        rows.pivot(index=" case", columns="test", values=field) for field in (column, STANDARD_ERRORS[column])
    )

    def draw(page: tuple[Sequence[str], Sequence[str]], heading: str) -> Figure:
        page_cases, page_tests = map(list, page)
        if len(labels) > _MOST_DOT_SERIES:
            note = f"Standard errors are at most {errors.max(axis=None):.3f}; {replications_text(rows)}."
            rates = values.loc[page_cases, page_tests].to_numpy()
            return heat_map(rates, page_cases, list(map(shown, page_tests)), heading, note, COLUMN_TITLES[column])
        series = {case: [Rate(values.at[case, test], errors.at[case, test]) for test in page_tests] for case in labels}
        note = f"Bars are 95% Monte Carlo intervals; {replications_text(rows)}."
        return dot_plot(
            list(map(shown, page_tests)), series, COLUMN_TITLES[column], ("Nominal level", alpha), heading, note
        )

    add_pages(sheet, name, title, list(itertools.product(even_groups(labels, 30), even_groups(tests, 20))), draw)


def add_rate_plots(sheet: Sheet, summary: pd.DataFrame, alpha: float) -> None:
    """Add plots of rejection rates and size-corrected power to the sheet, against n and each numeric grid parameter.

    `summary` must hold only the level `alpha`, and be pooled over draws of the design.
    """
    for column, name in [("rejection_rate", "rejection_rate"), ("size_corrected_rate", "size_corrected_power")]:
        rows, title = summary[summary[column].notna()], f"{COLUMN_TITLES[column]} at the {percent(alpha)} level"
        if rows.empty:
            continue
        on_a_curve = pd.Series(False, index=rows.index)
        for x in ["n", *grid_parameters(rows)]:
            # A parameter with expressions among its values is text, and has no axis.
            plot = _line_plot(rows, x, column, alpha) if pd.api.types.is_numeric_dtype(rows[x]) else None
            if plot:
                plot.add_to(sheet, f"{name}_by_{x}", f"{title}, by {x_in_words(x)}")
                on_a_curve |= cases(rows, without=x).isin(plot.panels) & rows[x].notna()
        if not on_a_curve.all():
            _add_side_by_side(sheet, name, title, rows, column, alpha)
