"""Splitting many panels and lines over several figures, so that each stays readable."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.report.labels import shown
from sim.report.sheet import Sheet
from sim.report.style import finish, panel_grid, series_style, title_panel

Item = TypeVar("Item")
MOST_PANELS, MOST_LINES, MOST_PAGES = 12, 6, 12
NARROW_DOWN = "--tests and --scenarios choose what to draw."


def even_groups(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    """Split `items`, in order, into the fewest groups of at most `most` each, as equal in size as possible."""
    count = -(-len(items) // most)
    return [items[len(items) * j // count : len(items) * (j + 1) // count] for j in range(count)]


def add_pages(sheet: Sheet, name: str, title: str, pages: Sequence[Item], draw: Callable[[Item, str], Figure]) -> None:
    """Add to the sheet a figure for each page, made by `draw(page, title)` and numbered if there are several.

    Pages after the first `MOST_PAGES` are left out, and a note on the sheet says so.
    """
    if len(pages) > MOST_PAGES:
        sheet.notes.append(f"{title}: only the first {MOST_PAGES} of {len(pages)} figures are drawn. {NARROW_DOWN}")
    for number, page in enumerate(pages[:MOST_PAGES], start=1):
        heading = f"{title} ({number} of {len(pages)})" if len(pages) > 1 else title
        sheet.add_figure(f"{name}_{number:02}" if len(pages) > 1 else name, heading, draw(page, heading))


@dataclass(frozen=True)
class LinePlot:
    """A plot with a panel for each label in `panels`, and in each panel a line for each test."""

    panels: Sequence[str]
    tests: Sequence[str]
    draw_line: Callable[[Axes, str, str, dict[str, Any]], Any]
    decorate: Callable[[Axes], dict[str, Any]]  # labels the axes; returns legend entries for its guides
    note: str

    def add_to(self, sheet: Sheet, name: str, title: str) -> None:
        """Add the plot to the sheet, split over several figures if it has too many panels or lines for one."""
        groups = [group for group in even_groups(sheet.tests, MOST_LINES) if set(group) & set(self.tests)]
        pages = itertools.product(even_groups(self.panels, MOST_PANELS), groups)
        add_pages(sheet, name, title, list(pages), self._page)

    def _page(self, page: tuple[Sequence[str], Sequence[str]], title: str) -> Figure:
        """Draw one figure of the plot. `page` holds the labels of its panels and the names of its tests."""
        labels, tests = page
        columns = 2 if len(labels) == 4 else min(len(labels), 3)
        figure, grid = panel_grid(-(-len(labels) // columns), columns, sharex=True, sharey=True)
        legend, guides = {}, {}
        for axes, label in zip(grid.flat, labels, strict=False):
            title_panel(axes, label)
            for position, test in enumerate(tests):
                if test in self.tests:
                    legend[shown(test)] = self.draw_line(axes, label, test, series_style(position))
        for position, axes in enumerate(grid.flat):
            if position >= len(labels):
                axes.remove()
                continue
            guides = self.decorate(axes)
            at_bottom = position + columns >= len(labels)
            axes.xaxis.label.set_visible(at_bottom)
            axes.tick_params(labelbottom=at_bottom)
            axes.yaxis.label.set_visible(position % columns == 0)
        return finish(figure, title, self.note, legend | guides)
