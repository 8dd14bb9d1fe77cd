"""Worker processes on this machine, from joblib's loky. They stay alive for the next run to use."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any, ClassVar

from sim.engine import worker
from sim.processes import ProcessPoolExecutor

_IDLE_SECONDS = 300
_ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)


class LocalWorkers:
    """Worker processes on this machine, behind the `Workers` interface that `WorkerPool` uses.

    New processes are started whenever the id `run` changes, as it does for each run with a user's code.
    """

    share_the_disk = True
    # loky's reusable executor is avoided, since the user's calls of joblib expect to have set it up themselves.
    _running: ClassVar[dict[tuple[int, int, str], ProcessPoolExecutor]] = {}

    def __init__(self, count: int, run: str) -> None:
        self.count, self._key = count, (os.getpid(), count, run)

    @classmethod
    def are_running(cls, count: int, run: str) -> bool:
        """Whether an earlier run left `count` workers that the run with this id can use."""
        return (os.getpid(), count, run) in cls._running

    def slots(self) -> int:
        return self.count

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        """Send a call to a worker process, starting the workers if need be, and return its future."""
        if self._key not in self._running:
            self.abandon([])
            start: dict[str, Any] = {"initializer": worker.start_local_worker, "initargs": (os.getpid(),)}
            self._running[self._key] = ProcessPoolExecutor(self.count, timeout=_IDLE_SECONDS, env=_ONE_THREAD, **start)
        return self._running[self._key].submit(function, *arguments)

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def abandon(self, futures: Sequence[Future[Any]]) -> None:
        """Kill all the workers that this process started, which stops `futures` and any other call in progress."""
        while self._running:
            (parent, _, _), executor = self._running.popitem()
            if parent == os.getpid():
                executor.shutdown(kill_workers=True)
