"""Workers of a Dask cluster. Jobs go out as bytes, and Parquet comes back so unless they share the disk."""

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
    def __init__(self, client: Any, share_the_disk: bool, notice: Callable[[str], None]) -> None:
        self.share_the_disk, self.notice = share_the_disk, notice
        self.client, self._slots, self._counted = client, 1, -_SECONDS_BETWEEN_COUNTS

    def slots(self) -> int:
        """Asked anew as the run goes, since a batch system starts workers at its own pace."""
        if time.monotonic() - self._counted >= _SECONDS_BETWEEN_COUNTS:
            with _losses_explained():
                slots = sum(self.client.nthreads().values())
            if self._slots and not slots:
                self.notice(
                    "The cluster's workers have all left. Waiting for one; Ctrl-C stops, and keeps the work done."
                )
            self._slots, self._counted = slots, time.monotonic()
        return self._slots

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        # As bytes, or Dask would search every argument for futures.
        with _losses_explained():
            return self.client.submit(_call, pickle.dumps((function, arguments)), pure=False)

    def result(self, future: Any) -> Any:
        with _losses_explained():
            outcome = future.result()
        future.release()
        if isinstance(outcome, FileNotFoundError | PermissionError) and self.share_the_disk:
            raise UserError(f"A worker cannot write in the results folder ({outcome}). {NOT_SHARED}")
        if isinstance(outcome, Exception):
            raise outcome
        return outcome

    def abandon(self, futures: Sequence[Any]) -> None:
        for future in futures:
            with suppress(Exception):
                future.release()


def _call(call: bytes) -> Any:
    """An error comes back as the result, which tells it apart from one of the cluster's."""
    function, arguments = pickle.loads(call)
    try:
        return function(*arguments)
    except Exception as error:
        return error


@contextmanager
def _losses_explained() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        raise OSError(
            f"The cluster lost a task ({type(error).__name__}): it went away, or its workers keep dying"
        ) from None


@contextmanager
def dask_workers(cluster: Cluster, workers: int, notice: Callable[[str], None]) -> Iterator[DaskWorkers]:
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
