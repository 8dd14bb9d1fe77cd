"""Threads that spread one check over the cores. Kernels and NumPy release the GIL, so no processes are needed."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice
from typing import TypeVar

import numpy as np

from sim.processes import cpu_count

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST_THREADS = 8
# Each thread holds some dozens of copies of the sample.
_ROWS_IN_ALL_THREADS = 400_000


def thread_count(rows: int) -> int:
    """The number of threads to use on a sample of that many rows, within the limits of cores and memory.

    OMP_NUM_THREADS is heeded, since joblib and cluster schedulers set it for their workers.
    """
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(
        1, min(cpu_count(), int(allowed) if allowed.isdecimal() else _MOST_THREADS, _ROWS_IN_ALL_THREADS // rows)
    )


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], rows: int) -> Iterator[Result]:
    """Apply `work` to each item in threads, and yield the results in order. `rows` is the sample size.

    Only a few items are taken ahead, so they may be large. NumPy's floating-point warnings are silenced.
    """
    items = iter(items)
    first = list(islice(items, 2))
    count, items = thread_count(rows) if len(first) > 1 else 1, chain(first, items)

    def quietly(item: Item) -> Result:
        with np.errstate(all="ignore"):
            return work(item)

    if count == 1:
        yield from map(quietly, items)
        return
    pool, waiting = ThreadPoolExecutor(count), deque[Future[Result]]()
    try:
        for item in items:
            waiting.append(pool.submit(quietly, item))
            if len(waiting) > count + 1:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
