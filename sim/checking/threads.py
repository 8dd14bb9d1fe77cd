"""Spreading one check over the cores. Kernels and NumPy let go of the interpreter, so threads will do."""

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
    """OMP_NUM_THREADS is heeded, since joblib and cluster schedulers set it for their workers."""
    allowed = os.environ.get("OMP_NUM_THREADS", "")
    return max(
        1, min(cpu_count(), int(allowed) if allowed.isdecimal() else _MOST_THREADS, _ROWS_IN_ALL_THREADS // rows)
    )


def in_threads(work: Callable[[Item], Result], items: Iterable[Item], rows: int) -> Iterator[Result]:
    """The results in order. Only a few items are taken ahead, so they may be large."""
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
