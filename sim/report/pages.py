"""Splitting many panels and lines over several figures, so that each stays readable."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sim.report.sheet import Sheet
from sim.report.style import finish, panel_grid, series_style, title_panel

Item = TypeVar("Item")
MOST_PANELS, MOST_LINES, MOST_PAGES = 12, 6, 12
NARROW_DOWN = "--tests and --scenarios choose what to draw."


def even_groups(items: Sequence[Item], most: int) -> list[Sequence[Item]]:
    count = -(-len(items) // most)
    return [items[len(items) * j // count : len(items) * (j + 1) // count] for j in range(count)]


def add_pages(sheet: Sheet, name: str, title: str, pages: Sequence[Item], draw: Callable[[Item, str], Figure]) -> None:
    if len(pages) > MOST_PAGES:
        sheet.notes.append(f"{title}: only the first {MOST_PAGES} of {len(pages)} figures are drawn. {NARROW_DOWN}")
    for number, page in enumerate(pages[:MOST_PAGES], start=1):
        own = f"{title} ({number} of {len(pages)})" if len(pages) > 1 else title
        sheet.add_figure(f"{name}_{number:02}" if len(pages) > 1 else name, own, draw(page, own))


@dataclass(frozen=True)
class LinePlot:
    """A panel for each label in `panels`, with a line for each test."""

    panels: Sequence[str]
    tests: Sequence[str]
    draw_line: Callable[[Axes, str, str, dict[str, Any]], Any]
    decorate: Callable[[Axes], dict[str, Any]]  # labels the axes; returns legend entries for its guides
    note: str

    def add_to(self, sheet: Sheet, name: str, title: str) -> None:
        groups = [group for group in even_groups(sheet.tests, MOST_LINES) if set(group) & set(self.tests)]
        pages = itertools.product(even_groups(self.panels, MOST_PANELS), groups)
        add_pages(sheet, name, title, list(pages), self._page)

    def _page(self, page: tuple[Sequence[str], Sequence[str]], title: str) -> Figure:
        labels, tests = page
        columns = 2 if len(labels) == 4 else min(len(labels), 3)
        figure, grid = panel_grid(-(-len(labels) // columns), columns, sharex=True, sharey=True)
        legend, guides = {}, {}
        for axes, label in zip(grid.flat, labels, strict=False):
            title_panel(axes, label)
            for position, test in enumerate(tests):
                if test in self.tests:
                    legend[test] = self.draw_line(axes, label, test, series_style(position))
        for position, axes in enumerate(grid.flat):
            if position >= len(labels):
                axes.remove()
                continue
            guides = self.decorate(axes)
            lowest = position + columns >= len(labels)
            axes.xaxis.label.set_visible(lowest)
            axes.tick_params(labelbottom=lowest)
            axes.yaxis.label.set_visible(position % columns == 0)
        return finish(figure, title, self.note, legend | guides)
