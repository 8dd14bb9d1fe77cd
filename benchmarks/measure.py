"""Timing whole processes, and the cost of one further replication."""

import os
import statistics
import subprocess
import tempfile
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
REPEATS = 3


@dataclass(frozen=True)
class Usage:
    cpu: float
    wall: float
    megabytes: float
    output: str


def run(command: Sequence[object]) -> Usage:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        words = [str(word) for word in command]
        process = subprocess.Popen(words, stdout=output, stderr=output, env=os.environ | ONE_THREAD)
        _, status, usage = os.wait4(process.pid, 0)
        wall, process.returncode = time.perf_counter() - started, status
        output.seek(0)
        text = output.read()
    if status:
        raise RuntimeError(f"{' '.join(words)} failed:\n{text[-2000:]}")
    return Usage(usage.ru_utime + usage.ru_stime, wall, usage.ru_maxrss / 1024, text)


@dataclass(frozen=True)
class Cost:
    microseconds: float
    replications: int
    last: Usage


def further_replication(attempt: Callable[[int], Usage], seconds: float, few: int = 20, clock: str = "cpu") -> Cost:
    """A long run less a short one, which cancels start-up. The long one is sized to take `seconds` more."""

    def median(replications: int) -> tuple[float, Usage]:
        runs = [attempt(replications) for _ in range(REPEATS)]
        return statistics.median(getattr(own, clock) for own in runs), runs[-1]

    attempt(few)  # fills the caches, Numba's among them
    (base, _), many = median(few), 10 * few
    while (extra := getattr(attempt(many), clock) - base) < seconds / 6:
        many *= 6
    many = few + int((many - few) * seconds / extra)
    total, last = median(many)
    return Cost((total - base) / (many - few) * 1e6, many, last)
