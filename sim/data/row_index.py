"""Where each row of a delimited file starts and how many cells it has, found from its bytes with NumPy.

This takes only a regular file: UTF-8, with a quotation mark nowhere but around a whole cell.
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


class Irregular(Exception):
    pass


@dataclass(frozen=True)
class RowIndex:
    """Of the rows that are not empty."""

    lines: np.ndarray
    widths: np.ndarray
    after_gap: np.ndarray
    starts: np.ndarray
    stops: np.ndarray  # past the line's end


def _blocks(file: IO[bytes]) -> Iterator[bytes]:
    """Whole rows, each with its line end."""
    while block := file.read(_BLOCK_BYTES):
        pieces = [block, file.readline()]
        quotes = sum(piece.count(b'"') for piece in pieces if b'"' in piece)
        while quotes % 2 and len(pieces) < 10_000 and pieces[-1]:
            pieces.append(file.readline())
            quotes += pieces[-1].count(b'"')
        block = b"".join(pieces)
        yield block if block.endswith(b"\n") else block + b"\n"


def _positions(byte: int, block: bytes, codes: np.ndarray) -> np.ndarray:
    """Of a byte that comes about once in a row."""
    if block.count(byte, 0, 5000) > 3:
        return np.flatnonzero(codes == byte)
    found = [block.find(byte)]
    while found[-1] >= 0:
        found.append(block.find(byte, found[-1] + 1))
    return np.array(found[:-1], dtype=int)


def _refuse_odd_bytes(block: bytes, codes: np.ndarray) -> None:
    if b"\0" in block or b"\x1a" in block:
        raise Irregular
    if (codes[_positions(_RETURN, block, codes) + 1] != _NEWLINE).any():
        raise Irregular
    try:
        if not block.isascii() and "\ufeff" in block.decode():
            raise Irregular
    except UnicodeError:
        raise Irregular from None


def _quotes(block: bytes, codes: np.ndarray, mark: int) -> np.ndarray:
    """Their positions. Each opens or closes a cell, or is one of a doubled pair."""
    if b'"' not in block:
        return np.empty(0, dtype=int)
    quotes, beside = _positions(_QUOTE, block, codes), [mark, _NEWLINE, _RETURN, _QUOTE]
    if len(quotes) % 2 or not np.isin(np.r_[codes[quotes[::2] - 1], codes[quotes[1::2] + 1]], beside).all():
        raise Irregular
    return quotes


def _unquoted(positions: np.ndarray, quotes: np.ndarray) -> np.ndarray:
    return positions[np.searchsorted(quotes, positions) % 2 == 0] if len(quotes) else positions


def _marks_in_rows(is_mark: np.ndarray, starts: np.ndarray, stops: np.ndarray, quotes: np.ndarray) -> np.ndarray:
    if len(starts) > len(is_mark) / 1000 or len(quotes) > len(is_mark) / 100:
        return np.diff(np.searchsorted(_unquoted(np.flatnonzero(is_mark), quotes), stops), prepend=0)
    # In long rows, counting is much quicker than finding.
    for opening, closing in quotes.reshape(-1, 2).tolist():
        is_mark[opening:closing] = False
    return np.array([np.count_nonzero(is_mark[start:stop]) for start, stop in zip(starts, stops, strict=True)])


def _are_empty(block: bytes, codes: np.ndarray, starts: np.ndarray, stops: np.ndarray, mark: str) -> np.ndarray:
    """A look at each end of a row settles nearly all."""
    ends = np.array([starts, starts + 1, stops - 2, stops - 3]).clip(starts, stops - 1)
    is_filler = np.zeros(256, dtype=bool)
    is_filler[list((_FILLER + mark).encode())] = True
    empty = is_filler[codes[ends]].sum(axis=0) == len(ends)
    for row in np.flatnonzero(empty).tolist():
        empty[row] = not block[starts[row] : stops[row]].decode().strip(_FILLER + mark)
    return empty


def index_rows(file: IO[bytes], mark: str, first_line: int) -> RowIndex:
    """Raises `Irregular` for a file that must first be written again."""
    file.seek(0)
    offset = len(codecs.BOM_UTF8) if file.read(3) == codecs.BOM_UTF8 else 0
    file.seek(offset)
    found, line, rows, gap = [np.empty((5, 0), dtype=int)], 1, 0, False
    for block in _blocks(file):
        codes = np.frombuffer(block, np.uint8)
        _refuse_odd_bytes(block, codes)
        newlines, quotes = _positions(_NEWLINE, block, codes), _quotes(block, codes, ord(mark))
        stops = _unquoted(newlines, quotes) + 1
        starts = np.r_[0, stops[:-1]]
        lines = line + np.searchsorted(newlines, starts)
        widths = _marks_in_rows(codes == ord(mark), starts, stops, quotes) + 1
        empty = _are_empty(block, codes, starts, stops, mark) | (lines < first_line)
        after_gap = np.r_[gap, empty[:-1]]
        found.append(np.array([lines, widths, after_gap, offset + starts, offset + stops])[:, ~empty])
        offset, line, rows, gap = offset + len(block), line + len(newlines), rows + (~empty).sum(), empty[-1]
        if rows > _MOST_ROWS:
            raise UserError(f"it has more than {limits.ROWS:,} rows, which is the limit. Take a sample.")
    lines, widths, after_gap, starts, stops = np.concatenate(found, axis=1)
    return RowIndex(lines, widths, after_gap.astype(bool), starts, stops)
