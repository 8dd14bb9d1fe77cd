"""Workers on a Dask cluster. Jobs are sent as bytes, and Parquet files return as bytes unless the disk is shared."""

import logging
import pickle
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from sim.errors import UserError
from sim.study.machines import Cluster

_SECONDS_BETWEEN_COUNTS = 1.0
NOT_SHARED = "Set engine.shared_disk=false, or choose an out that all machines see."


class DaskWorkers:
    """The workers of a Dask cluster, behind the `Workers` interface that `WorkerPool` uses."""

    def __init__(self, client: Any, share_the_disk: bool, notice: Callable[[str], None]) -> None:
        self.share_the_disk, self.notice = share_the_disk, notice
        self.client, self._slots, self._last_counted = client, 1, -_SECONDS_BETWEEN_COUNTS

    def slots(self) -> int:
        """The number of worker threads, counted anew each second since a batch system starts them at its own pace."""
        if time.monotonic() - self._last_counted >= _SECONDS_BETWEEN_COUNTS:
            with _losses_explained():
                slots = sum(self.client.nthreads().values())
            if self._slots and not slots:
                self.notice(
                    "The cluster's workers have all left. Waiting for one; Ctrl-C stops, and keeps the work done."
                )
            self._slots, self._last_counted = slots, time.monotonic()
        return self._slots

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """Send a call to the cluster, and return its future."""
        # The call goes as bytes, or Dask would search every argument for futures.
        with _losses_explained():
            return self.client.submit(_call, pickle.dumps((function, arguments)), pure=False)

    def result(self, future: Any) -> Any:
        """Return a finished call's value, or raise the error that it raised in the worker."""
        with _losses_explained():
            outcome = future.result()
        future.release()
        if isinstance(outcome, FileNotFoundError | PermissionError) and self.share_the_disk:
            raise UserError(f"A worker cannot write in the results folder ({outcome}). {NOT_SHARED}")
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def abandon(self, futures: Sequence[Any]) -> None:
        """Tell the cluster that the results of `futures` are no longer wanted."""
        for future in futures:
            with suppress(Exception):
                future.release()


def _call(call: bytes) -> Any:
    """Run a pickled call in a worker. Its error is returned, not raised, to tell it from a failure of the cluster."""
    function, arguments = pickle.loads(call)
    try:
        return function(*arguments)
    except Exception as error:
        return error


@contextmanager
def _losses_explained() -> Iterator[None]:
    """Turn any error from Dask in the block into an `OSError` which says that the cluster lost a task."""
    try:
        yield
    except Exception as error:
        raise OSError(
            f"The cluster lost a task ({type(error).__name__}): it went away, or its workers keep dying"
        ) from None


@contextmanager
def dask_workers(cluster: Cluster, workers: int, notice: Callable[[str], None]) -> Iterator[DaskWorkers]:
    """Connect to a Dask cluster, or start a local one if it has no address, and wait until it has a worker."""
    from distributed import Client, LocalCluster

    with ExitStack() as stack:
        place: Any = cluster.address
        if place is None:
            loopback: dict[str, Any] = {"host": "127.0.0.1", "dashboard_address": None}
            loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
            place = LocalCluster(n_workers=workers, threads_per_worker=1, silence_logs=logging.CRITICAL, **loopback)
            stack.enter_context(place)
        try:
            client = stack.enter_context(Client(place, timeout=cluster.timeout, set_as_default=False))
        except (OSError, ValueError) as error:
            raise UserError(f"No Dask scheduler answers at {place} ({error}). Check engine.address.") from None
        if not client.nthreads():
            notice("The cluster has no workers yet. Waiting for one; Ctrl-C stops.")
            client.wait_for_workers(1)
        yield DaskWorkers(client, cluster.shared_disk, notice)
