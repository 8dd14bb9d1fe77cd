"""Timing whole processes, and the cost of one further replication."""

import os
import subprocess
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"], "1")
ROUNDS = 5
# What Numba, NumPy and OpenBLAS may use, to imitate a processor without AVX-512.
AVX2 = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx,+avx2,+fma,+bmi,+bmi2,+sse4.2,+popcnt,+lzcnt,+f16c,+movbe",
    "NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR",
    "OPENBLAS_CORETYPE": "Haswell",
}


@dataclass(frozen=True)
class Usage:
    cpu: float
    wall: float
    megabytes: float
    output: str


def run(command: Sequence[object], settings: Mapping[str, str] = ONE_THREAD, folder: Path | None = None) -> Usage:
    with tempfile.TemporaryFile("w+") as output:
        started = time.perf_counter()
        words = [str(word) for word in command]
        process = subprocess.Popen(words, stdout=output, stderr=output, env={**os.environ, **settings}, cwd=folder)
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


# Runs that many replications. Beside it goes the length of a short run.
Side = tuple[Callable[[int], Usage], int]


def _long_run(side: Side, seconds: float, clock: str) -> int:
    """The replications that take about `seconds` more than a short run."""
    attempt, few = side
    attempt(few)  # fills the caches, Numba's among them

    def best(count: int) -> float:  # of two, since one slow start would make the long run too short to measure
        return min(getattr(attempt(count), clock) for _ in range(2))

    base, many = best(few), 10 * few
    while (extra := best(many) - base) < seconds / 2:
        many *= 4
    return few + int((many - few) * seconds / extra)


def further_replication(sides: Mapping[str, Side], seconds: float, clock: str = "cpu") -> dict[str, Cost]:
    """A long run less a short one, which cancels start-up.

    The sides take turns, and each keeps its best times, so that a busy spell on the machine favours none.
    """
    lengths = {name: (side[1], _long_run(side, seconds, clock)) for name, side in sides.items()}
    rounds = [{name: [sides[name][0](count) for count in lengths[name]] for name in sides} for _ in range(ROUNDS)]
    costs = {}
    for name, (few, many) in lengths.items():
        short, long = (min(getattr(timings[name][j], clock) for timings in rounds) for j in (0, 1))
        costs[name] = Cost((long - short) / (many - few) * 1e6, many, rounds[-1][name][1])
    return costs
