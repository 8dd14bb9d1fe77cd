"""Laying figures out and saving them, which is most of the plotting stage's time, on all the cores."""

import pickle
import signal
from concurrent.futures import Future
from pathlib import Path
from typing import Any

import cloudpickle
import matplotlib
from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor
from matplotlib.figure import Figure

from sim.report.style import quiet_fonts

_MOST_HELPERS = 4
_IDLE_SECONDS = 30


def save(figure: Figure, path: Path) -> None:
    """As PNG and PDF. Left with a layout engine, Matplotlib would draw each of them twice."""
    if matplotlib.rcParams["savefig.dpi"] != "figure":
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(path.with_suffix(".png"), metadata={"Software": None})
    figure.savefig(path.with_suffix(".pdf"), metadata={"CreationDate": None})


def _save_in_helper(figure: bytes, settings: dict[Any, Any], path: Path) -> None:
    with matplotlib.rc_context(settings), quiet_fonts():
        save(pickle.loads(figure), path)


class Saver:
    """Helpers take the figures that they can keep up with, and this process saves the others."""

    def __init__(self) -> None:
        self.count, self.pending = min(_MOST_HELPERS, cpu_count() - 1), list[Future[None]]()
        self.helpers: Any = None
        self.is_first = True

    def add(self, figure: Figure, path: Path) -> None:
        is_first, self.is_first = self.is_first, False
        if self.count and self.helpers is None:
            self.helpers = ProcessPoolExecutor(self.count, timeout=_IDLE_SECONDS, initializer=_start_helper)
            self.helpers.submit(int)  # they start while the first figure is saved here
        if is_first or sum(not future.done() for future in self.pending) >= 2 * self.count:
            save(figure, path)
            return
        settings = {key: value for key, value in matplotlib.rcParams.items() if key != "backend"}
        self.pending.append(self.helpers.submit(_save_in_helper, cloudpickle.dumps(figure), settings, path.absolute()))

    def finish(self) -> None:
        """Wait until every file is written."""
        pending, helpers, self.pending, self.helpers, self.is_first = self.pending, self.helpers, [], None, True
        try:
            for future in pending:
                future.result()
        finally:
            if helpers:
                helpers.shutdown(kill_workers=True)


def _start_helper() -> None:
    import matplotlib.backends.backend_agg
    import matplotlib.backends.backend_pdf  # noqa: F401

    signal.signal(signal.SIGINT, signal.SIG_IGN)
