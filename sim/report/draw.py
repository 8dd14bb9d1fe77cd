"""The plotting stage, which draws the figures, tables and report of one results folder."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from sim.errors import UserError
from sim.locations import CONFIGS
from sim.report.automatic import FigureChoice, draw_automatic
from sim.report.declared import draw_declared
from sim.report.html import embedded_png, render
from sim.report.labels import labelled, replications_text
from sim.report.overview import table_of_tests
from sim.report.saving import Saver
from sim.report.saving_pool import SavingPool
from sim.report.sheet import PARTIAL, Sheet, write_gallery
from sim.report.style import house_style
from sim.results.load import Results, manifest_of

REPORT = "report.html"


def _bundled_declarations(results: Results) -> Mapping[str, Any]:
    """The declarations in the file of configs/figures/ that the study names, or an empty mapping if there is none."""
    path = CONFIGS / "figures" / f"{results.config.get('figures')}.yaml"
    return yaml.safe_load(path.read_bytes()) if path.is_file() else {}


def draw(
    results: Results,
    folder: Path,
    declared: Mapping[str, Any] | None = None,
    choice: FigureChoice | None = None,
    pool: SavingPool | None = None,
) -> Sheet:
    """Draw in `folder` the figures and tables that `declared` declares, and the automatic ones if given a `choice`.

    With neither argument, draw the set that the study names, adding the automatic figures if it names none or if some
    of that set cannot be drawn.
    """
    if results.summary.empty:
        raise UserError(f"{results.path} holds no replications yet. Run the study again.")
    if folder.resolve().is_relative_to(results.path.resolve() / "replications"):
        raise UserError(f"{folder} is part of the results. Draw elsewhere.")
    sheet = Sheet(
        folder, str(results.config.get("description") or results.name), partial=not results.complete, saver=Saver(pool)
    )
    manifest = manifest_of(results)
    names = {str(name) for cell in manifest.cells for pair in cell.keys.items() for name in pair}
    text = f"{names}{manifest.tests}{declared}{sheet.title}{results.config.get('labels')}"
    with house_style(text, sheet.notes), labelled(results):
        if declared or not choice:
            draw_declared(results, declared or _bundled_declarations(results), sheet)
        if choice or (not declared and (sheet.skipped or not sheet.items)):
            draw_automatic(results, sheet, choice or FigureChoice())
    if not sheet.items:
        raise UserError(f"Nothing could be drawn: {next(iter(sheet.skipped.values()), 'the results hold no rates')}.")
    return sheet


def write_pages(results: Results, sheet: Sheet) -> None:
    """Write the sheet's contents as one HTML report and as a Markdown gallery, once the figures are saved."""
    sheet.saver.wait()
    manifest = manifest_of(results)
    figures = [item.stem for item in sheet.items if not item.table]
    with labelled(results):
        tests = table_of_tests(results, "The tests", "")
    page = render(
        "study.html",
        title=sheet.title,
        warning=PARTIAL if sheet.partial else "",
        facts=f"{replications_text(results.summary)} in each cell; seed {manifest.seed}; sizepower {manifest.version}.",
        notes=sheet.notes,
        items=sheet.items,
        images={stem: embedded_png((sheet.folder / f"{stem}.png").read_bytes()) for stem in figures},
        tests=tests,
        config=yaml.safe_dump({k: v for k, v in results.config.items() if k != "search_path"}, sort_keys=False),
    )
    sheet.folder.mkdir(parents=True, exist_ok=True)
    (sheet.folder / REPORT).write_text(page, encoding="utf-8")
    write_gallery(sheet.folder, sheet.gallery())
