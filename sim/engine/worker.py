"""What runs in a worker process."""

import os
import signal
import threading
import time
from contextlib import suppress
from functools import lru_cache

from threadpoolctl import threadpool_limits

from sim.compiled.memory import keep_memory_mapped
from sim.engine.job import Job
from sim.engine.shipping import Parcel, unpack
from sim.results.parts import Span


def _exit_after(parent: int) -> None:
    """Not by os.getppid, which on Windows names the parent even when it is dead."""
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def start_local_worker(parent: int, run: str) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it. joblib starts new workers whenever `run` changes."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=[parent], daemon=True).start()


@lru_cache(maxsize=2)
def _unpacked(parcel: Parcel) -> Job:
    """Kept between parts, with its factored design."""
    job = unpack(parcel)
    threadpool_limits(1)
    keep_memory_mapped()
    return job


def compute(parcel: Parcel, span: Span) -> tuple[Span, bytes]:
    return span, _unpacked(parcel).part(span)
