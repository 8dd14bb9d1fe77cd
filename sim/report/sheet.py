"""`Sheet`: a folder of figures and tables, written as they are added."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from urllib.parse import quote

from matplotlib.figure import Figure

from sim.locations import safe_file_name
from sim.report.saving import Saver
from sim.report.tables import ReportTable, markdown_text, to_csv, to_latex, to_markdown

_GALLERY_MARKER = "<!-- Drawn by sim, which replaces this file. -->"
# This file lists what a command last drew in a folder, so that it can tell those files from the user's.
_DRAWN_FILES_LIST = ".drawn-by-{}"
PARTIAL = "PARTIAL RESULTS: the run did not finish."


@dataclass(frozen=True)
class Item:
    """A figure or table that a sheet has written. `stem` is the name of its files, without their suffixes."""

    stem: str
    title: str
    table: ReportTable | None = None  # None for a figure

    @property
    def files(self) -> list[str]:
        return [self.stem + suffix for suffix in ((".md", ".csv", ".tex") if self.table else (".png", ".pdf"))]


@dataclass
class Sheet:
    """A folder of figures and tables, which are written as they are added.

    If `partial` is set, each is marked as coming from a run that did not finish.
    """

    folder: Path
    title: str
    partial: bool = False
    items: list[Item] = field(default_factory=list)
    tests: list[str] = field(default_factory=list)  # in a fixed order, so that each has one colour in all figures
    notes: list[str] = field(default_factory=list)
    skipped: dict[str, str] = field(default_factory=dict)  # declared items that the results cannot fill, and why
    saver: Saver = field(default_factory=Saver)  # the figures' files are complete only after `saver.wait()`

    def _path(self, name: str) -> Path:
        """A safe path in the folder for the item `name`, without a suffix. The folder is made if need be.

        It differs from every earlier item's path even if case is ignored.
        """
        base = stem = safe_file_name(re.sub(r"[^\w-]+", "_", name).strip("_-")[:80], r"\w-", "item")
        taken, copy = {"readme", *(item.stem.lower() for item in self.items)}, 1
        while stem.lower() in taken:
            copy += 1
            stem = f"{base}_{copy}"
        self.folder.mkdir(parents=True, exist_ok=True)
        return self.folder / stem

    def add_figure(self, name: str, title: str, figure: Figure) -> None:
        """Save a figure in the sheet's folder as PNG and PDF, stamped with a warning if the results are partial."""
        path = self._path(name)
        if self.partial:
            box = {"facecolor": "white", "edgecolor": "#b00020"}
            figure.text(
                0.5, 0.5, PARTIAL, ha="center", color="#b00020", fontsize=12, alpha=0.7, bbox=box | {"alpha": 0.7}
            )
        self.saver.add(figure, path)
        self.items.append(Item(path.name, title))

    def add_table(self, name: str, table: ReportTable) -> None:
        """Write a table in the sheet's folder as Markdown, CSV and LaTeX, marked if the results are partial."""
        path = self._path(name)
        spreadsheet = table
        if self.partial:
            table = replace(table, title=f"{table.title} ({PARTIAL})")
            spreadsheet = replace(table, header=[*table.header, "results"], rows=[[*r, "partial"] for r in table.rows])
        markdown = f"# {markdown_text(table.title)}\n\n{to_markdown(table)}"
        for suffix, text in [(".md", markdown), (".csv", to_csv(spreadsheet)), (".tex", to_latex(table))]:
            path.with_suffix(suffix).write_text(text, encoding="utf-8")
        self.items.append(Item(path.name, table.title, table))

    def remove_stale(self, command: str, items: Sequence[Item]) -> None:
        """Delete the files that `command` last drew in the folder, except those that this sheet has too.

        The files of `items` are then recorded as drawn by `command`, for next time.
        """
        record = self.folder / _DRAWN_FILES_LIST.format(command)
        earlier = record.read_text(encoding="utf-8", errors="replace").splitlines() if record.is_file() else []
        # Files are compared, not names: where case is ignored, an old Size.png is the new size.png.
        current = [self.folder / name for item in self.items for name in item.files]
        for path in self.folder.iterdir():
            if path.name in earlier and path.is_file() and not any(map(path.samefile, current)):
                path.unlink()
        record.write_text("\n".join(name for item in items for name in item.files), encoding="utf-8")

    def gallery(self, prefix: str = "", level: int = 1) -> str:
        """Markdown that shows each of the sheet's figures and links to each of its tables.

        `prefix` is the path from the Markdown page to the sheet's folder, and `level` is the level of the heading.
        """
        lines = [f"{'#' * level} {markdown_text(self.title)}", ""]
        if self.partial:
            lines += [f"**{PARTIAL}**", ""]
        items = sorted(self.items, key=lambda item: item.stem)
        links = [(markdown_text(item.title), quote(prefix + item.stem), item.table) for item in items]
        lines += [f"- [{title}]({path}.md)" for title, path, table in links if table]
        for title, path, table in links:
            if not table:
                lines += ["", f"![{title}]({path}.png)"]
        return "\n".join(lines) + "\n"


def write_gallery(folder: Path, markdown: str) -> None:
    """Write the gallery as the folder's README.md, unless there is already one that sim did not write."""
    path = folder / "README.md"
    if not path.exists() or path.read_bytes().startswith(_GALLERY_MARKER.encode()):
        path.write_text(f"{_GALLERY_MARKER}\n{markdown}", encoding="utf-8")
