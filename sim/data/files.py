"""`read_table`: the one way in for a data file, whatever its format."""

import datetime
import io
from pathlib import Path

import pandas as pd

from sim.data import delimited
from sim.data.layout import find_table
from sim.data.options import ReadOptions
from sim.data.table import MOST_ROWS, Table
from sim.data.text import decode, read_bytes
from sim.errors import UserError, unknown

_EXCEL_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path, options: ReadOptions) -> Table:
    raw, source = read_bytes(path), path.name
    if raw.startswith(b"PAR1"):
        return Table.from_frame(_binary(raw, source, "Parquet"), source, options)
    if raw.startswith(b"<stata_dta>") or path.suffix.lower() == ".dta":
        return Table.from_frame(_binary(raw, source, "Stata"), source, options)
    text, notes, separator = None, [], None
    if raw.startswith(_EXCEL_SIGNATURES):
        rows = _sheet_rows(_binary(raw, source, "Excel"), source, options.sheet)
    else:
        text, assumed = decode(raw, source, options.encoding)
        if text.count("\n") > 2 * MOST_ROWS + 100:
            raise UserError(f"{source} has more than {MOST_ROWS:,} rows, which is the limit. Take a sample.")
        if assumed:
            notes.append("The file is not UTF-8. It is read as Windows-1252; the option encoding names another.")
    try:
        if text is not None:
            rows, separator = delimited.split(text, options.separator)
        layout = find_table(rows, options.header)
    except UserError as problem:
        raise UserError(f"{source}: {problem}") from None
    columns = [pd.Series([cells[j] for _, cells in layout.rows], dtype=object) for j in range(len(layout.names))]
    lines = [line for line, _ in layout.rows]
    return Table(source, layout.names, columns, lines, separator, options, notes + layout.notes)


def _binary(raw: bytes, source: str, kind: str) -> pd.DataFrame:
    try:
        if kind == "Excel":
            return pd.read_excel(io.BytesIO(raw), sheet_name=None, header=None, dtype=object, na_filter=False)
        if kind == "Stata":
            # As in Stata itself, a variable with value labels is a number.
            return pd.read_stata(io.BytesIO(raw), convert_categoricals=False)
        frame = pd.read_parquet(io.BytesIO(raw))
        return frame.reset_index(allow_duplicates=True) if any(frame.index.names) else frame
    except Exception as error:  # each reader has exceptions of its own for a damaged file
        raise UserError(f"{source} cannot be read as {kind} ({error}). Save it again, or as CSV.") from None


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(timespec="seconds")
    return str(cell)


def _sheet_rows(sheets: dict[str, pd.DataFrame], source: str, sheet: str | None) -> list[delimited.Row]:
    if sheet is None:
        tables = [name for name, frame in sheets.items() if frame.shape[0] > 3 and frame.shape[1] > 1]
        if len(tables) > 1:
            raise UserError(f"{source} has data in the sheets {', '.join(tables)}. Name one with the option sheet.")
        sheet = (tables or list(sheets))[0]
    elif sheet not in sheets:
        raise unknown("sheet", sheet, sheets, source)
    rows = ([_cell_text(cell) for cell in row] for row in sheets[sheet].itertuples(index=False))
    return [(line, cells) for line, cells in enumerate(rows, start=1) if any(map(str.strip, cells))]
