"""joblib's Dask back end. Jobs go out and Parquet comes back as bytes, so workers need no shared disk."""

import logging
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from typing import Any

from sim import validation as fields
from sim.errors import UserError, unknown

_BACKENDS = ("local", "dask")


@dataclass(frozen=True)
class Cluster:
    address: str | None
    timeout: int


def read_cluster(value: Any) -> Cluster | None:
    """The config's `engine`; None for worker processes on this machine."""
    engine = {"backend": value} if isinstance(value, str) else value
    engine = fields.mapping(engine, "engine", ["backend", "address", "timeout"])
    if (backend := engine.get("backend", "local")) not in _BACKENDS:
        raise unknown("engine", backend, _BACKENDS)
    if backend == "local":
        if "address" in engine:
            raise UserError("engine.address needs engine=dask.")
        return None
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise UserError("engine=dask needs the extra 'cluster': pip install \"/path/to/sizepower[cluster]\".") from None
    address = fields.text(engine["address"], "engine.address") if "address" in engine else None
    return Cluster(address, fields.whole(engine.get("timeout", 30), "engine.timeout", 1, 86_400))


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
