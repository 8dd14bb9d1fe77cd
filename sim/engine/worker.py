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
from sim.engine.serialise import SerialisedJob, deserialise
from sim.engine.tasks import Part, Task, compute_part


def _exit_after(parent: int) -> None:
    """Wait until the process `parent` has ended, and then end this one.

    `os.getppid` cannot tell when, since on Windows it names the parent even when that is dead.
    """
    import psutil

    with suppress(psutil.NoSuchProcess):
        process = psutil.Process(parent)
        while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
            time.sleep(0.5)
    os._exit(1)


def start_local_worker(parent: int) -> None:
    """Set up a local worker process to leave Ctrl-C to its parent, and not to outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_exit_after, args=[parent], daemon=True).start()


@cache
def _prepare() -> None:
    """Limit this worker's numerical libraries to one thread, and make it keep freed memory for reuse."""
    threadpool_limits(1)
    keep_freed_memory()


# A job is kept between parts, so that its design is factored only once.
_cached_job = lru_cache(maxsize=2)(deserialise)


def compute(bundle: Sequence[tuple[SerialisedJob, Task]]) -> tuple[list[Part], float]:
    """Compute a bundle of tasks in a worker, each with its job. Return their parts, and the seconds that they took."""
    started = time.monotonic()
    _prepare()
    return [compute_part(_cached_job(job), task) for job, task in bundle], time.monotonic() - started
