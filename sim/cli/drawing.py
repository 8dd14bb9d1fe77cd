"""The work of `sim figures`: finding the results folders, and drawing each into a folder of figures."""

import argparse
from pathlib import Path

from sim.cli.terminal import say, warn
from sim.data.yaml_files import read_yaml
from sim.errors import UserError
from sim.report.automatic import FigureChoice
from sim.report.draw import REPORT, draw, write_pages
from sim.report.saving_pool import SavingPool
from sim.results.load import load
from sim.results.manifest import FILE


def draw_folders(arguments: argparse.Namespace, pool: SavingPool | None) -> None:
    """Draw the figures, tables and report of the results folder in `arguments`, or of each results folder inside it."""
    parent = arguments.results or Path("results")
    subfolders = [] if (parent / FILE).exists() else sorted(path.parent for path in parent.glob(f"*/{FILE}"))
    if not subfolders and arguments.results is None:
        raise UserError("There are no results under results/. Run a study first, or name a results folder.")
    notes: list[str] = []
    declared = read_yaml(arguments.config, notes)[0] if arguments.config else None
    choice: FigureChoice | None = FigureChoice(arguments.alpha, tuple(arguments.tests), tuple(arguments.scenarios))
    if choice == FigureChoice() and not arguments.auto:
        choice = None
    # The runs of a multirun are numbered, so their figures go in a folder named after the multirun.
    root = Path("figures", parent.resolve().name if subfolders and subfolders[0].name.isdecimal() else "")
    for folder in subfolders or [parent]:
        results, name = load(folder), folder.resolve().name
        target = arguments.to if arguments.to and not subfolders else (arguments.to or root) / name
        if not results.complete:
            warn(f"Note: {folder} is partial. Its figures are marked so; run the study again to finish it.")
        sheet = draw(results, target, declared, choice, pool)
        write_pages(results, sheet)
        sheet.remove_stale("figures", sheet.items)
        for note in [*notes, *sheet.notes]:
            warn(f"Note: {note}")
        if sheet.skipped:
            first, reason = next(iter(sheet.skipped.items()))
            warn(f"Note: these results cannot fill {', '.join(sheet.skipped)}. For {first}, {reason}.")
        say(f"Drew {len(sheet.items)} figures and tables in {target}. Open {target / REPORT}.")
