"""Laying figures out and saving them. That takes most of the plotting stage's time, so it uses several cores."""

import pickle
import warnings
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future
from functools import partial
from pathlib import Path
from typing import Any

import cloudpickle
import matplotlib
from matplotlib.figure import Figure

from sim.report.fonts import add_fonts, font_files
from sim.report.saving_pool import SavingPool
from sim.report.style import quiet_fonts


def save(figure: Figure, path: Path) -> None:
    """Save the figure as PNG and as PDF.

    The layout is computed once and its engine removed, or Matplotlib would draw the figure twice for each file.
    """
    if matplotlib.rcParams["savefig.dpi"] != "figure":
        figure.set_dpi(matplotlib.rcParams["savefig.dpi"])
    engine = figure.get_layout_engine()
    if engine:
        engine.execute(figure)
        figure.set_layout_engine(None)
    figure.savefig(path.with_suffix(".png"), metadata={"Software": None})
    figure.savefig(path.with_suffix(".pdf"), metadata={"CreationDate": None})


def _save_pickled(figure: bytes, settings: dict[Any, Any], fonts: list[str], path: Path) -> None:
    """Save a pickled figure, with the Matplotlib settings and font files of the process that drew it."""
    add_fonts(fonts)
    with matplotlib.rc_context(settings), quiet_fonts():
        save(pickle.loads(figure), path)


class Saver:
    """A queue that saves figures in a pool of processes, or in this process when the pool is busy or absent."""

    def __init__(self, pool: SavingPool | None = None) -> None:
        self.pool, self.pending = pool, dict[Future[None], Callable[[], None]]()

    def _stop_using_pool(self) -> None:
        if self.pool:
            warnings.warn("A process that saves figures has died. Its figures are saved without it.", stacklevel=2)
        self.pool = None

    def add(self, figure: Figure, path: Path) -> None:
        """Save the figure as PNG and PDF, now or in the pool. The files are complete once `wait` returns."""
        if self.pool is None or sum(not future.done() for future in self.pending) >= 2 * self.pool.count:
            save(figure, path)
            return
        settings = {key: value for key, value in matplotlib.rcParams.items() if key != "backend"}
        fonts = font_files(matplotlib.rcParams["font.family"])
        task = partial(_save_pickled, cloudpickle.dumps(figure), settings, fonts, path.absolute())
        try:
            self.pending[self.pool.submit(task)] = task
        except BrokenExecutor:
            self._stop_using_pool()
            task()

    def wait(self) -> None:
        """Wait until every figure's files are written, saving here any figure whose process in the pool has died."""
        while self.pending:
            future, task = self.pending.popitem()
            try:
                future.result()
            except BrokenExecutor:
                self._stop_using_pool()
                task()
