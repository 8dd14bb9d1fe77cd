"""`Pool`: parts computed here or by joblib's workers. Which of them computes a part changes nothing in it."""

import os
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from functools import cached_property, lru_cache
from typing import Any

import cloudpickle
from joblib import Parallel, cpu_count, delayed, parallel_config

from sim.engine import worker
from sim.engine.cluster import Cluster, dask_backend
from sim.engine.code_version import code_versions
from sim.engine.job import Job
from sim.results.parts import Span

# Starting workers takes about this long, so by default a study that is done sooner does without them.
_START_UP_SECONDS = 1.0
_MOST_DEATHS = 3


class Pool(ExitStack):
    def __init__(
        self, job_of: Callable[[int], Job], workers: int | None, cluster: Cluster | None, notice: Callable[[str], None]
    ) -> None:
        super().__init__()
        self.local_job = lru_cache(maxsize=1)(job_of)
        self.packed_job = lru_cache(maxsize=1)(lambda cell: cloudpickle.dumps(job_of(cell)))
        self.workers, self.cluster, self.notice = workers or cpu_count(), cluster, notice
        self.seconds_here = 0.0  # of work that this process does before it hands over to workers
        if not cluster and self.workers == 1:
            self.seconds_here = float("inf")
        elif not cluster and workers is None:
            self.seconds_here = _START_UP_SECONDS

    def compute(self, spans: Iterable[Span]) -> Generator[tuple[Span, bytes], None, None]:
        """Each span with its Parquet bytes, in the order that they finish."""
        waiting = dict.fromkeys(spans)
        for span in list(waiting):
            if self.seconds_here <= 0:
                break
            started = time.monotonic()
            yield span, self.local_job(span.cell).part(span)
            self.seconds_here -= time.monotonic() - started
            del waiting[span]
        deaths = 0
        while waiting:
            try:
                for span, content in self._in_workers(list(waiting)):
                    del waiting[span]
                    yield span, content
            except BrokenExecutor:  # a local worker; Dask makes up for a dead one itself
                deaths += 1
                if deaths == _MOST_DEATHS:
                    raise OSError("Workers keep dying: out of memory, or crashed by a function of yours") from None
                self.notice("A worker died. Its work is being done again.")

    @cached_property
    def _backend(self) -> dict[str, Any]:
        if self.cluster:
            return {"backend": self.enter_context(dask_backend(self.cluster, self.workers, self.notice))}
        start = {"initializer": worker.start_local_worker, "initargs": (os.getpid(),)}
        return {"backend": "loky", "inner_max_num_threads": 1, **start}

    def _in_workers(self, spans: list[Span]) -> Iterator[tuple[Span, bytes]]:
        tasks = (delayed(worker.compute)(self.packed_job(span.cell), span, code_versions()) for span in spans)
        with parallel_config(**self._backend):
            results = Parallel(self.workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)(tasks)
        try:
            for result in results:  # noqa: UP028 - `yield from` would close it outside the filter below
                yield result
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib's remark that tasks were cancelled
                results.close()
