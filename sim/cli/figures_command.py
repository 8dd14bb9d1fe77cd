"""The `sim figures` command, which draws figures and tables from stored results."""

import argparse

from sim.imports import imported
from sim.report.saving_pool import saving_pool


def execute(arguments: argparse.Namespace) -> None:
    """Run `sim figures`, with a pool of processes to save the figures."""
    with saving_pool() as pool:
        # Imported late, so that the pool's processes load Matplotlib at the same time as this one.
        imported("sim.cli.drawing").draw_folders(arguments, pool)
