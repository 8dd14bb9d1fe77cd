"""Extracting a data file from a compressed file or a zip archive."""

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
    """A temporary file that stays in memory while it is small, and moves to disk when it grows."""
    return tempfile.SpooledTemporaryFile(max_size=2**25)


def choose_table(candidates: Sequence[str], all_names: Sequence[str], wanted: str | None, kind: str) -> str:
    """The name of the sheet, archive member or data frame to read: `wanted` if given, else the only candidate.

    `candidates` are the names that look like data. Several are an error; with none, the first of `all_names` is taken.
    """
    if wanted is not None:
        if wanted not in all_names:
            raise unknown(kind, wanted, all_names)
        return wanted
    if len(candidates) > 1:
        raise UserError(f"it has data in the {kind}s {', '.join(candidates[:20])}. Name one with the option sheet.")
    if not all_names:
        raise UserError(f"it holds no {kind}. Check that it is the right file.")
    return (candidates or all_names)[0]


def _copy_to_scratch(stream: IO[bytes]) -> IO[bytes]:
    """A temporary copy of a decompressed stream, which is refused if it exceeds the limit on a file's size."""
    copy = scratch_file()
    while block := stream.read(2**20):
        if copy.tell() > limits.FILE_BYTES:
            copy.close()
            raise UserError(f"it unpacks to more than {limits.FILE_BYTES:,} bytes, the limit. Use a smaller file.")
        copy.write(block)
    return copy


def unpack(file: IO[bytes], kind: str, name: str, sheet: str | None) -> tuple[IO[bytes], str]:
    """The data file inside a compressed file or zip archive, and its name. `sheet` may name a member of a zip."""
    if kind in _STREAMS:
        return _copy_to_scratch(_STREAMS[kind](file)), PurePath(name).stem
    with zipfile.ZipFile(file) as archive:
        members = [member for member in archive.namelist() if not member.endswith("/")]
        candidates = [member for member in members if not _NOT_DATA.search(member)]
        named = [member for member in members if sheet in (member, PurePosixPath(member).name)]
        if named:
            sheet = named[0]
        elif len(candidates) == 1:
            sheet = None  # the option names a sheet of the workbook inside
        member = choose_table(candidates, members, sheet, "file")
        with archive.open(member) as stream:
            return _copy_to_scratch(stream), PurePosixPath(member).name
