"""Heat maps: a grid of rates shown as colours, each with its number."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from sim.report.style import finish, wrapped


def heat_map(
    values: np.ndarray, rows: Sequence[str], columns: Sequence[str], title: str, note: str, scale: str
) -> Figure:
    """A heat map of rates from 0 to 1, with each value printed in its cell. `scale` labels the colour bar."""
    rows, columns = ([wrapped(label, 3.4, most_lines=2) for label in labels] for labels in (rows, columns))
    row_inches, column_inches = (0.065 * min(45, max(map(len, labels))) for labels in (rows, columns))
    size = (max(6.0, 0.46 * len(columns) + row_inches + 1.3), max(1.5, 0.3 * len(rows)) + 0.75 * column_inches + 0.3)
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(values, cmap="Blues", vmin=0, vmax=1, aspect="auto")
    for (i, j), value in np.ndenumerate(values):
        text, colour = "-" if np.isnan(value) else f"{value:.2f}", "white" if value > 0.6 else "black"
        axes.text(j, i, text, ha="center", va="center", fontsize=7.5, color=colour).set_in_layout(False)
    axes.set_xticks(range(len(columns)), columns, rotation=45, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(rows)), rows)
    axes.grid(False)
    axes.spines[:].set_visible(False)
    figure.colorbar(image, label=scale, fraction=0.04, pad=0.02)
    return finish(figure, title, note)
