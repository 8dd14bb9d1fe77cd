"""`Pool`: parts computed here or by joblib's workers. Which of them computes a part changes nothing in it."""

import os
import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache

import cloudpickle
from joblib import Parallel, cpu_count, delayed, parallel_config

from sim.engine import worker
from sim.engine.job import Job
from sim.results.parts import Span

# Starting workers takes about this long, so by default a study that is done sooner does without them.
_START_UP_SECONDS = 1.0


class Pool:
    def __init__(self, job_of: Callable[[int], Job], workers: int | None) -> None:
        self.local_job = lru_cache(maxsize=1)(job_of)
        self.packed_job = lru_cache(maxsize=1)(lambda cell: cloudpickle.dumps(job_of(cell)))
        self.workers = workers or cpu_count()
        self.seconds_here = float("inf") if self.workers == 1 else 0.0 if workers else _START_UP_SECONDS

    def compute(self, spans: Sequence[Span]) -> Iterator[tuple[Span, bytes]]:
        """Each span with its Parquet bytes, in the order that they finish."""
        waiting = deque(spans)
        while waiting and self.seconds_here > 0:
            span, started = waiting.popleft(), time.monotonic()
            yield span, self.local_job(span.cell).part(span)
            self.seconds_here -= time.monotonic() - started
        if waiting:
            yield from self._in_workers(waiting)

    def _in_workers(self, spans: Sequence[Span]) -> Iterator[tuple[Span, bytes]]:
        with parallel_config(
            "loky", inner_max_num_threads=1, initializer=worker.start_local_worker, initargs=(os.getpid(),)
        ):
            parallel = Parallel(self.workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)
            yield from parallel(delayed(worker.compute)(self.packed_job(span.cell), span) for span in spans)
