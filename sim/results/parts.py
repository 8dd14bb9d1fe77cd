"""The files under `replications/`. Each holds a run of replications of one cell, and its own checksum.

The checksum is in the file's name and covers the experiment's fingerprint too, so a file that is damaged,
renamed or from another experiment is recognised without any journal that could fall out of step.
"""

import re
import zlib
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from sim.errors import UserError, is_out_of_memory
from sim.results.files import UNFINISHED, is_litter, remove, write_atomically
from sim.results.manifest import CellRecord, Manifest
from sim.stored_columns import ESTIMATE_FIELDS, WARP_FIELDS

FOLDER = "replications"
ARROW_TYPES = {int: pa.int64(), float: pa.float64(), str: pa.string()}
_NAME = re.compile(r"cell(\d{5})-(\d{10})-(\d{10})-[0-9a-f]{8}\.parquet")


@dataclass(frozen=True, order=True)
class Span:
    """A run of replications, `start` to `stop - 1`, of the cell at position `cell`."""

    cell: int
    start: int
    stop: int

    def __len__(self) -> int:
        return self.stop - self.start

    def file_name(self, fingerprint: str, content: bytes) -> str:
        """The name of the span's Parquet file, ending in a checksum of the fingerprint, the span and `content`."""
        stem = f"cell{self.cell:05d}-{self.start:010d}-{self.stop:010d}"
        return f"{stem}-{zlib.crc32(content, zlib.crc32((fingerprint + stem).encode())):08x}.parquet"


@dataclass(frozen=True)
class Draws:
    """The tests' simulated statistics and p-values, and why any failed, each shaped (replications, tests).

    `reason` indexes `reasons`, and is -1 where nothing failed.
    """

    statistic: np.ndarray
    p_value: np.ndarray
    reason: np.ndarray
    reasons: Sequence[str]
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)  # the further columns that some test has

    def _indexed(self, index: Any) -> "Draws":
        extras = {name: values[index] for name, values in self.extras.items()}
        return Draws(self.statistic[index], self.p_value[index], self.reason[index], self.reasons, extras)

    def of_rows(self, rows: slice) -> "Draws":
        """The values of the replications in `rows` alone."""
        return self._indexed(rows)

    def of_tests(self, columns: Sequence[int]) -> "Draws":
        """The values of the tests at the positions `columns`, in that order."""
        return self._indexed((slice(None), columns))


def _array(values: np.ndarray, kind: pa.DataType, missing: np.ndarray | None = None) -> pa.Array:
    """An Arrow array that shares NumPy's memory. For a small part, `pa.array` would cost more than the writing."""
    valid = None if missing is None or not missing.any() else pa.py_buffer(np.packbits(~missing, bitorder="little"))
    return pa.Array.from_buffers(kind, len(values), [valid, pa.py_buffer(np.ascontiguousarray(values))])


@lru_cache(maxsize=64)
def _texts(texts: tuple[str, ...]) -> pa.Array:
    return pa.array(texts, pa.string())


def _repeated_text(indices: np.ndarray, texts: Sequence[str], missing: np.ndarray | None = None) -> pa.Array:
    """An Arrow dictionary array of `texts[indices]`, which is null where `missing` is true."""
    indices = _array(indices.astype(np.int32, copy=False), pa.int32(), missing)
    return pa.DictionaryArray.from_arrays(indices, _texts(tuple(texts)), safe=False)


def _floats(values: np.ndarray) -> pa.Array:
    """A flat Arrow array of doubles, with null for NaN."""
    values = values.ravel().astype(np.float64, copy=False)
    return _array(values, pa.float64(), np.isnan(values))


def _constant(value: Any, kind: type, rows: int) -> pa.Array:
    """An Arrow array that repeats one value, or null, `rows` times."""
    if value is None or kind is str:
        return pa.repeat(pa.scalar(None if value is None else kind(value), ARROW_TYPES[kind]), rows)
    return _array(np.full(rows, value, np.int64 if kind is int else np.float64), ARROW_TYPES[kind])


def encode(span: Span, cell: CellRecord, grid: Mapping[str, type], tests: Sequence[str], draws: Draws) -> bytes:
    """The bytes of the Parquet file that stores a span's test values.

    Rows run by replication, then test, so the folder reads the same however it is cut into files.
    """
    rows = draws.statistic.size
    columns = {"scenario": _repeated_text(np.zeros(rows, np.int32), [cell.scenario])}
    columns |= {name: _constant(cell.parameters.get(name), kind, rows) for name, kind in grid.items()}
    reason = draws.reason.ravel()
    columns |= {
        "n": _constant(cell.n, int, rows),
        "replication": _array(np.arange(span.start, span.stop, dtype=np.int64).repeat(len(tests)), pa.int64()),
        "test": _repeated_text(np.tile(np.arange(len(tests), dtype=np.int32), len(span)), tests),
        "statistic": _floats(draws.statistic),
        "p_value": _floats(draws.p_value),
        "reason": _repeated_text(reason, draws.reasons, reason < 0) if draws.reasons else pa.nulls(rows, pa.string()),
    }
    columns |= {name: _floats(draws.extras[name]) for name in (*ESTIMATE_FIELDS, *WARP_FIELDS) if name in draws.extras}
    sink = pa.BufferOutputStream()
    table = pa.Table.from_arrays(list(columns.values()), names=list(columns))
    with pq.ParquetWriter(
        sink,
        table.schema,
        compression="none",  # random doubles do not compress
        use_dictionary=["scenario", *grid, "test", "reason", "test_df"],
        column_encoding={"n": "DELTA_BINARY_PACKED", "replication": "DELTA_BINARY_PACKED"},
        write_statistics=False,
        store_schema=False,  # so that text comes back as text, not as categories
    ) as writer:
        writer.write_table(table)
    return sink.getvalue().to_pybytes()


