"""`Store`: a results folder while one run holds it."""

import sys
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from sim.errors import UserError
from sim.results import growth
from sim.results import manifest as manifests
from sim.results.compatibility import conflict, stored_manifest
from sim.results.corrections import corrected_tests
from sim.results.estimates import summarise_estimates
from sim.results.files import LOCK, UNFINISHED, remove, write_atomically
from sim.results.manifest import Manifest
from sim.results.part_summaries import PartSummaries
from sim.results.parts import Parts
from sim.results.summary import summarise

CONFIG, SUMMARY, FAILURES = "config.yaml", "summary.parquet", "failures.parquet"
ESTIMATES = "estimates.parquet"


def parquet_bytes(table: pa.Table) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(table, sink)
    return sink.getvalue().to_pybytes()


def table_files(manifest: Manifest) -> list[str]:
    """The names of the summary tables' files that a study's results folder has."""
    return [SUMMARY, FAILURES, ESTIMATES] if manifest.estimands else [SUMMARY, FAILURES]


def damaged_tables(folder: Path, manifest: Manifest) -> str:
    """The start of a message which says that one of a folder's summary tables is damaged or missing."""
    first, *others = table_files(manifest)
    return f"{' or '.join([str(folder / first), *others])} is damaged or missing"


def _write_if_changed(path: Path, content: bytes, *, durable: bool = False) -> None:
    if not (path.is_file() and path.read_bytes() == content):
        write_atomically(path, content, durable=durable)


class Store:
    """A results folder while one run holds its lock. `stored` is the manifest found there, and `wanted` the run's.

    Nothing in the folder changes until there is something new to store, so a finished run stays finished.
    """

    def __init__(self, folder: Path, wanted: Manifest, config: str, notice: Callable[[str], None]) -> None:
        self.folder, self.wanted, self.config = folder, wanted, config
        self.stored = stored_manifest(folder)
        self.parts = Parts(folder, self.stored or wanted)
        if self.parts.foreign:
            raise UserError(f"{self.parts.foreign[0]} is not part of these results. Move it elsewhere.")
        self.has_marked_unfinished = False
        self._report_damage(notice)
        if self.stored and (corrected := corrected_tests(self.stored)):
            notice(
                f"This version has corrected {', '.join(corrected)} since {folder} was made. Those values are "
                "computed anew, and the rest are reused."
            )

    def _report_damage(self, notice: Callable[[str], None]) -> None:
        """Give a notice for each damaged, overlapping or missing file that this run will repair."""
        for path in self.parts.damaged:
            notice(f"{path} is damaged, and will be recomputed.")
        if self.parts.surplus:
            notice(f"Files in {self.parts.folder} overlap. Each replication is kept once.")
        if self.stored is None:
            if (self.folder / manifests.FILE).exists():
                notice(f"{self.folder / manifests.FILE} is damaged, and will be written again.")
            return
        if self.stored.complete and not summary_is_sound(self.folder, self.stored):
            notice(f"{damaged_tables(self.folder, self.stored)}, and will be recomputed.")
        for cell, count in enumerate(self.stored.replications):
            missing = count - self.parts.count(cell)
            if missing > 0 and not self.parts.damaged:
                notice(f"{missing:,} replications of {self.stored.cells[cell]} are missing, and will be recomputed.")

    @cached_property
    def summaries(self) -> PartSummaries:
        """The summaries of the folder's parts. Call `reuse_stored_parts` first, which settles their manifest."""
        return PartSummaries(self.parts)

    @property
    def must_grow(self) -> bool:
        """Whether the stored files must be written again, for new cells, new tests or corrected ones."""
        if self.stored is None:
            return False
        return bool(growth.outdated_tests(self.stored, self.wanted)) or not growth.same_layout(self.stored, self.wanted)

    def commit_growth(self, staged: growth.Growth) -> None:
        """Replace the stored files with those that a `Growth` has staged, and mark the results as unfinished."""
        staged.commit()
        self.stored, self.parts = self.wanted, Parts(self.folder, self.wanted)
        self._write_unfinished()

    def reuse_stored_parts(self) -> None:
        """Take the stored files as this study's own, and delete strays. They must have been found compatible.

        A folder with no sound manifest gets this study's, marked as unfinished.
        """
        if self.stored:
            self.wanted = replace(self.wanted, fingerprint=self.stored.fingerprint)
        else:
            self._write_unfinished()
        self.parts.manifest = self.wanted
        self.parts.remove_strays()
        growth.discard_uncommitted(self.folder)
        for path in self.folder.glob(UNFINISHED):
            remove(path)

    def _write_unfinished(self) -> None:
        """Write the config and a manifest that says the results are unfinished, and delete the summary tables."""
        # The manifest comes first: from then on the folder is recognisably this experiment's, and unfinished.
        self.wanted.write(self.folder)
        self.has_marked_unfinished = True
        self.parts.folder.mkdir(exist_ok=True)
        for name in table_files(self.wanted):
            remove(self.folder / name)
        _write_if_changed(self.folder / CONFIG, self.config.encode(), durable=True)

    def mark_unfinished(self) -> None:
        """Mark the results as unfinished before parts are added, unless this run has done so already."""
        if not self.has_marked_unfinished:
            self._write_unfinished()

    @property
    def _counts(self) -> list[int]:
        return [self.parts.count(cell) for cell in self.parts.files]

    @property
    def summary_is_current(self) -> bool:
        """Whether the stored summary is sound, and made by this code from these replications, levels and baselines."""
        stored, wanted = self.stored, self.wanted
        if self.has_marked_unfinished or stored is None or not stored.complete or stored.replications != self._counts:
            return False
        same_question = (stored.alphas, stored.cells, stored.code) == (wanted.alphas, wanted.cells, wanted.code)
        return same_question and summary_is_sound(self.folder, stored)

    def write_summary(self, exact: Mapping[int, np.ndarray], *, complete: bool) -> None:
        """Write the tables of rates, failures and estimates and, if `complete`, mark the results as complete.

        `exact` has each cell's exact rejection rates, shaped (tests, alphas).
        """
        tables = list(summarise(self.summaries, exact, complete=complete))
        if self.wanted.estimands:
            tables.append(summarise_estimates(self.parts))
        contents = list(map(parquet_bytes, tables))
        for name, content in zip(table_files(self.wanted), contents, strict=True):
            _write_if_changed(self.folder / name, content)
        if complete:
            self.parts.remove_strays()  # what a worker left as it died
            self.mark_complete(zlib.crc32(b"".join(contents)))

    def mark_complete(self, summary_checksum: int | None) -> None:
        """Write the config and a manifest that says the results are complete, with their counts and checksum."""
        finished = replace(self.wanted, complete=True, replications=self._counts, summary_checksum=summary_checksum)
        if self.has_marked_unfinished or finished != self.stored:
            finished.write(self.folder)
        _write_if_changed(self.folder / CONFIG, self.config.encode(), durable=True)


