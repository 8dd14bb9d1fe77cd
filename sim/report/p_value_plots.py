"""Davidson and MacKinnon's (1998) p-value, p-value discrepancy and size-power plots."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from sim.report.labels import case_label
from sim.report.pages import LinePlot
from sim.report.sheet import Sheet
from sim.report.style import GUIDE
from sim.results.parts import Parts
from sim.results.selection import DRAW
from sim.results.size_correction import SizeCorrection
from sim.results.tally import Tally

# The nominal levels at which curves are computed. They are denser near zero, where tests are used.
LEVELS = np.r_[0.001, 0.0025, 0.005, np.arange(1, 20) / 100, np.arange(8, 40) / 40, 0.99]
_KOLMOGOROV_5_PERCENT = 1.358

Curves = Callable[[str], np.ndarray]  # from a panel's label to its curves, of shape (tests, levels)


def _cells_by_panel(parts: Parts, cells: Sequence[int]) -> dict[str, list[int]]:
    """The numbers of the cells in each panel, by the panel's label. Draws of one design share a panel."""
    panels: dict[str, list[int]] = {}
    for cell in cells:
        keys = {key: value for key, value in parts.manifest.cells[cell].keys.items() if key != DRAW}
        panels.setdefault(case_label(keys), []).append(cell)
    return panels


def _panel_means(panels: Mapping[str, Sequence[int]], cell_curves: Callable[[int], np.ndarray]) -> Curves:
    """A cached function from a panel's label to the mean of the curves of that panel's cells."""
    return cache(lambda label: np.mean([cell_curves(cell) for cell in panels[label]], axis=0))


def _line_plot(
    parts: Parts,
    panels: Sequence[str],
    tests: Sequence[str],
    curves: Curves,
    decorate: Callable[[Axes], dict[str, Any]],
    note: str,
) -> LinePlot:
    """A plot of each test's curve against `LEVELS` in each panel, with markers staggered so that all can be seen."""
    names = [test.name for test in parts.manifest.tests]

    def draw_line(axes: Axes, label: str, test: str, style: dict[str, Any]) -> Any:
        marked = list(range(12 + 2 * (tests.index(test) % 6), len(LEVELS), 10))
        return axes.plot(LEVELS, curves(label)[names.index(test)], markevery=marked, **style)[0]

    return LinePlot(panels, tests, draw_line, decorate, note)


def _against_diagonal(x: str, y: str, guide: str) -> Callable[[Axes], dict[str, Any]]:
    """A function that labels a panel's axes `x` and `y`, and draws the 45° line with the legend entry `guide`."""

    def decorate(axes: Axes) -> dict[str, Any]:
        axes.set(xlabel=x, ylabel=y, xlim=(0, 1), ylim=(0, 1.02))
        return {guide: axes.plot([0, 1], [0, 1], **GUIDE)[0]}

    return decorate


def rejection_curves(parts: Parts, cell: int) -> np.ndarray:
    """The empirical distribution function of each test's p-values, at `LEVELS`."""
    tally = Tally.of_all(len(parts.manifest.tests), LEVELS.tolist(), parts.draws(cell))
    return tally.rejected / np.where(tally.tested > 0, tally.tested, np.nan)[:, None]


def add_p_value_plots(sheet: Sheet, parts: Parts, cells: Sequence[int], tests: Sequence[str], fewest: int) -> None:
    """Add the p-value plots and p-value discrepancy plots of `cells` to the sheet.

    `fewest` is the smallest number of replications behind any curve, which sets the Kolmogorov-Smirnov band.
    """
    panels = _cells_by_panel(parts, cells)
    curves = _panel_means(panels, lambda cell: rejection_curves(parts, cell))
    decorate = _against_diagonal("Nominal level", "Rejection rate", "Exact test")
    note = "Under its null, an exact test follows the diagonal."
    _line_plot(parts, list(panels), tests, curves, decorate, note).add_to(sheet, "p_value_plot", "P-value plot")
    band = _KOLMOGOROV_5_PERCENT / np.sqrt(fewest)

    def with_band(axes: Axes) -> dict[str, Any]:
        axes.set(xlabel="Nominal level", ylabel="Rejection rate less nominal level", xlim=(0, 1))
        axes.axhline(0, **GUIDE)
        return {
            "Exact test": Line2D([], [], **GUIDE),
            "Chance alone": axes.axhspan(-band, band, color="#dddddd", zorder=0.4),
        }

    note = f"An exact test stays in the band 95% of the time (Kolmogorov-Smirnov, {fewest:,} replications)."
    plot = _line_plot(parts, list(panels), tests, lambda label: curves(label) - LEVELS, with_band, note)
    plot.add_to(sheet, "p_value_discrepancy", "P-value discrepancy plot")


def add_size_power_plots(sheet: Sheet, parts: Parts, cells: Sequence[int], tests: Sequence[str]) -> None:
    """Add size-power curves to the sheet: each test's power in `cells` against its true size in their baselines."""
    correction, panels = SizeCorrection(parts, LEVELS.tolist()), _cells_by_panel(parts, cells)

    def power(cell: int) -> np.ndarray:
        baseline = parts.manifest.cells[cell].baseline
        assert baseline is not None
        return correction.rates(cell, baseline, Tally.of_all(len(parts.manifest.tests), [], parts.draws(baseline)))[0]

    decorate = _against_diagonal("True size", "Power", "No power")
    note = "Power against the size that the same critical value has in the baseline."
    _line_plot(parts, list(panels), tests, _panel_means(panels, power), decorate, note).add_to(
        sheet, "size_power", "Size-power curves"
    )
