"""Progress where somebody is watching: a bar on a terminal, or a line that changes in a notebook."""

import html
import sys
import time
from typing import Any, Self

from sim.engine.observer import Observer
from sim.shell import printable

COMPILING = "Compiling for this processor, for up to half a minute. Each feature needs that only on its first use."
_SECONDS_BETWEEN_UPDATES = 0.25


def _in_a_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return hasattr(ipython and ipython.get_ipython(), "kernel")


def _write(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


class _TerminalBar:
    """A progress bar on the terminal's standard error, which disappears when the work ends."""

    def __init__(self, description: str) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        _write(description)
        columns = (BarColumn(), TaskProgressColumn(), TextColumn("{task.description}"))
        self.bar = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
        self.task = self.bar.add_task("", total=None)
        self.bar.start()

    def show(self, share: float, time_left: str) -> None:
        self.bar.update(self.task, total=1, completed=share, description=time_left)

    def close(self, outcome: str) -> None:
        self.bar.stop()


class _NotebookLine:
    """A line of progress in a notebook. It is plain output that is updated in place, so it needs no widgets."""

    def __init__(self, description: str) -> None:
        from IPython.display import display

        self.description = description
        self.handle = display(self._content("", ""), raw=True, display_id=True)

    def _content(self, bar: str, text: str) -> dict[str, str]:
        plain = f"{self.description} {text}"
        return {"text/plain": plain, "text/html": f"<div>{html.escape(self.description)} {bar} {text}</div>"}

    def show(self, share: float, time_left: str) -> None:
        bar = f'<progress value="{share:.3f}"></progress>'
        self.handle.update(self._content(bar, f"{share:.0%}, {time_left}"), raw=True)

    def close(self, outcome: str) -> None:
        self.handle.update(self._content("", outcome), raw=True)


class Progress(Observer):
    """An observer that shows progress on a terminal or in a notebook, but not in a log. Use it in a `with` block."""

    def __init__(self) -> None:
        self.display_class: Any = None
        if _in_a_notebook():
            self.display_class = _NotebookLine
        elif sys.stderr is not None and sys.stderr.isatty():
            self.display_class = _TerminalBar
        self.display: Any = None
        self.total = self.done = 0
        self.began = self.last_shown = time.monotonic()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, error: object, *_: object) -> None:
        self._close(finished=error is None)

    def _close(self, *, finished: bool) -> None:
        if self.display:
            self.display.close(f"Done in {time.monotonic() - self.began:.1f} s." if finished else "Stopped.")
            self.display = None

    def notice(self, message: str) -> None:
        if self.display_class:
            _write(f"Note: {message}")

    def compiling(self) -> None:
        if self.display_class:
            _write(COMPILING)

    def started(self, description: str) -> None:
        self._close(finished=True)
        self.total = self.done = 0
        self.began = self.last_shown = time.monotonic()
        self.display = self.display_class and self.display_class(description)

    def planned(self, work: int) -> None:
        self.total += work

    @property
    def time_left(self) -> str:
        """The time left at the pace so far, in words such as "about 20 s left". Some work must be done already."""
        seconds = (time.monotonic() - self.began) * (self.total - self.done) / self.done
        return f"about {seconds:.0f} s left" if seconds < 120 else f"about {seconds / 60:.0f} min left"

    def advanced(self, work: int) -> None:
        self.done += work
        if self.display and time.monotonic() - self.last_shown >= _SECONDS_BETWEEN_UPDATES:
            self.display.show(self.done / self.total, self.time_left)
            self.last_shown = time.monotonic()
