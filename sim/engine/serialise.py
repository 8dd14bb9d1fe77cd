"""Sending a job to a worker, so that the worker runs the code that this process has."""

import importlib
import os
import pickle
import sys
import threading
import uuid
from collections.abc import Sequence
from dataclasses import dataclass

import cloudpickle

from sim.engine.code_version import code_versions
from sim.engine.job import Job
from sim.errors import UserError
from sim.study.own_code.user_code import Target

_unpacking = threading.Lock()


@dataclass(frozen=True)
class SerialisedJob:
    job: bytes
    code: tuple[tuple[str, str], ...]
    # With users' code, a worker keeps nothing from one run for the next.
    run: str
    sender: int
    users_modules: tuple[str, ...]


class JobSerialiser:
    def __init__(self, targets: Sequence[Target]) -> None:
        self.run = uuid.uuid4().hex if targets else ""
        self.modules = tuple(sorted({name for target in targets for name in target.imported_modules}))

    def _by_value(self, job: Job) -> bytes:
        """By name, a worker would import the user's modules afresh, or use what it imported long ago."""
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in self.modules if name in sys.modules and name not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(job)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def pack(self, job: Job) -> SerialisedJob:
        try:
            content = self._by_value(job) if self.run else pickle.dumps(job)
        except Exception:  # a module may hold something, such as a lock, that cannot travel
            try:
                content = cloudpickle.dumps(job)
            except Exception as error:
                raise UserError(
                    f"Your function cannot be sent to workers ({error}). Put it in a module, or set workers=1."
                ) from None
        return SerialisedJob(content, tuple(code_versions().items()), self.run, os.getpid(), self.modules)


def unpack(parcel: SerialisedJob) -> Job:
    if other := [name for name, version in parcel.code if code_versions().get(name) != version]:
        raise UserError(f"A worker has another version of {', '.join(other)}. Install the same everywhere.")
    with _unpacking:
        if parcel.sender != os.getpid():
            for name in parcel.users_modules:
                sys.modules.pop(name, None)
            importlib.invalidate_caches()
        return cloudpickle.loads(parcel.job)
