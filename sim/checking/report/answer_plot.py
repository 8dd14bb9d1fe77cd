"""The plot of one answer: each method's interval, beside its worst size."""

import numpy as np
from matplotlib.figure import Figure

from sim.checking.analysis import Analysis
from sim.checking.inference.answer import Answer, ignores_the_clusters, rows_by_method
from sim.checking.inference.rule import TOLERABLE
from sim.checking.words import per_cent
from sim.report.style import COLOURS, GUIDE, wrapped
from sim.report.tables import percent

_WIDTH = 4.4  # inches: narrow, so that a phone can show it


def draw_answer(analysis: Analysis, answer: Answer, figure: Figure) -> tuple[str, str]:
    """Draw the plot on an empty figure, and return its title and how to read it."""
    rows, alpha = list(rows_by_method(analysis.inference, answer.place).values()), analysis.regression.settings.alpha
    figure.set_size_inches(_WIDTH, 0.95 + 0.21 * len(rows))
    left, right = figure.subplots(1, 2, sharey=True, width_ratios=(5, 2))
    ends = [end for row in rows for end in (row["ci_low"], row["ci_high"]) if np.isfinite(end)]
    low, high = min(ends) - 0.05 * np.ptp(ends), max(ends) + 0.05 * np.ptp(ends)
    for place, row in enumerate(rows):
        is_answer, is_measured = row["method"] == answer.held.get("method"), np.isfinite(row["worst_size"])
        is_in_doubt = not is_measured or (row["holds"] and ignores_the_clusters(analysis.regression, row["method"]))
        colour = COLOURS[7] if is_in_doubt else COLOURS[0] if row["holds"] else COLOURS[1]
        left.hlines(
            place, *np.clip([row["ci_low"], row["ci_high"]], low, high), colour, linewidth=1.5 + 2.5 * is_answer
        )
        if is_measured:
            right.bar_label(
                right.barh(place, row["worst_size"], 0.6, color=colour),
                [per_cent(row["worst_size"])],
                padding=2,
                fontsize=8,
                bbox={"facecolor": "white", "edgecolor": "none", "pad": 0},  # over the dotted limit
            )
    left.plot([answer.estimate] * len(rows), range(len(rows)), "o", color="black", markersize=3)
    left.axvline(0, **GUIDE)
    right.axvline(TOLERABLE * alpha, **GUIDE)
    left.set(xlim=(low, high), ylim=(len(rows) - 0.5, -0.5), xlabel=f"{percent(1 - alpha)} interval")
    left.locator_params(axis="x", nbins=4)
    left.set_yticks(range(len(rows)), [row["method"] for row in rows])
    for label in left.get_yticklabels():
        label.set_fontweight("bold" if label.get_text() == answer.held.get("method") else "normal")
    right.set(
        xlim=(0, 1.55 * np.nanmax([2 * alpha, *(row["worst_size"] for row in rows)])), xticks=[], xlabel="Worst size"
    )
    for axes in (left, right):
        axes.grid(visible=False)
        axes.tick_params(axis="y", length=0)
    left.set_title(wrapped(answer.term, 3.2, most_lines=1), fontweight="bold")
    reading = (
        f"Each method's interval, and how often it misses the truth at worst. Blue ones hold, which needs a "
        f"worst size within the dotted {percent(TOLERABLE * alpha)}; any grey ones ignore clusters or have no size. "
    )
    return f"Intervals for {answer.term}", reading + (
        "The bold one is the answer." if answer.held else "None is the answer."
    )
