"""`Store`: a results folder while one run holds it."""

import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from sim.errors import UserError
from sim.results import manifest as manifests
from sim.results.files import UNFINISHED, write_atomically
from sim.results.manifest import DamagedManifest, Manifest, read_manifest
from sim.results.parts import Parts
from sim.results.summary import summarise

CONFIG, SUMMARY, FAILURES = "config.yaml", "summary.parquet", "failures.parquet"
_LOCK = ".lock"
_ABSENT = "(not set)"


def _differences(old: Any, new: Any, key: str) -> Iterator[str]:
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name, _ABSENT), new.get(name, _ABSENT), f"{key}.{name}".lstrip("."))
    elif old != new:
        yield f"{key} is {str(old)[:60]} there and {str(new)[:60]} here"


def conflict(folder: Path, manifest: Manifest) -> str | None:
    """Why `folder` cannot take this experiment, or None if it is free or holds the same one."""
    if folder.exists() and not folder.is_dir():
        return "is a file"
    entries = sorted(p.name for p in folder.glob("*") if p.name != _LOCK and not p.match(UNFINISHED))
    if not entries:
        return None
    try:
        stored = read_manifest(folder) if manifests.FILE in entries else None
    except DamagedManifest:
        stored = None
    if stored is None:
        # A part's checksum covers the fingerprint, so one sound part proves whose folder this is.
        if any(Parts(folder, manifest).files.values()):
            return None
        return f"holds other files ({', '.join(entries[:3])}{', ...' * (len(entries) > 3)})"
    if stored.fingerprint == manifest.fingerprint:
        return None
    if changes := list(_differences(stored.experiment, manifest.experiment, "")):
        return "holds another experiment: " + "; ".join(changes[:4]) + "; ..." * (len(changes) > 4)
    if changed := [name for name in stored.code | manifest.code if stored.code.get(name) != manifest.code.get(name)]:
        return f"holds results made by other code: {', '.join(changed)} changed"
    return "holds another experiment: its scenarios, regressors or grid are in another order"


def parquet_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return sink.getvalue().to_pybytes()


class Store:
    def __init__(self, folder: Path, manifest: Manifest, config: str, notice: Callable[[str], None]) -> None:
        self.folder, self.manifest, self.config = folder, manifest, config
        self.parts = Parts(folder, manifest)
        if self.parts.foreign:
            raise UserError(f"{self.parts.foreign[0]} is not part of these results. Move it elsewhere.")
        self._report_damage(notice)
        # The manifest comes first: from then on the folder is recognisably this experiment's, and unfinished.
        manifest.write(folder)
        self.parts.folder.mkdir(exist_ok=True)
        leftovers = [*folder.glob(UNFINISHED), *self.parts.folder.glob(UNFINISHED)]
        for path in [*leftovers, *self.parts.damaged, folder / SUMMARY, folder / FAILURES]:
            path.unlink(missing_ok=True)
        write_atomically(folder / CONFIG, config.encode(), durable=True)

    def _report_damage(self, notice: Callable[[str], None]) -> None:
        for path in self.parts.damaged:
            notice(f"{path} is damaged, and will be recomputed.")
        if not (self.folder / manifests.FILE).exists():
            return
        try:
            stored = read_manifest(self.folder)
        except DamagedManifest:
            notice(f"{self.folder / manifests.FILE} is damaged, and will be written again.")
            return
        if stored.complete and not summary_is_sound(self.folder, stored):
            notice(f"{self.folder / SUMMARY} or {FAILURES} is damaged or missing, and will be recomputed.")
        for cell, count in enumerate(stored.replications):
            if (missing := count - self.parts.count(cell)) > 0 and not self.parts.damaged:
                notice(f"{missing:,} replications of {stored.cells[cell]} are missing, and will be recomputed.")

    def write_summary(self, exact: Mapping[int, np.ndarray], *, complete: bool) -> None:
        summary, failures = map(parquet_bytes, summarise(self.parts, exact, complete=complete))
        write_atomically(self.folder / SUMMARY, summary)
        write_atomically(self.folder / FAILURES, failures)
        if complete:
            self.manifest.complete = True
            self.manifest.replications = [self.parts.count(cell) for cell in self.parts.files]
            self.manifest.summary_checksum = zlib.crc32(summary + failures)
            self.manifest.write(self.folder)


def summary_is_sound(folder: Path, manifest: Manifest) -> bool:
    paths = [folder / SUMMARY, folder / FAILURES]
    if not all(path.is_file() for path in paths):
        return False
    return zlib.crc32(b"".join(path.read_bytes() for path in paths)) == manifest.summary_checksum


@contextmanager
def open_store(folder: Path, manifest: Manifest, config: str, notice: Callable[[str], None]) -> Iterator[Store]:
    """Hold `folder` for this experiment. The system releases the lock however the process ends."""

    def refuse_conflict() -> None:
        if reason := conflict(folder, manifest):
            raise UserError(f"{folder} {reason}. Choose another out, or delete it.")

    refuse_conflict()  # before locking too, so that nothing is left in a folder that is not ours
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise UserError(f"Another run is writing to {folder}. Wait for it, or choose another out.") from None
    try:
        refuse_conflict()
        yield Store(folder, manifest, config, notice)
    finally:
        lock.release()
