"""Reads the config key `engine`, which says whether a study runs on this machine or on a Dask cluster."""

from dataclasses import dataclass
from typing import Any

from sim import validation
from sim.errors import UserError, unknown

_BACKENDS = ("local", "dask")
CLUSTER_KEYS = ("address", "timeout", "shared_disk")


@dataclass(frozen=True)
class Cluster:
    """The settings for running a study on a Dask cluster."""

    address: str | None
    timeout: int
    shared_disk: bool


def read_cluster(value: Any) -> Cluster | None:
    """The Dask settings in the config's `engine`, or None if the work is for processes on this machine."""
    engine = {"backend": value} if isinstance(value, str) else value
    engine = validation.mapping(engine, "engine", ["backend", *CLUSTER_KEYS])
    if (backend := engine.get("backend", "local")) not in _BACKENDS:
        raise unknown("engine", backend, _BACKENDS)
    if backend == "local":
        for key in ("address", "shared_disk"):
            if key in engine:
                raise UserError(f"engine.{key} needs engine=dask.")
        return None
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise UserError("engine=dask needs the extra 'cluster': pip install \"/path/to/sizepower[cluster]\".") from None
    address = validation.text(engine["address"], "engine.address") if "address" in engine else None
    timeout = validation.whole(engine.get("timeout", 30), "engine.timeout", 1, 86_400)
    return Cluster(address, timeout, validation.flag(engine.get("shared_disk", False), "engine.shared_disk"))
