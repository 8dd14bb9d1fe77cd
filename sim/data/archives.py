"""Taking a data file out of its compression."""

import bz2
import gzip
import lzma
import re
import tempfile
import zipfile
from collections.abc import Callable, Sequence
from pathlib import PurePath, PurePosixPath
from typing import IO, Any

import pyarrow as pa

from sim import limits
from sim.errors import UserError, unknown

_STREAMS: dict[str, Callable[[IO[bytes]], Any]] = {
    "gzip": gzip.open,
    "bzip2": bz2.open,
    "xz": lzma.open,
    "Zstandard": lambda file: pa.CompressedInputStream(file, "zstd"),
}
KINDS = (*_STREAMS, "zip")
_NOT_DATA = re.compile(r"(?i)(^|/)(\.|__MACOSX|read.?me|licen[cs]e|metadata)|(/|\.(pdf|docx?|html?|md|png|do|r|py))$")


def scratch_file() -> IO[bytes]:
    """In memory while it is small, and on disk after that."""
    return tempfile.SpooledTemporaryFile(max_size=2**25)


def choose_table(candidates: Sequence[str], everything: Sequence[str], wanted: str | None, kind: str) -> str:
    """One of the sheets, files or data frames that a file holds. `candidates` are those that look like data."""
    if wanted is not None:
        if wanted not in everything:
            raise unknown(kind, wanted, everything)
        return wanted
    if len(candidates) > 1:
        raise UserError(f"it has data in the {kind}s {', '.join(candidates[:20])}. Name one with the option sheet.")
    if not everything:
        raise UserError(f"it holds no {kind}. Check that it is the right file.")
    return (candidates or everything)[0]


def _copied(stream: IO[bytes]) -> IO[bytes]:
    copy = scratch_file()
    while block := stream.read(2**20):
        if copy.tell() > limits.FILE_BYTES:
            copy.close()
            raise UserError(f"it unpacks to more than {limits.FILE_BYTES:,} bytes, the limit. Use a smaller file.")
        copy.write(block)
    return copy


def unpack(file: IO[bytes], kind: str, name: str, sheet: str | None) -> tuple[IO[bytes], str]:
    """The file inside, and its name."""
    if kind in _STREAMS:
        return _copied(_STREAMS[kind](file)), PurePath(name).stem
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.namelist() if not member.endswith("/")]
        candidates = [member for member in members if not _NOT_DATA.search(member)]
        named = [member for member in members if sheet in (member, PurePosixPath(member).name)]
        if named:
            sheet = named[0]
        elif len(candidates) == 1:
            sheet = None  # it is meant for the workbook inside
        member = choose_table(candidates, members, sheet, "file")
        with archive.open(member) as stream:
            return _copied(stream), PurePosixPath(member).name
