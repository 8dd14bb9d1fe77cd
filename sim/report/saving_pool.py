"""A pool of processes that save figures.

This module is quick to import, so that the processes can start before the rest of the package is loaded.
"""

import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass

from sim.imports import imported
from sim.processes import ProcessPoolExecutor, cpu_count

_MOST_PROCESSES = 4


@dataclass(frozen=True)
class SavingPool:
    """A pool of `count` processes that save figures, and the function that submits a task to them."""

    count: int
    submit: Callable[..., Future[None]]


def _initialise_process() -> None:
    """Make a new process in the pool ignore Ctrl-C, and import what it needs to save figures."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    for module in ("sim.report.saving", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"):
        imported(module)


@contextmanager
def saving_pool() -> Iterator[SavingPool | None]:
    """Start processes that save figures, yield them, and stop them on exit. With only one core, yield None."""
    count = min(_MOST_PROCESSES, cpu_count() - 1)
    if count == 0:
        yield None
        return
    # With a timeout, they end by themselves if this process is killed.
    executor = ProcessPoolExecutor(count, timeout=30, initializer=_initialise_process)
    try:
        executor.submit(int)  # an empty task, so that the processes start now
        yield SavingPool(count, executor.submit)
    finally:
        executor.shutdown(kill_workers=True)
