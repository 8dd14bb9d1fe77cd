"""`Pool`: parts computed here or by joblib's workers. Which of them computes a part changes nothing in it."""

import os
import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack
from functools import cached_property, lru_cache
from typing import Any

from joblib import Parallel, cpu_count, delayed, parallel_config

from sim.engine import worker
from sim.engine.cluster import dask_backend
from sim.engine.job import Job
from sim.engine.shipping import Parcel, Shipper
from sim.results.parts import Span
from sim.study.study import Study

# Starting workers takes about this long, so by default a study that is done sooner does without them.
_START_UP_SECONDS = 1.0
_MOST_DEATHS = 3
_MOST_WORKERS_ON_WINDOWS = 60  # it cannot wait on more processes


class Pool(ExitStack):
    def __init__(self, study: Study, notice: Callable[[str], None]) -> None:
        super().__init__()
        cluster, workers = study.cluster, study.workers
        self.shipper, self.cluster, self.notice = Shipper(study.targets), cluster, notice
        self.workers = workers or cpu_count()
        if sys.platform == "win32":
            self.workers = min(self.workers, _MOST_WORKERS_ON_WINDOWS)
        self.seconds_here = 0.0  # of work that this process does before it hands over to workers
        if not cluster and self.workers == 1:
            self.seconds_here = float("inf")
        elif not cluster and workers is None:
            self.seconds_here = _START_UP_SECONDS

    def compute(self, job_of: Callable[[int], Job], spans: Iterable[Span]) -> Generator[tuple[Span, bytes], None, None]:
        """Each span with its Parquet bytes, in the order that they finish."""
        local_job = lru_cache(maxsize=1)(job_of)
        parcel = lru_cache(maxsize=1)(lambda cell: self.shipper.pack(job_of(cell)))
        waiting = dict.fromkeys(spans)
        for span in list(waiting):
            if self.seconds_here <= 0:
                break
            started = time.monotonic()
            yield span, local_job(span.cell).part(span)
            self.seconds_here -= time.monotonic() - started
            del waiting[span]
        deaths = 0
        while waiting:
            try:
                for span, content in self._in_workers(parcel, list(waiting)):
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
        start = {"initializer": worker.start_local_worker, "initargs": (os.getpid(), self.shipper.run)}
        return {"backend": "loky", "inner_max_num_threads": 1, **start}

    def _in_workers(self, parcel: Callable[[int], Parcel], spans: list[Span]) -> Iterator[tuple[Span, bytes]]:
        tasks = (delayed(worker.compute)(parcel(span.cell), span) for span in spans)
        with parallel_config(**self._backend):
            results = Parallel(self.workers, return_as="generator_unordered", batch_size=1, max_nbytes=None)(tasks)
        try:
            for result in results:  # noqa: UP028 - `yield from` would close it outside the filter below
                yield result
        finally:
            with warnings.catch_warnings(action="ignore"):  # joblib's remark that tasks were cancelled
                results.close()
