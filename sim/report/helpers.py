"""Processes that save figures. This module is quick to import, so that they can start before the rest is loaded."""

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass

from sim.imports import imported
from sim.processes import ProcessPoolExecutor, cpu_count

_MOST_HELPERS = 4


@dataclass(frozen=True)
class Helpers:
    count: int
    submit: Callable[..., Future[None]]


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for module in ("sim.report.saving", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"):
        imported(module)


@contextmanager
def started_helpers() -> Iterator[Helpers | None]:
    """None if there is only one core."""
    count = min(_MOST_HELPERS, cpu_count() - 1)
    if count == 0:
        yield None
        return
    # With a timeout, they end by themselves if this process is killed.
    executor = ProcessPoolExecutor(count, timeout=30, initializer=_prepare)
    try:
        executor.submit(int)
        yield Helpers(count, executor.submit)
    finally:
        executor.shutdown(kill_workers=True)
