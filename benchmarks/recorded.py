"""Workers that record each part the first time, and afterwards hand it back at once."""

import pickle
from dataclasses import replace
from pathlib import Path

from sim.engine.worker import compute as really_compute
from sim.results.files import write_atomically

FOLDER = Path("recorded")


def compute(task: list) -> tuple[list, float]:
    parts, total = [], 0.0
    for parcel, order in task:
        path = FOLDER / f"{order.span.cell}-{order.span.start}"
        if not path.exists():
            (part,), took = really_compute([(parcel, replace(order, folder=None))])
            path.write_bytes(pickle.dumps((part, took)))
        part, took = pickle.loads(path.read_bytes())
        if order.folder:
            write_atomically(order.folder / part.name, part.content)
        parts.append(replace(part, content=b"") if order.folder else part)
        total += took
    return parts, total


def seconds() -> float:
    """That the recorded parts took to compute."""
    return sum(pickle.loads(path.read_bytes())[1] for path in FOLDER.iterdir())
