"""From a file's bytes to text, whichever editor or spreadsheet saved it."""

import codecs
from pathlib import Path

from sim.errors import UserError

MOST_BYTES = 500_000_000
# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]


def read_bytes(path: Path, most: int = MOST_BYTES) -> bytes:
    try:
        if (size := path.stat().st_size) > most:
            raise UserError(f"{path} has {size:,} bytes, and the limit is {most:,}. Use a smaller file.")
        return path.read_bytes()
    except FileNotFoundError:
        raise UserError(f"There is no file {path}. Check its name and folder.") from None
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}. Name a file that you may read.") from None


def _marked_encoding(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    start = raw[:2000]
    if start.count(0) > len(start) / 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def decode(raw: bytes, source: str, encoding: str | None = None) -> tuple[str, bool]:
    """The text, with plain newlines, and whether Windows-1252 had to be assumed."""
    encoding, assumed = encoding or _marked_encoding(raw), False
    try:
        text = raw.decode(encoding or "utf-8")
    except LookupError:
        raise UserError(f"Unknown encoding '{encoding}'. Give one such as utf-8 or cp1250.") from None
    except UnicodeError:
        if encoding:
            raise UserError(f"{source} is not valid {encoding} text. Save it again as UTF-8.") from None
        text, assumed = raw.decode("cp1252", errors="backslashreplace"), True
    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a\x00")
    if "\x00" in text:
        raise UserError(f"{source} is not a text file. Save it again as text in UTF-8.")
    return text, assumed
