"""The look of every figure, and the frame of titles, legend and note around its panels."""

import logging
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.report.fonts import fonts_for

# Okabe and Ito's colours, which stay apart under colour blindness. Markers also differ, for print in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000", "#777777")
MARKERS = ("o", "s", "^", "D", "v", "P", "X", "*")
GUIDE: dict[str, Any] = {"color": "#444444", "linestyle": ":", "linewidth": 0.9}

_SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "axes.titlesize": 9,
    "axes.titlelocation": "left",
    "axes.titley": 1.0,  # or each drawing measures all the ticks, to find room for the title
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#ececec",
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "lines.linewidth": 1.3,
    "lines.markersize": 4.5,
    "legend.frameon": False,
    "pdf.fonttype": 42,
    "savefig.dpi": 160,
    # A dollar sign in a user's label is a dollar sign.
    "text.parse_math": False,
    "text.usetex": False,
}
_LINE_INCHES = 0.15


@contextmanager
def house_style(text: str = "", notes: list[str] | None = None) -> Iterator[None]:
    """Apply the package's Matplotlib settings within the block, with fallback fonts for the characters of `text`.

    `text` holds the user's words that may be drawn. If no installed font has some of their characters, a note that says
    so is added to `notes`.
    """
    families, lacking = fonts_for(frozenset(text))
    if lacking and notes is not None:
        notes.append(
            f"No installed font has the characters {lacking[:20]}, so the figures show boxes for them. Install one "
            "that does, such as a Noto font."
        )
    fallback: dict[Any, Any] = {"font.family": families} if len(families) > 1 else {}
    with matplotlib.rc_context(_SETTINGS | fallback), quiet_fonts():
        yield


@contextmanager
def quiet_fonts() -> Iterator[None]:
    """Silence Matplotlib's warnings about fonts and missing glyphs within the block.

    A fallback font may have no bold, which Matplotlib would report for every title.
    """
    logger = logging.getLogger("matplotlib.font_manager")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", message="Glyph .* missing")
            yield
    finally:
        logger.setLevel(level)


def series_style(position: int) -> dict[str, Any]:
    """The colour and marker of the series at `position` in a plot, as keyword arguments for Matplotlib."""
    return {"color": COLOURS[position % len(COLOURS)], "marker": MARKERS[position % len(MARKERS)]}


def wrapped(text: str, inches: float, points: float = 9, most_lines: int | None = None) -> str:
    """`text` wrapped to a width of `inches` in a font of size `points`, and shortened to about `most_lines` lines."""
    width = max(10, int(inches * 120 / points))
    room = (most_lines or len(text)) * (width - 4)
    # Cut from the middle, as the end of a label tells one case from another.
    lines = (
        line if len(line) <= room else f"{line[: room // 3]}...{line[-(2 * room // 3 - 3) :]}"
        for line in text.split("\n")
    )
    return "\n".join(textwrap.fill(line, width) for line in lines)


def panel_grid(rows: int, columns: int, **sharing: Any) -> tuple[Figure, Any]:
    """A new figure sized for a grid of panels, and its axes as a 2-D array. `sharing` takes `sharex` and `sharey`."""
    width = {1: 6.0, 2: 7.0, 3: 8.4}.get(columns, 2.5 * columns)
    height = 3.6 if rows == columns == 1 else 2.3 * rows + 0.4
    figure = Figure(figsize=(width, height), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, **sharing)


def title_panel(axes: Axes, text: str) -> None:
    """Set a panel's title, wrapped to the panel's width."""
    figure, place = axes.get_figure(root=True), axes.get_subplotspec()
    assert figure and place
    axes.set_title(wrapped(text, figure.get_figwidth() / place.get_gridspec().ncols - 0.3, most_lines=3))


def finish(figure: Figure, title: str, note: str = "", legend: dict[str, Any] | None = None) -> Figure:
    """Add a title above the figure's panels and a legend and note below, and return the figure, enlarged to fit."""
    width, height = figure.get_size_inches()
    title, note = wrapped(title, width - 0.3, 11.5), wrapped(note, width - 0.2, 7.3)
    labels = [label if len(label) <= 60 else label[:57] + "..." for label in legend or {}]
    legend_columns = max(1, min(len(labels), int(width / (0.65 + 0.062 * max(map(len, labels), default=0)))))
    top = 0.14 + 0.2 * len(title.splitlines())
    below_legend = 0.08 + _LINE_INCHES * len(note.splitlines())
    bottom = below_legend + (0.1 + 0.2 * -(-len(labels) // legend_columns) if labels else 0)
    height += top + bottom
    figure.set_size_inches(width, height)
    figure.set_layout_engine("constrained", rect=(0.005, bottom / height, 0.985, 1 - (top + bottom) / height))
    figure.text(0.1 / width, 1 - 0.1 / height, title, fontsize=11, fontweight="bold", va="top")
    figure.text(0.1 / width, 0.06 / height, note, fontsize=7.5, color="#333333", va="bottom")
    if legend:
        anchor = (0.5, (below_legend - 0.05) / height)
        # Set after the legend is made, which would drop a label that starts with an underscore.
        box = figure.legend(
            legend.values(), ["-"] * len(labels), loc="lower center", bbox_to_anchor=anchor, ncols=legend_columns
        )
        for text, label in zip(box.get_texts(), labels, strict=True):
            text.set_text(label)
    return figure