def decode(source: Path | pa.BufferReader, rows: int) -> Draws:
    """Read the tests' values from a part's Parquet file, which holds `rows` replications."""
    with pq.ParquetFile(source, read_dictionary=["reason"]) as file:
        names = file.schema.names
        fields = names[names.index("reason") + 1 :]
        table = file.read(["statistic", "p_value", "reason", *fields], use_threads=False)
    extras = {name: table[name].to_numpy().reshape(rows, -1) for name in fields}
    statistic, p_value = (table[name].to_numpy().reshape(rows, -1) for name in ("statistic", "p_value"))
    if table["reason"].null_count == len(table):
        return Draws(statistic, p_value, np.full(statistic.shape, -1, np.int32), [], extras)
    reason = table["reason"].combine_chunks()
    codes = reason.indices.fill_null(-1).to_numpy().reshape(rows, -1)
    return Draws(statistic, p_value, codes, reason.dictionary.to_pylist(), extras)


def _without_overlap(spans: Iterable[Span]) -> set[Span]:
    """The subset of `spans` that holds the most replications with none twice (weighted interval scheduling)."""
    spans = sorted(spans, key=lambda span: (span.stop, span.start))
    stops, most, before = [span.stop for span in spans], [0], []
    for span in spans:  # most[j] is the most replications that the first j spans hold without overlap
        before.append(bisect_right(stops, span.start))
        most.append(max(most[-1], most[before[-1]] + len(span)))
    chosen, count = set(), len(spans)
    while count:
        if most[count] > most[count - 1]:
            chosen.add(spans[count - 1])
            count = before[count - 1]
        else:
            count -= 1
    return chosen


def part_holding(folder: Path, manifest: Manifest, cell: int, replication: int) -> tuple[Span, Draws] | None:
    """The span and values of the sound file that holds one replication of a cell, or None if there is no such file.

    The file is found by its name, so that no other need be read.
    """
    for path in sorted((folder / FOLDER).glob(f"cell{cell:05d}-*")):
        match = _NAME.fullmatch(path.name)
        span = Span(*map(int, match.groups())) if match else Span(cell, 0, 0)
        if span.start <= replication < span.stop:
            content = path.read_bytes()
            if span.file_name(manifest.fingerprint, content) == path.name:
                return span, decode(pa.BufferReader(content), len(span))
    return None


class Parts:
    """The files of replications in a results folder: the sound ones by cell and span, and lists of the others.

    With `counts`, only that many replications of each cell are taken. `damaged` files fail their checksum, and
    `foreign` ones are not named as parts. `surplus` files lie beyond `counts` or hold replications that others hold
    too, as when one folder has been copied over another.
    """

    def __init__(self, folder: Path, manifest: Manifest, counts: Sequence[int] | None = None) -> None:
        self.folder = folder / FOLDER
        self.manifest = manifest
        self.files: dict[int, dict[Span, Path]] = {cell: {} for cell in range(len(manifest.cells))}
        self.damaged: list[Path] = []
        self.foreign: list[Path] = []
        self.surplus: list[Path] = []
        for path in sorted(self.folder.glob("[!._]*")):
            if not (match := _NAME.fullmatch(path.name)):
                self.foreign += [] if is_litter(path) else [path]
                continue
            span = Span(*map(int, match.groups()))
            if span.file_name(manifest.fingerprint, path.read_bytes()) != path.name:
                self.damaged.append(path)
            elif span in self.files[span.cell] or (counts and span.stop > counts[span.cell]):
                self.surplus.append(path)
            else:
                self.files[span.cell][span] = path
        for files in self.files.values():
            self.surplus += [files.pop(span) for span in sorted(files.keys() - _without_overlap(files))]

    def remove_strays(self) -> None:
        """Delete the damaged, surplus and unfinished files."""
        for path in [*self.damaged, *self.surplus, *self.folder.glob(UNFINISHED)]:
            remove(path)
        self.damaged, self.surplus = [], []

    def spans(self, cell: int) -> list[Span]:
        """The spans of a cell's sound files, in order."""
        return sorted(self.files[cell])

    def count(self, cell: int) -> int:
        """The number of replications in a cell's sound files."""
        return sum(map(len, self.files[cell]))

    def add(self, span: Span, content: bytes, name: str | None = None) -> None:
        """Write a span's file and record it. Given a `name` and no content, only record a file that a worker wrote."""
        path = self.folder / (name or span.file_name(self.manifest.fingerprint, content))
        if content:
            write_atomically(path, content)
        self.files[span.cell][span] = path

    def read(self, span: Span) -> Draws:
        """Read the tests' values from a span's file. One that can no longer be read raises `UserError`."""
        path = self.files[span.cell][span]
        try:
            return decode(path, len(span))
        except (pa.ArrowException, OSError) as error:
            if is_out_of_memory(error):
                raise
            raise UserError(f"{path} changed while it was in use. Run the command again.") from None

    def draws(self, cell: int) -> Iterable[Draws]:
        """The tests' values in a cell, read one file at a time in the order of the replications."""
        return map(self.read, self.spans(cell))
