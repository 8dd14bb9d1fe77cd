"""`WorkerPool`: tasks computed in this process or by workers. A part is the same wherever it is computed."""

import sys
import time
from collections import deque
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import cached_property, lru_cache
from queue import Empty, SimpleQueue
from typing import Any, Protocol

from sim.engine import worker
from sim.engine.cluster import dask_workers
from sim.engine.job import Job
from sim.engine.local_workers import LocalWorkers
from sim.engine.serialise import JobSerialiser
from sim.engine.tasks import Part, Task, compute_part
from sim.processes import cpu_count
from sim.study.study import Study

# Starting workers takes about this long, so by default a study that is done sooner does without them.
_START_UP_SECONDS = 1.0
# This much work, in the units of `Task.work`, surely takes much longer than starting workers.
_LONG_WORK = 10**8
_BUNDLES_PER_SLOT = 2
_POLL_SECONDS = 0.5
_MOST_DEATHS = 3
_MOST_WORKERS_ON_WINDOWS = 60  # Windows cannot wait on more processes


class Workers(Protocol):
    """What `WorkerPool` needs of a set of workers, whether they are local processes or a Dask cluster."""

    share_the_disk: bool

    def slots(self) -> int:
        """The number of calls that the workers can run at once, just now."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Start a call of `function` in a worker, and return its future."""

    def result(self, future: Any) -> Any:
        """Return a finished call's value, or raise its error."""

    def abandon(self, futures: Sequence[Any]) -> None:
        """Give up the calls in progress, whose results are no longer wanted."""


def bundle_seconds(slots: int) -> float:
    """The seconds that a worker should spend on one bundle of tasks, when `slots` bundles run at once.

    An interruption loses the bundles in progress, so short ones are best. But each costs the leading process a little,
    so 25 a second are plenty.
    """
    return min(10, max(0.5, slots / 25))


class _TaskQueue:
    """The tasks still to be handed out, in bundles that grow to `bundle_seconds` and shrink again towards the end."""

    def __init__(self, tasks: Sequence[Task]) -> None:
        self.tasks, self.work_left, self.bundle_work = deque(tasks), sum(task.work for task in tasks), 0.0

    def take(self, slots: int) -> list[Task]:
        """Remove the next bundle of tasks from the queue and return it. It has at least one task."""
        most_work = min(self.bundle_work, self.work_left / (2 * _BUNDLES_PER_SLOT * slots))
        bundle = [self.tasks.popleft()]
        work = bundle[0].work
        while self.tasks and work + self.tasks[0].work <= most_work:
            work += self.tasks[0].work
            bundle.append(self.tasks.popleft())
        self.work_left -= work
        return bundle

    def record_time(self, work: int, seconds: float, slots: int) -> None:
        """Size later bundles by the time that one bundle's `work` took, letting them be at most four times as large."""
        self.bundle_work = work * min(4, bundle_seconds(slots) / max(seconds, 1e-9))


class WorkerPool(ExitStack):
    """A context manager that computes a study's tasks in this process, in local workers or on a Dask cluster."""

    def __init__(self, study: Study, notice: Callable[[str], None]) -> None:
        super().__init__()
        cluster, workers = study.cluster, study.workers
        self.serialiser, self.cluster, self.notice = JobSerialiser(study.targets), cluster, notice
        self.count = workers or cpu_count()
        if sys.platform == "win32":
            self.count = min(self.count, _MOST_WORKERS_ON_WINDOWS)
        self.seconds_here = 0.0  # how much longer this process computes before it hands over to workers
        if not cluster and self.count == 1:
            self.seconds_here = float("inf")
        elif not cluster and workers is None and not LocalWorkers.are_running(self.count, self.serialiser.run):
            self.seconds_here = _START_UP_SECONDS

    def use_workers_if_long(self, work: int) -> None:
        """Skip the opening spell of computing in this process, if `work` will surely repay starting workers."""
        if work > _LONG_WORK and self.seconds_here < float("inf"):
            self.seconds_here = 0.0

    def compute(self, job_of: Callable[[int], Job], tasks: Sequence[Task]) -> Generator[Part, None, None]:
        """Compute the tasks, and yield their parts as they finish. `job_of` gives the job for a cell's position.

        If a local worker dies, the unfinished tasks are handed out again.
        """
        local_job = lru_cache(maxsize=1)(job_of)
        waiting = {task.span: task for task in tasks}
        for task in tasks:
            if self.seconds_here <= 0:
                break
            started = time.monotonic()
            yield compute_part(local_job(task.span.cell), task)
            self.seconds_here -= time.monotonic() - started
            del waiting[task.span]
        deaths = 0
        while waiting:
            try:
                with closing(self._in_workers(job_of, list(waiting.values()))) as finished:
                    for part in finished:
                        del waiting[part.span]
                        yield part
            except BrokenExecutor:  # a local worker died; Dask redoes a dead worker's work itself
                deaths += 1
                if deaths == _MOST_DEATHS:
                    raise OSError("Workers keep dying: out of memory, or crashed by a function of yours") from None
                self.notice("A worker died. Its work is being done again.")

    @cached_property
    def _workers(self) -> Workers:
        if self.cluster:
            return self.enter_context(dask_workers(self.cluster, self.count, self.notice))
        return LocalWorkers(self.count, self.serialiser.run)

    def _in_workers(self, job_of: Callable[[int], Job], tasks: list[Task]) -> Generator[Part, None, None]:
        """Send the tasks to workers in bundles, and yield their parts as they finish.

        A further bundle goes out only when an earlier one's parts have been dealt with, so a slow disk fills no memory.
        """
        workers, serialised = self._workers, lru_cache(maxsize=1)(lambda cell: self.serialiser.serialise(job_of(cell)))
        queue = _TaskQueue(tasks if workers.share_the_disk else [replace(task, folder=None) for task in tasks])
        running, finished = dict[Any, int](), SimpleQueue[Any]()
        try:
            while queue.tasks or running:
                slots = max(1, workers.slots())
                while queue.tasks and len(running) < _BUNDLES_PER_SLOT * slots:
                    bundle = queue.take(slots)
                    future = workers.submit(worker.compute, [(serialised(task.span.cell), task) for task in bundle])
                    running[future] = sum(task.work for task in bundle)
                    future.add_done_callback(finished.put)
                try:
                    future = finished.get(timeout=_POLL_SECONDS)
                except Empty:  # workers may have joined meanwhile
                    continue
                parts, seconds = workers.result(future)
                queue.record_time(running.pop(future), seconds, slots)
                yield from parts
        finally:
            if running or queue.tasks:
                workers.abandon(list(running))
