"""Where each row of a delimited file starts and how many cells it has, found from its bytes with NumPy.

It accepts only a regular file: UTF-8, with a quotation mark nowhere but around a whole cell.
"""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from typing import IO

import numpy as np

from sim import limits
from sim.errors import UserError

_BLOCK_BYTES = 2**19
_NEWLINE, _RETURN, _QUOTE = b'\n\r"'
_FILLER = ' \t\r\n"\u00a0'
# Titles and footnotes are rows too.
_MOST_ROWS = limits.ROWS + 1000


class IrregularFile(Exception):
    """The error for a delimited file whose encoding, line ends or quotes need rewriting before it can be indexed."""

    pass


@dataclass(frozen=True)
class RowIndex:
    """Each non-empty row's line number, number of cells and byte offsets, and whether an empty line precedes it."""

    lines: np.ndarray
    widths: np.ndarray
    after_gap: np.ndarray
    starts: np.ndarray
    stops: np.ndarray  # byte offsets, like `starts`, just past the line's end


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """The file's bytes in blocks of whole rows, each block ending in a newline."""
    while block := file.read(_BLOCK_BYTES):
        pieces = [block, file.readline()]
        quotes = sum(piece.count(b'"') for piece in pieces if b'"' in piece)
        while quotes % 2 and len(pieces) < 10_000 and pieces[-1]:
            pieces.append(file.readline())
            quotes += pieces[-1].count(b'"')
        block = b"".join(pieces)
        yield block if block.endswith(b"\n") else block + b"\n"


def _positions(byte: int, block: bytes, codes: np.ndarray) -> np.ndarray:
    """The offsets at which `byte` occurs in a block. `codes` is the same block as an array, used if it is frequent."""
    if block.count(byte, 0, 5000) > 3:
        return np.flatnonzero(codes == byte)
    found = [block.find(byte)]
    while found[-1] >= 0:
        found.append(block.find(byte, found[-1] + 1))
    return np.array(found[:-1], dtype=int)


def _refuse_odd_bytes(block: bytes, codes: np.ndarray) -> None:
    """Raise `IrregularFile` for a NUL, Ctrl-Z, lone carriage return, byte order mark or invalid UTF-8 in a block."""
    if b"\0" in block or b"\x1a" in block:
        raise IrregularFile
    if (codes[_positions(_RETURN, block, codes) + 1] != _NEWLINE).any():
        raise IrregularFile
    try:
        if not block.isascii() and "\ufeff" in block.decode():
            raise IrregularFile
    except UnicodeError:
        raise IrregularFile from None


def _quote_positions(block: bytes, codes: np.ndarray, mark: int) -> np.ndarray:
    """The offsets of a block's quotation marks.

    Raises `IrregularFile` unless each opens or closes a cell, or is one of a doubled pair.
    """
    if b'"' not in block:
        return np.empty(0, dtype=int)
    quotes, beside = _positions(_QUOTE, block, codes), [mark, _NEWLINE, _RETURN, _QUOTE]
    if len(quotes) % 2 or not np.isin(np.r_[codes[quotes[::2] - 1], codes[quotes[1::2] + 1]], beside).all():
        raise IrregularFile
    return quotes


def _unquoted(positions: np.ndarray, quotes: np.ndarray) -> np.ndarray:
    """The byte offsets among `positions` that lie outside quotation marks."""
    return positions[np.searchsorted(quotes, positions) % 2 == 0] if len(quotes) else positions


def _count_delimiters(is_mark: np.ndarray, starts: np.ndarray, stops: np.ndarray, quotes: np.ndarray) -> np.ndarray:
    """The number of delimiters outside quotation marks in each row of a block. It may overwrite `is_mark`."""
    if len(starts) > len(is_mark) / 1000 or len(quotes) > len(is_mark) / 100:
        return np.diff(np.searchsorted(_unquoted(np.flatnonzero(is_mark), quotes), stops), prepend=0)
    # In long rows, counting is much quicker than finding.
    for opening, closing in quotes.reshape(-1, 2).tolist():
        is_mark[opening:closing] = False
    return np.array([np.count_nonzero(is_mark[start:stop]) for start, stop in zip(starts, stops, strict=True)])


def _are_empty(block: bytes, codes: np.ndarray, starts: np.ndarray, stops: np.ndarray, mark: str) -> np.ndarray:
    """A boolean mask of the rows that hold only delimiters, quotation marks and white space.

    The bytes at each end of a row rule out nearly all rows, so few need decoding.
    """
    ends = np.array([starts, starts + 1, stops - 2, stops - 3]).clip(starts, stops - 1)
    is_filler = np.zeros(256, dtype=bool)
    is_filler[list((_FILLER + mark).encode())] = True
    empty = is_filler[codes[ends]].sum(axis=0) == len(ends)
    for row in np.flatnonzero(empty).tolist():
        empty[row] = not block[starts[row] : stops[row]].decode().strip(_FILLER + mark)
    return empty


def index_rows(file: IO[bytes], mark: str, first_line: int) -> RowIndex:
    """Index the non-empty rows of a file with the delimiter `mark`, from line `first_line` on.

    Raises `IrregularFile` if the file must first be rewritten as regularly quoted UTF-8.
    """
    file.seek(0)
    offset = len(codecs.BOM_UTF8) if file.read(3) == codecs.BOM_UTF8 else 0
    file.seek(offset)
    found, line, rows, gap = [np.empty((5, 0), dtype=int)], 1, 0, False
    for block in _blocks(file):
        codes = np.frombuffer(block, np.uint8)
        _refuse_odd_bytes(block, codes)
        newlines, quotes = _positions(_NEWLINE, block, codes), _quote_positions(block, codes, ord(mark))
        stops = _unquoted(newlines, quotes) + 1
        starts = np.r_[0, stops[:-1]]
        lines = line + np.searchsorted(newlines, starts)
        widths = _count_delimiters(codes == ord(mark), starts, stops, quotes) + 1
        empty = _are_empty(block, codes, starts, stops, mark) | (lines < first_line)
        after_gap = np.r_[gap, empty[:-1]]
        found.append(np.array([lines, widths, after_gap, offset + starts, offset + stops])[:, ~empty])
        offset, line, rows, gap = offset + len(block), line + len(newlines), rows + (~empty).sum(), empty[-1]
        if rows > _MOST_ROWS:
            raise UserError(f"it has more than {limits.ROWS:,} rows, which is the limit. Take a sample.")
    lines, widths, after_gap, starts, stops = np.concatenate(found, axis=1)
    return RowIndex(lines, widths, after_gap.astype(bool), starts, stops)
