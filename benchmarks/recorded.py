"""Workers that record each part the first time, and afterwards hand it back at once."""

import pickle
from dataclasses import replace
from pathlib import Path

from sim.engine.worker import compute as really_compute
from sim.results.files import write_atomically

FOLDER = Path("recorded")


def compute(bundle: list) -> tuple[list, float]:
    parts, total = [], 0.0
    for job, task in bundle:
        path = FOLDER / f"{task.span.cell}-{task.span.start}"
        if not path.exists():
            (part,), took = really_compute([(job, replace(task, folder=None))])
            path.write_bytes(pickle.dumps((part, took)))
        part, took = pickle.loads(path.read_bytes())
        if task.folder:
            write_atomically(task.folder / part.name, part.content)
        parts.append(replace(part, content=b"") if task.folder else part)
        total += took
    return parts, total


def seconds() -> float:
    """The seconds that the recorded parts took to compute."""
    return sum(pickle.loads(path.read_bytes())[1] for path in FOLDER.iterdir())
