"""Dot plots: a few estimates side by side, each with its confidence interval."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sim.report.style import GUIDE, finish, series_style, wrapped
from sim.report.tables import Rate
from sim.results.tally import Z_95


def dot_plot(
    rows: Sequence[str],
    series: Mapping[str, Sequence[Rate]],
    axis: str,
    guide: tuple[str, float] | None,
    title: str,
    note: str,
    bounds: tuple[float, float] = (0, 1),
) -> Figure:
    """A dot plot with 95% error bars, in which each series has an estimate for each label in `rows`.

    `axis` labels the x axis. `guide` is the label and position of a dotted reference line. Bars are cut at `bounds`.
    """
    figure = Figure(figsize=(7.5, 0.8 + len(rows) * max(0.32, 0.12 + 0.11 * len(series))), layout="constrained")
    axes, legend = figure.subplots(), {}
    for position, (label, rates) in enumerate(series.items()):
        style = series_style(position)
        heights = np.arange(len(rows)) + 0.7 * ((position + 0.5) / len(series) - 0.5)
        values, half = np.array([rate.value for rate in rates]), Z_95 * np.array([rate.se or 0 for rate in rates])
        axes.hlines(heights, (values - half).clip(*bounds), (values + half).clip(*bounds), color=style["color"])
        legend[label] = axes.plot(values, heights, linestyle="none", **style)[0]
    if guide:
        axes.axvline(guide[1], **GUIDE)
        legend[guide[0]] = Line2D([], [], **GUIDE)
    axes.set_yticks(range(len(rows)), [wrapped(row, 2.8, most_lines=2) for row in rows])
    axes.set_yticks(np.arange(len(rows) - 1) + 0.5, minor=True)
    axes.tick_params(axis="y", which="both", length=0)
    axes.grid(False, axis="y")
    axes.grid(True, axis="y", which="minor")
    axes.set(xlabel=axis, ylim=(len(rows) - 0.5, -0.5))
    return finish(figure, title, note, legend)
