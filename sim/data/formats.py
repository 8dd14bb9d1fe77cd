"""Identifying a file's format by its first bytes or, failing that, by its extension."""

import re
import zipfile
from pathlib import PurePath
from typing import IO

from sim.data.text import is_text

_SIGNATURES = {
    "gzip": rb"\x1f\x8b",
    "bzip2": rb"BZh[1-9]1AY&SY",
    "xz": rb"\xfd7zXZ\0",
    "Zstandard": rb"\x28\xb5\x2f\xfd",
    "zip": rb"PK(\x03\x04|\x05\x06)",
    "Excel": rb"\xd0\xcf\x11\xe0",
    "Parquet": rb"PAR1[\x15\x19]",
    "Feather": rb"ARROW1\0|FEA1\0",
    "Stata": rb"<stata_dta>|[\x68-\x73][\x01\x02]\x01\0",
    "SPSS": rb"\$FL[23]",
    "SPSS portable": rb".{0,200}SPSS PORT FILE",
    "SAS": rb"\0{12}\xc2\xea\x81\x60",
    "SAS transport": rb"HEADER RECORD\*{7}LIB",
    "R": rb"RD[XAB][23]\n|[XB]\n\0\0\0[\x02\x03]|B\n[\x02\x03]\0\0\0|A\r?\n[23]\r?\n\d{6}\r?\n\d{6}\r?\n",
    "gretl": rb"(\xef\xbb\xbf)?\s*<[?!g].*<gretldata",
    # The rest are known only so that they can be refused by name.
    "a binary gretl file": rb"gretl-purebin",
    "an EViews workfile": rb"New MicroTSP Workfile|EViews File",
    "a MATLAB file": rb"MATLAB \d\.\d MAT-file",
    "an HDF5 file": rb"\x89HDF",
    "a NetCDF file": rb"CDF[\x01\x02\x05]",
    "an SQLite database": rb"SQLite format 3",
    "a DuckDB database": rb".{8}DUCK.\0",
    "an Access database": rb".{4}Standard (Jet|ACE) DB",
    "a NumPy array": rb"\x93NUMPY",
    "a Python pickle": rb"\x80[\x02-\x05]",
    "an Arrow stream": rb"\xff{4}",
    "an ORC file": rb"ORC[\0-\x08\x0a\x11]",
    "an Avro file": rb"Obj\x01",
    "a PDF document": rb"%PDF-",
    "an RTF document": rb"\{\\rtf",
    "an image": rb"\x89PNG|\xff\xd8\xff|GIF8[79]a",
    "a 7-Zip archive": rb"7z\xbc\xaf",
    "a RAR archive": rb"Rar!\x1a",
    "a tar archive": rb".{257}ustar[\0 ]",
    "a Git LFS pointer": rb"version https://git-lfs",
    "a web page (HTML)": rb"(?i:(\xef\xbb\xbf)?\s*(<!--.*-->\s*)?<(!doctype html|html|table|head|body|meta)\b)",
    "an XML file": rb"(\xef\xbb\xbf)?\s*<\?xml",
    "a JSON file": rb'(\xef\xbb\xbf)?\s*(\{\s*"[^"]*"\s*:|\[\s*[\[{])',
}
_ZIP_MEMBERS = {
    "xl/workbook.xml": "Excel",
    "xl/workbook.bin": "Excel",
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "Index/Document.iwa": "an Apple Numbers document",
    "data.bin": "a binary gretl file",
}
# For a file that is not text and has no known signature.
_SUFFIXES = {
    ".dta": "Stata",
    ".sav": "SPSS",
    ".sas7bdat": "SAS",
    ".parquet": "Parquet",
    ".xls": "Excel",
    ".dbf": "a dBase file",
    ".fst": "an fst file",
    ".qs": "a qs file",
    ".jmp": "a JMP file",
    ".mat": "a MATLAB file",
    ".wf1": "an EViews workfile",
}


def _kind_of_zip(file: IO[bytes], suffix: str) -> str:
    """The format of a file that is a zip container, such as Excel or OpenDocument, judged by its members' names."""
    try:
        with zipfile.ZipFile(file) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, NotImplementedError, ValueError, OSError):
        return "zip" if suffix == ".zip" else "Excel"  # whose reader will say that it is damaged
    if "content.xml" in names and "META-INF/manifest.xml" in names:
        return "OpenDocument"
    if names and all(name.endswith(".npy") for name in names):
        return "a NumPy archive"
    return next((kind for member, kind in _ZIP_MEMBERS.items() if member in names), "zip")


def identify(file: IO[bytes], name: str) -> str:
    """The name of the file's format, or 'text'. An unsupported format has its article, as in 'a PDF document'."""
    file.seek(0)
    start, suffix = file.read(2000), PurePath(name).suffix.lower()
    kind = next((kind for kind, pattern in _SIGNATURES.items() if re.match(pattern, start, flags=re.S)), None)
    if kind == "zip":
        kind = _kind_of_zip(file, suffix)
    elif kind == "Excel" and suffix == ".doc":
        kind = "a Word document"
    elif kind is None:
        kind = "text" if is_text(start) else _SUFFIXES.get(suffix, "a binary file of no known format")
    file.seek(0)
    return kind
