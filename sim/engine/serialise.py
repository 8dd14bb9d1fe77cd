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

_deserialising = threading.Lock()


@dataclass(frozen=True)
class SerialisedJob:
    """A pickled `Job`, with what a worker needs to be sure that it runs the same code as the sender."""

    job: bytes
    code: tuple[tuple[str, str], ...]
    # A new id for each run with users' code, so that a worker keeps nothing from one for the next; otherwise empty.
    run: str
    sender: int  # the process id
    users_modules: tuple[str, ...]


class JobSerialiser:
    """Pickles the jobs of one run for workers, along with the modules of the user's functions in `targets`."""

    def __init__(self, targets: Sequence[Target]) -> None:
        self.run = uuid.uuid4().hex if targets else ""
        self.modules = tuple(sorted({name for target in targets for name in target.imported_modules}))

    def _pickled_by_value(self, job: Job) -> bytes:
        """Pickle a job together with the code of the user's modules.

        Given only their names, a worker would import them afresh, or use what it imported long ago.
        """
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in self.modules if name in sys.modules and name not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(job)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)

    def serialise(self, job: Job) -> SerialisedJob:
        """Pickle a job for a worker. A user's function that cannot be pickled raises `UserError`."""
        try:
            content = self._pickled_by_value(job) if self.run else pickle.dumps(job)
        except Exception:  # a module may hold something, such as a lock, that cannot be pickled
            try:
                content = cloudpickle.dumps(job)
            except Exception as error:
                raise UserError(
                    f"Your function cannot be sent to workers ({error}). Put it in a module, or set workers=1."
                ) from None
        return SerialisedJob(content, tuple(code_versions().items()), self.run, os.getpid(), self.modules)


def deserialise(serialised: SerialisedJob) -> Job:
    """Unpickle a job in a worker. `UserError` is raised if the worker's code has another version than the sender's."""
    if other := [name for name, version in serialised.code if code_versions().get(name) != version]:
        raise UserError(f"A worker has another version of {', '.join(other)}. Install the same everywhere.")
    with _deserialising:
        if serialised.sender != os.getpid():
            for name in serialised.users_modules:
                sys.modules.pop(name, None)
            importlib.invalidate_caches()
        return cloudpickle.loads(serialised.job)
