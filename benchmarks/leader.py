"""What the leading process costs, and the speed-up that this leaves a cluster. docs/speed.md has the model.

python leader.py share|ceiling STUDY [OVERRIDE ...]
"""

import os
import sys
import time
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # as `sim` does

import psutil
import recorded

from sim.engine import pool, worker
from sim.engine.observer import Observer
from sim.engine.runner import run_request
from sim.study.hydra.compose import Request

DAY = 86_400


class Stopwatch(Observer):
    """This process's CPU time when the first and last parts arrive."""

    def __init__(self) -> None:
        self.waiting, self.start, self.at_first, self.at_last, self.workers = 0, 0.0, 0.0, 0.0, 0.0

    def planned(self, work: int) -> None:
        self.waiting += work

    def advanced(self, work: int) -> None:
        self.waiting -= work
        if not self.start:
            self.start, self.at_first = time.time() - psutil.Process().create_time(), time.process_time()
        if not self.waiting:
            self.at_last = time.process_time()
            self.workers = sum(sum(child.cpu_times()[:2]) for child in psutil.Process().children(recursive=True))


def share(request: Request) -> str:
    watch, imports = Stopwatch(), time.process_time()
    run_request(request, watch)
    leading = time.process_time() - imports
    return (
        f"{leading / (leading + watch.workers):.1%} ({leading:.2f} s, and {imports:.1f} s of imports; the workers "
        f"{watch.workers:.0f} s)"
    )


def ceiling(request: Request) -> str:
    """The leader runs flat out, on parts that are handed back at once, in bundles as long as 100 workers get."""
    watch, seconds = Stopwatch(), pool.bundle_seconds(100)
    worker.compute, pool.bundle_seconds = recorded.compute, lambda _: seconds
    run_request(request, watch)
    leading, summarising, work = watch.at_last - watch.at_first, time.process_time() - watch.at_last, recorded.seconds()
    during, after = leading / work, summarising / work
    hundred, thousand = (DAY / (watch.start + DAY * (after + max(during, 1 / workers))) for workers in (100, 1000))
    return (
        f"start {watch.start:.1f} s, during {during:.2%}, after {after:.2%}: a day's work is {hundred:.0f}x as fast "
        f"on 100 workers, and {thousand:.0f}x on 1,000"
    )


if __name__ == "__main__":
    measure, study, *overrides = sys.argv[1:]
    print({"share": share, "ceiling": ceiling}[measure](Request(Path(study), ["out=out", "workers=2", *overrides])))
