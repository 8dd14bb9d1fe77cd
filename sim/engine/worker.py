"""What runs in a worker process."""

import os
import signal
import threading
import time
from functools import lru_cache

import cloudpickle
import numpy as np
from threadpoolctl import threadpool_limits

from sim.engine.code_version import code_versions
from sim.engine.job import Job
from sim.errors import UserError
from sim.results.parts import Span


def keep_memory_mapped() -> None:
    """Free one large array, which teaches glibc to reuse a block's memory instead of refaulting it."""
    np.empty(30_000_000, np.uint8)


def start_local_worker(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=watch, daemon=True).start()


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Job:
    """Kept between parts, with its factored design."""
    job = cloudpickle.loads(packed)
    threadpool_limits(1)
    keep_memory_mapped()
    return job


def compute(packed: bytes, span: Span, code: dict[str, str]) -> tuple[Span, bytes]:
    if other := [name for name, version in code_versions().items() if code.get(name) != version]:
        raise UserError(f"A worker has another version of {', '.join(other)}. Install the same everywhere.")
    return span, _unpacked(packed).part(span)
