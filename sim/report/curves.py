"""Curves of rates against sample size or a parameter, with their Monte Carlo confidence bands."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullLocator

from sim.report.labels import shown, value_text
from sim.report.style import GUIDE
from sim.results.selection import STANDARD_ERRORS
from sim.results.tally import Z_95

NOMINAL = {"Nominal level": Line2D([], [], **GUIDE)}


def _interval(rows: pd.DataFrame, column: str) -> tuple[pd.Series, pd.Series]:
    """The lower and upper 95% Monte Carlo confidence limits of the rates in `column`."""
    if column == "rejection_rate":
        return rows["ci_low"], rows["ci_high"]
    if column not in STANDARD_ERRORS:  # a measure of an estimate, which has no bounds
        return rows[column] - Z_95 * rows[f"{column}_mcse"], rows[column] + Z_95 * rows[f"{column}_mcse"]
    se_column = STANDARD_ERRORS[column]
    half_width = Z_95 * rows[se_column] if se_column else 0
    return (rows[column] - half_width).clip(lower=0), (rows[column] + half_width).clip(upper=1)


def draw_band(
    axes: Axes, x: pd.Series, values: pd.Series, interval: tuple[pd.Series, pd.Series], style: dict[str, Any]
) -> Line2D:
    """Draw a line with its confidence band, or a lone point with its error bar, and return the line."""
    if len(x) > 1:
        axes.fill_between(x, *interval, color=style["color"], alpha=0.2, linewidth=0)
    else:
        axes.vlines(x, *interval, color=style["color"], linewidth=1)
    return axes.plot(x, values, markevery=max(1, len(x) // 12), **style)[0]


def draw_curve(axes: Axes, rows: pd.DataFrame, x: str, column: str, style: dict[str, Any]) -> Line2D:
    """Draw the rates in `column` against the column `x`, with their 95% Monte Carlo band, and return the line."""
    rows = rows.sort_values(x)
    return draw_band(axes, rows[x], rows[column], _interval(rows, column), style)


def label_x(axes: Axes, x: str, values: Sequence[float]) -> None:
    """Set the label, ticks and scale of the x axis. The scale is logarithmic for a wide positive range."""
    points = np.unique(values).astype(float)
    logarithmic = points[0] > 0 and points[-1] >= (4 if x == "n" else 50) * points[0]
    if logarithmic:
        axes.set_xscale("log")
        axes.xaxis.set_minor_locator(NullLocator())
    if x == "n" or logarithmic:
        # Tick the simulated sizes, dropping any that would crowd the last one kept.
        positions = np.log(points) if logarithmic else points
        kept = [0]
        for j in range(1, len(points)):
            if positions[j] - positions[kept[-1]] >= np.ptp(positions) / 7:
                kept.append(j)
        axes.set_xticks(points[kept], [value_text(point) for point in points[kept].tolist()])
    label = "Sample size n" if shown(x) == "n" else shown(x)
    axes.set_xlabel(f"{label} (log scale)" if logarithmic else label)


def scale_rates(panels: Iterable[Axes], highest: float) -> None:
    """Give all the panels the same y axis, from zero to above `highest`, so that rates can be compared by eye."""
    top = 1.03 if not highest < 0.75 else highest * 1.12
    for axes in panels:
        axes.set_ylim(-0.02 * top, top)
