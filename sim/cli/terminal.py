"""Prints text and tables to the terminal, with control characters made harmless."""

import shutil
import sys

from sim.report.tables import ReportTable, to_text
from sim.shell import printable


def screen_width() -> int:
    """The columns available for output: the terminal's width but at least 60, or 160 if stdout is no terminal."""
    return max(60, shutil.get_terminal_size().columns) if sys.stdout.isatty() else 160


def number(value: float) -> str:
    """A number as text with six significant digits, or an empty string for NaN."""
    return "" if value != value else f"{value:.6g}"


def say(text: str = "") -> None:
    """Print text to standard output at once, with control characters replaced."""
    print(printable(text), flush=True)


def warn(text: str) -> None:
    """Print text to standard error at once, with control characters replaced."""
    print(printable(text), file=sys.stderr, flush=True)


def print_table(table: ReportTable) -> None:
    """Print a table under its title, fitted to the width of the screen."""
    say(f"{table.title}\n{to_text(table, screen_width())}\n")
