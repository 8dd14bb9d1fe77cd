"""Shows a command's progress: as a bar on a terminal, and as occasional lines anywhere else."""

import time

from sim.cli.terminal import warn
from sim.engine.progress import COMPILING, Progress

_SECONDS_BETWEEN_LINES = 15


class ProgressDisplay(Progress):
    """A progress display that also writes to a log: notes, and a line every 15 seconds where no bar can be shown."""

    def __init__(self, *, log_starts: bool = True) -> None:
        """Make a progress display. With `log_starts`, each piece of work is announced even where no bar is shown."""
        super().__init__()
        self.log_starts = log_starts

    def notice(self, message: str) -> None:
        warn(f"Note: {message}")

    def compiling(self) -> None:
        warn(COMPILING)

    def started(self, description: str) -> None:
        super().started(description)
        if self.log_starts and not self.display:
            warn(description)

    def advanced(self, work: int) -> None:
        super().advanced(work)
        is_due = time.monotonic() - self.last_shown >= _SECONDS_BETWEEN_LINES
        if is_due and not self.display and self.done < self.total:
            warn(f"  {self.done / self.total:.0%} done, {self.time_left}")
            self.last_shown = time.monotonic()
