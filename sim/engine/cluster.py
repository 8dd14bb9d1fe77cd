"""joblib's Dask back end. Jobs go out and Parquet comes back as bytes, so workers need no shared disk."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from sim.errors import UserError
from sim.study.machines import Cluster


@contextmanager
def dask_backend(cluster: Cluster, workers: int, notice: Callable[[str], None]) -> Iterator[Any]:
    from distributed import Client, LocalCluster
    from joblib._dask import DaskDistributedBackend
    from joblib._parallel_backends import SequentialBackend

    class Backend(DaskDistributedBackend):
        def effective_n_jobs(self, n_jobs: int) -> int:
            # With one job joblib would compute here instead. More keep workers that join later busy.
            return max(16, 2 * sum(self.client.nthreads().values()))

        def get_nested_backend(self) -> tuple[Any, int]:
            return SequentialBackend(), 1

        def submit(self, func: Any, callback: Any = None) -> Any:
            # joblib does not call back when Dask itself fails a task, and would then wait for ever.
            future = super().submit(func, callback)
            future.add_done_callback(lambda done: done.exception() and callback(done.exception()))
            return future

        def retrieve_result_callback(self, out: Any) -> Any:
            if isinstance(out, BaseException):
                raise OSError(
                    f"The cluster lost a task ({type(out).__name__}): it went away, or its workers keep dying"
                )
            return super().retrieve_result_callback(out)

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
        yield Backend(client=client)
