"""Worker processes on this machine, from joblib's loky. They stay for the next run."""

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
    """New ones are started whenever `run` changes, as it does for each run with code of the user's."""

    share_the_disk = True
    # Not loky's own reusable executor, which the user's calls of joblib expect to have set up themselves.
    _standing: ClassVar[dict[tuple[int, int, str], ProcessPoolExecutor]] = {}

    def __init__(self, count: int, run: str) -> None:
        self.count, self._key = count, (os.getpid(), count, run)

    @classmethod
    def are_running(cls, count: int, run: str) -> bool:
        return (os.getpid(), count, run) in cls._standing

    def slots(self) -> int:
        return self.count

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Future[Any]:
        if self._key not in self._standing:
            self.abandon([])
            start: dict[str, Any] = {"initializer": worker.start_local_worker, "initargs": (os.getpid(),)}
            self._standing[self._key] = ProcessPoolExecutor(self.count, timeout=_IDLE_SECONDS, env=_ONE_THREAD, **start)
        return self._standing[self._key].submit(function, *arguments)

    def result(self, future: Future[Any]) -> Any:
        return future.result()

    def abandon(self, futures: Sequence[Future[Any]]) -> None:
        while self._standing:
            (parent, _, _), executor = self._standing.popitem()
            if parent == os.getpid():
                executor.shutdown(kill_workers=True)
