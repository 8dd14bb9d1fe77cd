"""A command's progress: a bar on a terminal, and a few quiet lines anywhere else."""

import time

from sim.cli.terminal import warn
from sim.engine.progress import COMPILING, Progress

_SECONDS_BETWEEN_LINES = 15


class ProgressDisplay(Progress):
    def __init__(self, *, announcing: bool = True) -> None:
        """`announcing` is whether each piece of work gets a line in a log too."""
        super().__init__()
        self.announcing = announcing

    def notice(self, message: str) -> None:
        warn(f"Note: {message}")

    def compiling(self) -> None:
        warn(COMPILING)

    def started(self, description: str) -> None:
        super().started(description)
        if self.announcing and not self.display:
            warn(description)

    def advanced(self, work: int) -> None:
        super().advanced(work)
        is_due = time.monotonic() - self.last_shown >= _SECONDS_BETWEEN_LINES
        if is_due and not self.display and self.done < self.total:
            warn(f"  {self.done / self.total:.0%} done, {self.time_left}")
            self.last_shown = time.monotonic()
