"""What runs in a worker process."""

import os
import signal
import threading
import time
from collections.abc import Sequence
from contextlib import suppress
from functools import cache, lru_cache

from threadpoolctl import threadpool_limits

from sim.compiled.memory import keep_freed_memory
from sim.engine.serialise import SerialisedJob, unpack
from sim.engine.tasks import Order, Part, fulfil


def _exit_after(parent: int) -> None:
    """Not by os.getppid, which on Windows names the parent even when it is dead."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def start_local_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=[parent], daemon=True).start()


@cache
def _prepare() -> None:
    threadpool_limits(1)
    keep_freed_memory()


# Kept between parts, with its factored design.
_unpacked = lru_cache(maxsize=2)(unpack)


def compute(task: Sequence[tuple[SerialisedJob, Order]]) -> tuple[list[Part], float]:
    """The parts, and the seconds that they took."""
    started = time.monotonic()
    _prepare()
    return [fulfil(_unpacked(parcel), order) for parcel, order in task], time.monotonic() - started