def summary_is_sound(folder: Path, manifest: Manifest) -> bool:
    """Whether a folder's summary tables all exist, and match the checksum in its manifest."""
    paths = [folder / name for name in table_files(manifest)]
    if not all(path.is_file() for path in paths):
        return False
    return zlib.crc32(b"".join(path.read_bytes() for path in paths)) == manifest.summary_checksum


def _can_lock(path: Path) -> bool:
    """Whether the disk that holds `path` can lock files, as some network disks cannot.

    This is tried directly, since each version of filelock takes a missing `flock` in another way.
    """
    if sys.platform == "win32":
        return True
    import fcntl

    with path.open("a+b") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except OSError as error:
            return isinstance(error, BlockingIOError | PermissionError)  # which mean that another run has the lock
    return True


@contextmanager
def _locked(folder: Path, notice: Callable[[str], None]) -> Iterator[None]:
    """Hold a results folder's lock for the block. If another run has it, `UserError` is raised."""
    if not _can_lock(folder / LOCK):
        notice(f"The disk that holds {folder} cannot lock files. See to it that only one run writes there at a time.")
        yield
        return
    lock = FileLock(folder / LOCK, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise UserError(f"Another run is writing to {folder}. Wait for it, or choose another out.") from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def open_store(folder: Path, manifest: Manifest, config: str, notice: Callable[[str], None]) -> Iterator[Store]:
    """Lock a results folder for one experiment, and yield its `Store`. A folder that holds another is refused.

    The system releases the lock however the process ends.
    """

    def refuse_conflict() -> None:
        if reason := conflict(folder, manifest):
            raise UserError(f"{folder} {reason}. Choose another out.")

    refuse_conflict()  # before locking too, so that nothing is left in a folder that is not ours
    folder.mkdir(parents=True, exist_ok=True)
    with _locked(folder, notice):
        growth.finish_commit(folder)
        refuse_conflict()
        yield Store(folder, manifest, config, notice)
