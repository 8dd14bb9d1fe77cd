"""Printing."""

import shutil
import sys

from sim.report.tables import ReportTable, to_text
from sim.shell import printable


def screen_width() -> int:
    return max(60, shutil.get_terminal_size().columns) if sys.stdout.isatty() else 160


def number(value: float) -> str:
    return "" if value != value else f"{value:.6g}"


def say(text: str = "") -> None:
    print(printable(text), flush=True)


def warn(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


def print_table(table: ReportTable) -> None:
    say(f"{table.title}\n{to_text(table, screen_width())}\n")
