"""`WorkerPool`: parts computed here or by workers. Which of them computes a part changes nothing in it."""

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
from sim.engine.tasks import Order, Part, fulfil
from sim.processes import cpu_count
from sim.study.study import Study

# Starting workers takes about this long, so by default a study that is done sooner does without them.
_START_UP_SECONDS = 1.0
# Work that surely takes much longer, in the units of `Order.work`.
_LONG_WORK = 10**8
_TASKS_FOR_A_SLOT = 2
_SECONDS_BETWEEN_LOOKS = 0.5
_MOST_DEATHS = 3
_MOST_WORKERS_ON_WINDOWS = 60  # it cannot wait on more processes


class Workers(Protocol):
    share_the_disk: bool

    def slots(self) -> int:
        """How many tasks can run at once, just now."""

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Returns a future."""

    def result(self, future: Any) -> Any: ...

    def abandon(self, futures: Sequence[Any]) -> None: ...


def task_seconds(slots: int) -> float:
    """A task is what an interruption can lose. But each costs this process a little, so 25 a second are plenty."""
    return min(10, max(0.5, slots / 25))


class _Queue:
    """The orders still to be handed out, in tasks that grow to `task_seconds` and shrink again towards the end."""

    def __init__(self, orders: Sequence[Order]) -> None:
        self.orders, self.work_left, self.work_of_a_task = deque(orders), sum(order.work for order in orders), 0.0

    def take(self, slots: int) -> list[Order]:
        most = min(self.work_of_a_task, self.work_left / (2 * _TASKS_FOR_A_SLOT * slots))
        taken = [self.orders.popleft()]
        work = taken[0].work
        while self.orders and work + self.orders[0].work <= most:
            work += self.orders[0].work
            taken.append(self.orders.popleft())
        self.work_left -= work
        return taken

    def timed(self, work: int, seconds: float, slots: int) -> None:
        self.work_of_a_task = work * min(4, task_seconds(slots) / max(seconds, 1e-9))


class WorkerPool(ExitStack):
    def __init__(self, study: Study, notice: Callable[[str], None]) -> None:
        super().__init__()
        cluster, workers = study.cluster, study.workers
        self.shipper, self.cluster, self.notice = JobSerialiser(study.targets), cluster, notice
        self.count = workers or cpu_count()
        if sys.platform == "win32":
            self.count = min(self.count, _MOST_WORKERS_ON_WINDOWS)
        self.seconds_here = 0.0  # of work that this process does before it hands over to workers
        if not cluster and self.count == 1:
            self.seconds_here = float("inf")
        elif not cluster and workers is None and not LocalWorkers.are_running(self.count, self.shipper.run):
            self.seconds_here = _START_UP_SECONDS

    def expect(self, work: int) -> None:
        if work > _LONG_WORK and self.seconds_here < float("inf"):
            self.seconds_here = 0.0

    def compute(self, job_of: Callable[[int], Job], orders: Sequence[Order]) -> Generator[Part, None, None]:
        """In the order that they finish."""
        local_job = lru_cache(maxsize=1)(job_of)
        waiting = {order.span: order for order in orders}
        for order in orders:
            if self.seconds_here <= 0:
                break
            started = time.monotonic()
            yield fulfil(local_job(order.span.cell), order)
            self.seconds_here -= time.monotonic() - started
            del waiting[order.span]
        deaths = 0
        while waiting:
            try:
                with closing(self._in_workers(job_of, list(waiting.values()))) as finished:
                    for part in finished:
                        del waiting[part.span]
                        yield part
            except BrokenExecutor:  # a local worker; Dask makes up for a dead one itself
                deaths += 1
                if deaths == _MOST_DEATHS:
                    raise OSError("Workers keep dying: out of memory, or crashed by a function of yours") from None
                self.notice("A worker died. Its work is being done again.")

    @cached_property
    def _workers(self) -> Workers:
        if self.cluster:
            return self.enter_context(dask_workers(self.cluster, self.count, self.notice))
        return LocalWorkers(self.count, self.shipper.run)

    def _in_workers(self, job_of: Callable[[int], Job], orders: list[Order]) -> Generator[Part, None, None]:
        """A task goes out only when an earlier one's parts have been dealt with, so a slow disk fills no memory."""
        workers, parcel = self._workers, lru_cache(maxsize=1)(lambda cell: self.shipper.pack(job_of(cell)))
        queue = _Queue(orders if workers.share_the_disk else [replace(order, folder=None) for order in orders])
        running, finished = dict[Any, int](), SimpleQueue[Any]()
        try:
            while queue.orders or running:
                slots = max(1, workers.slots())
                while queue.orders and len(running) < _TASKS_FOR_A_SLOT * slots:
                    task = queue.take(slots)
                    future = workers.submit(worker.compute, [(parcel(order.span.cell), order) for order in task])
                    running[future] = sum(order.work for order in task)
                    future.add_done_callback(finished.put)
                try:
                    future = finished.get(timeout=_SECONDS_BETWEEN_LOOKS)
                except Empty:  # workers may have joined meanwhile
                    continue
                parts, seconds = workers.result(future)
                queue.timed(running.pop(future), seconds, slots)
                yield from parts
        finally:
            if running or queue.orders:
                workers.abandon(list(running))
