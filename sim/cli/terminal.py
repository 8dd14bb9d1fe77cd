"""Printing. A control character in a user's text never reaches the terminal."""

import re
import shutil
import sys

from sim.report.tables import Table, to_text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def screen_width() -> int:
    return max(60, shutil.get_terminal_size().columns) if sys.stdout.isatty() else 160


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def number(value: float) -> str:
    return "" if value != value else f"{value:.6g}"


def say(text: str = "") -> None:
    print(_CONTROL.sub("?", text), flush=True)


def warn(text: str) -> None:
    print(_CONTROL.sub("?", text), file=sys.stderr, flush=True)


def print_table(table: Table) -> None:
    say(f"{table.title}\n{to_text(table, screen_width())}\n")
