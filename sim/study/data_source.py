"""A scenario's `data`: regressors taken from a file."""

import hashlib
import os
import unicodedata
from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from sim import validation
from sim.caching import frozen
from sim.dgp.scenario import Source
from sim.dgp.streams import digest
from sim.errors import UserError
from sim.locations import DATA_STRUCTURES

BUNDLED = "bundled:"


@dataclass(frozen=True)
class _Rows:
    columns: dict[str, np.ndarray]
    count: int
    resampled: bool

    def __call__(self, rng: np.random.Generator, shape: tuple[int, int]) -> dict[str, np.ndarray]:
        rows = rng.integers(self.count, size=shape) if self.resampled else np.arange(shape[1])[None] % self.count
        return {name: values[rows] for name, values in self.columns.items()}


def _find(name: str, folders: Sequence[Path], where: str) -> Path:
    if name.startswith(BUNDLED):
        name, folders = name.removeprefix(BUNDLED), [DATA_STRUCTURES]
    for folder in folders:
        # The study may come from macOS, which writes an accent as a character of its own, or from Windows.
        for spelling in (name, unicodedata.normalize("NFD", name), name.replace("\\", "/")):
            if os.path.isfile(path := folder / os.path.expanduser(spelling)):
                return path
    raise UserError(f"{where}: there is no file {name} in {' or '.join(map(str, folders))}. Check its name.")


class DataFile:
    def __init__(self, config: Any, where: str, folders: Sequence[Path]) -> None:
        # Imported here, so that workers, which only unpickle the rows, start without pandas.
        from sim.data.files import read_table
        from sim.data.options import ReadOptions

        allowed = ["file", *(option.name for option in fields(ReadOptions))]
        options = validation.mapping({"file": config} if isinstance(config, str) else config, where, allowed)
        path = _find(validation.text(options.pop("file", None), f"{where}.file"), folders, where)
        for key in options.keys() & {"na", "not_na", "keep", "skip"}:
            options[key] = validation.distinct(options[key], f"{where}.{key}", validation.text, 100)
        self.table = read_table(path, ReadOptions.given(**options))

    def source(self, names: Collection[str], *, resampled: bool) -> tuple[Source, int]:
        """The complete rows of the named columns, and how many there are."""
        self.table.fetch(map(self.table.position, names))
        columns = {name: self.table.numeric(name) for name in sorted(names)}
        complete = np.ones(len(self.table), dtype=bool)
        for values in columns.values():
            complete &= ~np.isnan(values)
        count = int(complete.sum())
        if count == 0:
            raise UserError(f"{self.table.source} has no row with all of {', '.join(columns)}. Use fewer columns.")
        if dropped := len(complete) - count:
            self.table.notes.append(f"{dropped:,} rows with missing values are left out; {count:,} remain.")
        columns = frozen({name: values[complete] for name, values in columns.items()})
        # The numbers are hashed, not the file, so saving it in another format changes nothing.
        identity = digest({name: hashlib.sha256(values.tobytes()).hexdigest() for name, values in columns.items()})
        return Source(identity, _Rows(columns, count, resampled)), count
