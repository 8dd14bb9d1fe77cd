"""Processes that save figures. This module is quick to import, so that they can start before the rest is loaded."""

import gc
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager
from dataclasses import dataclass
from importlib import import_module

from joblib import cpu_count
from joblib.externals.loky import ProcessPoolExecutor

_MOST_HELPERS = 4


@dataclass(frozen=True)
class Helpers:
    count: int
    submit: Callable[..., Future[None]]


def _prepare() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    gc.disable()
    for module in ("sim.report.saving", "matplotlib.backends.backend_agg", "matplotlib.backends.backend_pdf"):
        import_module(module)
    gc.freeze()
    gc.enable()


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
