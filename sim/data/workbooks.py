"""A sheet of an Excel or OpenDocument workbook as a `Grid`, read by calamine."""

import datetime
import re
import zipfile
from collections.abc import Iterator, Sequence
from typing import IO, Any
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from sim.data.archives import choose_table
from sim.data.grid import TEXT
from sim.errors import UserError

_MOST_CELLS = 50_000_000
_ODF = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

Merged = tuple[int, int, int]  # first row, last row and column, from 0


def _cell_text(cell: Any) -> str:
    """A spreadsheet cell's value as text that parses back to the same number or date."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        # A fourth decimal keeps a numeric cell such as 1.234 from being read as the whole number 1234.
        return text + "0" if text[-4:-3] == "." and "e" not in text else text
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(timespec="seconds")
    return str(cell)


def _refuse_vast_sheets(file: IO[bytes]) -> None:
    """Raise UserError if a sheet of an Excel workbook declares more cells than the limit.

    calamine holds every cell up to the last one in use, and cannot recover if that exhausts memory.
    """
    if not zipfile.is_zipfile(file):
        return
    with zipfile.ZipFile(file) as archive:
        for name in archive.namelist():
            with archive.open(name) as member:
                extent = re.search(rb'<dimension ref="\w+:([A-Z]{1,3})(\d+)"', member.read(4000))
            if extent:
                columns = sum(26**place * (letter - 64) for place, letter in enumerate(reversed(extent[1])))
                if columns * int(extent[2]) > _MOST_CELLS:
                    raise UserError(
                        f"a sheet reaches to cell {(extent[1] + extent[2]).decode()}, past the limit of "
                        f"{_MOST_CELLS:,} cells. Save the table alone, or as CSV."
                    )


def _merged_in_open_document(file: IO[bytes], sheet: str) -> Iterator[Merged]:
    """Each cell's first row, last row and column in an OpenDocument sheet; nothing if the file merges no rows.

    The XML is read directly because calamine reports merged cells for Excel alone.
    """
    with zipfile.ZipFile(file) as archive:
        content = archive.read("content.xml")
    if b"number-rows-spanned" not in content:
        return
    table = next(tab for tab in ElementTree.fromstring(content).iter(f"{_ODF}table") if tab.get(f"{_ODF}name") == sheet)
    row = 0
    for cells in table.iter(f"{_ODF}table-row"):
        column = 0
        for cell in cells:
            yield row, row + int(cell.get(f"{_ODF}number-rows-spanned", 1)) - 1, column
            column += int(cell.get(f"{_ODF}number-columns-repeated", 1))
        row += int(cells.get(f"{_ODF}number-rows-repeated", 1))


def _holds_a_table(sheet: CalamineSheet) -> bool:
    """Whether a sheet seems to hold data: it has several columns, and at least three rows with numbers."""
    if sheet.height <= 3 or sheet.width <= 1:
        return False
    # A sheet of notes has hardly any numbers.
    rows_with_numbers = sum(
        any(re.fullmatch(r"\s*[-+]?[\d.,]+\s*", str(cell)) for cell in row) for row in sheet.to_python(nrows=100)
    )
    return rows_with_numbers >= 3


class SheetGrid:
    """The cells of one sheet of an Excel or OpenDocument workbook. A merged cell's value fills all its rows."""

    separator: str | None = None

    def __init__(self, file: IO[bytes], kind: str, wanted: str | None, notes: list[str]) -> None:
        _refuse_vast_sheets(file)
        file.seek(0)
        with CalamineWorkbook.from_filelike(file) as book:
            sheets = [tab for tab in book.sheets_metadata if tab.typ == SheetTypeEnum.WorkSheet]
            shown = [tab.name for tab in sheets if tab.visible == SheetVisibleEnum.Visible]
            if wanted is None and len(shown) > 1:
                shown = [name for name in shown if _holds_a_table(book.get_sheet_by_name(name))]
            name = choose_table(shown, [tab.name for tab in sheets], wanted, "sheet")
            sheet = book.get_sheet_by_name(name)
            rows = sheet.to_python(skip_empty_area=False)
            merged = [(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or []]
        if wanted is None and len(sheets) > 1:
            notes.append(f"The sheet '{name}' is read; the option sheet chooses another.")
        if kind == "OpenDocument":
            merged = list(_merged_in_open_document(file, name))
        # A merged cell may be all that there is of a last row, and is not then part of the data.
        merged = [(top, min(bottom, len(rows) - 1), left) for top, bottom, left in merged]
        merged = [(top, bottom, left) for top, bottom, left in merged if bottom > top and left < len(rows[top])]
        filled = np.array([any(str(cell).strip() for cell in row) for row in rows], dtype=bool)
        for top, bottom, left in sorted(merged, reverse=True):
            # Some programs overstate the span, so a cell with a value of its own ends it.
            for row in rows[top + 1 : bottom + 1]:
                if row[left] != "":
                    break
                row[left] = rows[top][left]
        if merged:
            notes.append(f"A merged cell, as in line {min(merged)[0] + 1}, is read as holding for all its rows.")
        self.lines = np.flatnonzero(filled) + 1
        self.after_gap = np.diff(self.lines, prepend=0) > 1
        self._rows = [rows[line - 1] for line in self.lines]
        self.widths = np.array([len(row) for row in self._rows], dtype=int)

    def row(self, position: int, most: int | None = None) -> list[str]:
        return [_cell_text(cell) for cell in self._rows[position][:most]]

    def columns(self, positions: np.ndarray, wanted: Sequence[int]) -> list[pd.Series]:
        return [pd.Series([_cell_text(self._rows[at][j]) for at in positions], dtype=TEXT) for j in wanted]
