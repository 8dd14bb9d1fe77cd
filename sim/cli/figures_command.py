"""`sim figures`."""

import argparse

from sim.imports import imported
from sim.report.saving_pool import started_helpers


def execute(arguments: argparse.Namespace) -> None:
    with started_helpers() as helpers:
        # They load Matplotlib while this process does.
        imported("sim.cli.drawing").draw_folders(arguments, helpers)
