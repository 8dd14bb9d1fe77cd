"""A parser of R's serialisation format, which .rds and .RData files hold. No code in them is run.

A workspace may have functions, environments and raw vectors beside the data, and the format gives no lengths by which
to skip them. So every kind of object is read, and only vectors and lists are kept. The rdata package fails on several.
"""

import codecs
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim import limits

_SYMBOL, _ENVIRONMENT, _CHARACTERS, _LOGICAL, _INTEGER, _REAL, _COMPLEX, _TEXT, _LIST = 1, 4, 9, 10, 13, 14, 15, 16, 19
_EXPRESSION, _BYTE_CODE, _POINTER, _WEAK_REFERENCE, _RAW, _S4, _COMPACT, _REFERENCE = 20, 21, 22, 23, 24, 25, 238, 255
_PAIRS = (2, 3, 5, 6, 17)  # pairlists, functions, promises, calls and dots
_BUILT_IN = (7, 8)
_PACKAGES = (247, 248, 249)
_WITHOUT_CONTENT = (0, 241, 242, 250, 251, 252, 253, 254)  # NULL, and the standard environments
# Inside byte code:
_CALLS, _CALLS_WITH_ATTRIBUTES, _REPEAT, _DEFINITION = (2, 6), (239, 240), 243, 244
_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN_1, _IS_UTF_8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15
_NA_INTEGER = -(2**31)
_ESCAPED = dict(zip(b"ntvbrfa", b"\n\t\v\b\r\f\a", strict=True))


@dataclass
class RObject:
    """An R object with its attributes.

    `values` is an array for a vector, with NaN or None for NA; a list of objects for a list; and otherwise None.
    """

    values: Any = None
    attributes: dict[str, "RObject"] = field(default_factory=dict)

    def attribute(self, name: str) -> list[Any]:
        """The values of the R attribute `name`, or an empty list if it is not set."""
        values = self.attributes.get(name, RObject()).values
        return [] if values is None else list(values)

    @property
    def members(self) -> dict[str, "RObject"]:
        """The elements of an R list by name, or an empty dict if the object is not a list."""
        return dict(zip(self.attribute("names"), self.values, strict=False)) if isinstance(self.values, list) else {}


class _Binary:
    """A reader of the integers, numbers and strings in R's binary serialisation, in either byte order."""

    def __init__(self, content: bytes, byte_order: str) -> None:
        self.content, self.byte_order, self.position = content, byte_order, 0

    def text(self, length: int) -> bytes:
        if not 0 <= length <= len(self.content) - self.position:
            raise ValueError("it ends too soon")
        self.position += length
        return self.content[self.position - length : self.position]

    def integer(self) -> int:
        return int.from_bytes(self.text(4), "big" if self.byte_order == ">" else "little", signed=True)

    def numbers(self, count: int, kind: str) -> np.ndarray:
        return np.frombuffer(self.text(count * int(kind[1])), self.byte_order + kind).astype(kind)


class _Ascii:
    """A reader of the integers, numbers and strings in R's ASCII serialisation."""

    def __init__(self, content: bytes) -> None:
        self.words = iter(content.split())

    def text(self, length: int) -> bytes:
        def unescaped(match: re.Match[bytes]) -> bytes:
            return bytes([int(match[1], 8) if match[1].isdigit() else _ESCAPED.get(match[1][0], match[1][0])])

        return re.sub(rb"\\([0-7]{1,3}|.)", unescaped, next(self.words)) if length else b""

    def integer(self) -> int:
        word = next(self.words)
        return _NA_INTEGER if word == b"NA" else int(word)

    def numbers(self, count: int, kind: str) -> np.ndarray:
        if kind == "i4":
            return np.array([self.integer() for _ in range(count)])
        words = [next(self.words).decode().replace("NA", "nan") for _ in range(count)]
        return np.array([float.fromhex(word) if "x" in word or kind == "u1" else float(word) for word in words])


