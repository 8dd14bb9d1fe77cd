"""A progress bar on a terminal, and a few quiet lines anywhere else."""

import sys
import time
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from sim.cli.terminal import counted, warn
from sim.engine.runner import Observer
from sim.engine.study import Study

_SECONDS_BETWEEN_LINES = 15


class ProgressDisplay(Observer):
    def __init__(self) -> None:
        columns = (BarColumn(), TaskProgressColumn(), TimeRemainingColumn(), TextColumn("left"))
        self.on_terminal = sys.stderr.isatty()
        self.bar = Progress(*columns, console=Console(stderr=True), transient=True, disable=not self.on_terminal)
        self.task = self.bar.add_task("", total=None)
        self.total = self.done = 0
        self.began = self.last_line = time.monotonic()

    def __enter__(self) -> "ProgressDisplay":
        return self

    def __exit__(self, *exception: object) -> None:
        if self.on_terminal:
            self.bar.stop()

    def notice(self, message: str) -> None:
        warn(f"Note: {message}")

    def started(self, study: Study, folder: Path, stored: int) -> None:
        kept = f"; {stored:,} replications are already in {folder}" if stored else ""
        size = f"{counted(len(study.cells), 'cell')}, {counted(len(study.tests), 'test')}"
        each = "up to " * bool(study.target_mcse) + counted(study.replications, "replication")
        warn(f"{study.name}: {size}, {each} a cell{kept}.")
        self.began = self.last_line = time.monotonic()
        if self.on_terminal:
            self.bar.start()

    def planned(self, work: int) -> None:
        self.total += work
        self.bar.update(self.task, total=self.total)

    def advanced(self, work: int) -> None:
        self.done += work
        self.bar.update(self.task, completed=self.done)
        now = time.monotonic()
        if not self.on_terminal and now - self.last_line >= _SECONDS_BETWEEN_LINES:
            left = (now - self.began) * (self.total - self.done) / self.done
            warn(f"  {self.done / self.total:.0%} done, about {left:.0f} s left")
            self.last_line = now
