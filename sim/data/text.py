"""Decoding a file's bytes into lines of text, whichever editor or spreadsheet saved it."""

import codecs
import io
import re
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from sim.errors import UserError

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_BYTE_ORDER_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
# Python decodes a byte that is not UTF-8 as one of these surrogates.
_WINDOWS_1252 = {0xDC00 + byte: bytes([byte]).decode("cp1252", "backslashreplace") for byte in range(128, 256)}
_NON_UTF8_WORD = re.compile(r"\w{0,20}[\udc80-\udcff][\w\udc80-\udcff]{0,20}")
_CONTROL_BYTES = bytes([*range(1, 8), *range(14, 26), *range(28, 30)])
# Invisible characters go, and odd spaces, the typographic minus and full-width forms become plain.
_PLAIN: dict[int, str | None] = {
    **dict.fromkeys([0x200B, 0x200E, 0x200F, 0xFEFF]),
    **dict.fromkeys([0xA0, 0x2007, 0x2009, 0x202F, 0x3000], " "),
    **{code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)},
    ord("−"): "-",
}


def plain_text(text: str) -> str:
    """The text stripped and normalised, so that texts that look the same, despite odd Unicode, compare equal."""
    return unicodedata.normalize("NFC", text).translate(_PLAIN).strip()


def clean_name(name: object) -> str:
    """A column name normalised to Unicode NFC, without zero-width spaces and with single spaces between words."""
    return " ".join(unicodedata.normalize("NFC", str(name)).replace("\u200b", "").split())


def open_file(path: Path, most_bytes: int) -> IO[bytes]:
    """Open a file as seekable bytes. Raises UserError if it is missing, unreadable or larger than `most_bytes`."""
    try:
        if (size := path.stat().st_size) > most_bytes:
            raise UserError(f"{path} has {size:,} bytes, and the limit is {most_bytes:,}. Use a smaller file.")
        file = path.open("rb")
    except UserError:
        raise
    except (FileNotFoundError, ValueError):
        raise UserError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Name a file that you may read.") from None
    if file.seekable():
        return file
    with file:  # a pipe can be read only once
        return io.BytesIO(file.read(most_bytes))


def marked_encoding(start: bytes) -> str | None:
    """The encoding that a file's first bytes reveal, by a byte order mark or UTF-16's zero bytes; else None."""
    for mark, encoding in _BYTE_ORDER_MARKS:
        if start.startswith(mark):
            return encoding
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_text(start: bytes) -> bool:
    """Whether a file's first bytes look like text and not like binary data."""
    if marked_encoding(start):
        return True
    controls = len(start) - len(start.translate(None, _CONTROL_BYTES))
    return controls <= len(start) / 50 and start.rstrip(b"\0").count(0) <= len(start) / 4


class Lines:
    """A file's lines without their line ends. If no encoding is known, bytes that are not UTF-8 are Windows-1252."""

    def __init__(self, file: IO[bytes], encoding: str | None = None) -> None:
        self.file = file
        file.seek(0)
        self.encoding = encoding or marked_encoding(file.read(2000))
        self.assumed: str | None = None  # in words, the first place where Windows-1252 was assumed

    def __iter__(self) -> Iterator[str]:
        for number, line in enumerate(self._decoded(), start=1):
            if not line.isascii():
                if word := _NON_UTF8_WORD.search(line):
                    self.assumed = self.assumed or f"'{word[0].translate(_WINDOWS_1252)}' in line {number}"
                    line = line.translate(_WINDOWS_1252)
                line = line.replace("\ufeff", "")
            if "\0" in line:
                line = re.sub(r'\0+(?=[,;|\t"]|$)', "", line)  # fixed-width exports pad cells with it
                if "\0" in line:
                    raise UserError(f"line {number} is not text. Save the file again as text in UTF-8.")
            yield line.rstrip("\x1a")

    def _decoded(self) -> Iterator[str]:
        """The file's lines, decoded a block at a time. If no encoding is known, invalid bytes become surrogates."""
        self.file.seek(0)
        try:
            "".encode(self.encoding or "utf-8")  # refuses codecs that are not for text, such as zip
            decoder = codecs.getincrementaldecoder(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise UserError(f"unknown encoding '{self.encoding}'. Give one such as utf-8 or cp1250.") from None
        decode, unfinished = decoder("strict" if self.encoding else "surrogateescape").decode, ""
        try:
            while block := self.file.read(2**20):
                text = unfinished + decode(block)
                # A line end may be cut in two by the end of the block.
                whole = text.rstrip("\r")
                *lines, last = _split_lines(whole)
                unfinished = last + text[len(whole) :]
                yield from lines
            yield from _split_lines(unfinished + decode(b"", True))
        except UnicodeError:
            raise UserError(f"it is not valid {self.encoding} text. Save it again as UTF-8.") from None


def _split_lines(text: str) -> list[str]:
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.split("\n")