class _Parser:
    """A parser that builds `RObject`s from a stream in R's serialisation format."""

    def __init__(self, source: _Binary | _Ascii, encoding: str | None) -> None:
        self.source, self.integer, self.seen = source, source.integer, list[RObject]()
        version, _, _ = self.integer(), self.integer(), self.integer()
        self.encoding = encoding or "utf-8"
        if version == 3 and (native := source.text(self.integer()).decode()).startswith(("CP", "ISO")):
            self.encoding = encoding or codecs.lookup(native).name

    def _add_reference(self, item: RObject) -> RObject:
        """Add an object to the table that later references in the file point into, and return it."""
        self.seen.append(item)
        return item

    def _characters(self, flags: int) -> str | None:
        """Read one R string in the encoding that its `flags` declare. NA gives None."""
        length = self.integer()
        encoding = "utf-8" if flags & _IS_UTF_8 else "latin-1" if flags & _IS_LATIN_1 else self.encoding
        return None if length == -1 else self.source.text(length).decode(encoding, "backslashreplace")

    def _pairs(self, flags: int) -> RObject:
        """Read an R pairlist as a named list. It loops and does not recurse, as a workspace is one long pairlist."""
        names, values = [], []
        while flags & 255 in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self.item()
            names.append(self.item().values if flags & _HAS_TAG else None)
            values.append(self.item())
            flags = self.integer()
        self.item(flags)
        return RObject(values, {"names": RObject([name if isinstance(name, str) else "" for name in names])})

    def _skip_byte_code(self) -> None:
        """Read past a compiled R function's byte code and its constants."""
        self.item()
        for _ in range(self.integer()):
            if (kind := self.integer()) == _BYTE_CODE:
                self._skip_byte_code()
            else:
                self._skip_call(kind)

    def _skip_call(self, kind: int) -> None:
        """Read past one constant of R byte code, which may be a nested call."""
        while kind in (*_CALLS, *_CALLS_WITH_ATTRIBUTES, _DEFINITION):
            if kind == _DEFINITION:
                _, kind = self.integer(), self.integer()
            if kind in _CALLS_WITH_ATTRIBUTES:
                self.item()
            self.item()
            self._skip_call(self.integer())
            kind = self.integer()
        if kind == _REPEAT:
            self.integer()
        else:
            self.item()

    def _vector(self, kind: int) -> Any:
        """Read the values of an R vector or list with the type code `kind`."""
        count = self.integer()
        if kind in (_LOGICAL, _INTEGER):
            values = self.source.numbers(count, "i4")
            return np.where(values == _NA_INTEGER, np.nan, values)
        if kind == _REAL:
            return self.source.numbers(count, "f8")
        if kind == _COMPLEX:
            return self.source.numbers(2 * count, "f8").view(complex)
        if kind == _TEXT:
            return np.array([self._characters(self.integer()) for _ in range(count)], dtype=object)
        if kind == _RAW:
            return self.source.numbers(count, "u1")
        if kind in (_LIST, _EXPRESSION):
            return [self.item() for _ in range(count)]
        raise ValueError(f"it has an object of the unknown type {kind}")

    def item(self, flags: int | None = None) -> RObject:
        """Read the next R object. Pass its `flags` if they have been read already."""
        flags = self.integer() if flags is None else flags
        kind, item = flags & 255, RObject()
        if kind in _WITHOUT_CONTENT:
            return item
        if kind in _PAIRS:
            return self._pairs(flags)
        if kind == _REFERENCE:
            return self.seen[(flags >> 8 or self.integer()) - 1]
        if kind == _SYMBOL:
            return self._add_reference(RObject(self._characters(self.integer())))
        if kind in _PACKAGES:
            self.integer()
            self._vector(_TEXT)
            return self._add_reference(item)
        if kind == _COMPACT:
            description, state, attributes = self.item(), self.item(), self.item()
            return RObject(_expanded(description.values[0].values, state.values), attributes.members)
        if kind in (_ENVIRONMENT, _POINTER, _WEAK_REFERENCE):
            self._add_reference(item)
            if kind == _ENVIRONMENT:
                self.integer()
            for _ in range({_ENVIRONMENT: 4, _POINTER: 2, _WEAK_REFERENCE: 0}[kind]):
                self.item()
        elif kind in _BUILT_IN:
            self.source.text(self.integer())
        elif kind == _CHARACTERS:
            self._characters(flags)
        elif kind == _BYTE_CODE:
            self.integer()
            self._skip_byte_code()
        elif kind != _S4:
            item.values = self._vector(kind)
        if flags & _HAS_ATTRIBUTES:
            item.attributes = self.item().members
        return item


def _expanded(form: str, state: Any) -> Any:
    """The values of a vector that R stored in a compact form (ALTREP), or None if the form is a package's own."""
    if form in ("compact_intseq", "compact_realseq"):
        count, start, step = state
        return start + step * np.arange(count) if count <= limits.VALUES_IN_X else None
    if form == "deferred_string":
        return np.array([None if np.isnan(number) else f"{number:.15g}" for number in state[0].values], dtype=object)
    return state[0].values if form.startswith("wrap_") else None


def read_r_object(content: bytes, encoding: str | None) -> RObject:
    """The R object in the bytes of an .rds file, or a named list of the objects in an .RData file."""
    content = content[5:] if content.startswith(b"RD") else content
    form, content = content[:1], content[2:]
    return _Parser(_Ascii(content) if form == b"A" else _Binary(content, ">" if form == b"X" else "<"), encoding).item()
