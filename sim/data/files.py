"""`read_table`: the entry point for reading a data file of any format."""

import errno
import weakref
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO

import pandas as pd

from sim import limits
from sim.data import archives, frames, packages
from sim.data.body import Body
from sim.data.delimited import DelimitedGrid
from sim.data.formats import identify
from sim.data.gretl_files import read_gretl_file
from sim.data.grid import Grid
from sim.data.header import find_header, names_elsewhere
from sim.data.options import ReadOptions
from sim.data.r_files import read_r_file
from sim.data.table import Table
from sim.data.text import Lines, open_file
from sim.data.workbooks import SheetGrid
from sim.errors import UserError, is_out_of_memory

_TYPED = {"Parquet": frames.read_parquet, "Feather": frames.read_feather, "R": read_r_file, "gretl": read_gretl_file}
_MOST_NESTED_ARCHIVES = 3


@contextmanager
def _reading(source: str, kind: str) -> Iterator[None]:
    """Turn an error in reading a file into a UserError that names the file.

    Each library has its own exceptions for a damaged file. Running out of memory or disk space passes through, as do
    unexpected errors in text files.
    """
    try:
        yield
    except UserError as problem:
        raise UserError(str(problem) if str(problem).startswith(source) else f"{source}: {problem}") from None
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in calamine's Rust is no Exception
        if kind == "text" or is_out_of_memory(error) or getattr(error, "errno", None) == errno.ENOSPC:
            raise
        cause = " ".join(str(error).split())[:150] or type(error).__name__
        raise UserError(f"{source} cannot be read as {kind} ({cause}). Save it again, or as CSV.") from None


def _from_grid(grid: Grid, source: str, options: ReadOptions, notes: list[str]) -> Table:
    """The table in a text file or a sheet, after finding its header row and its data rows."""
    header, names = find_header(grid, options.header)
    body = Body(grid, header, names, options)
    if header and options.header is None:
        notes.append(f"Line {grid.lines[header]} is read as the header; the option header chooses another.")
    unnamed = {j for j, name in enumerate(names[: body.width]) if not name}
    nearby = [at for at in range(max(0, header - 12), min(header + 12, len(grid.lines) - 1)) if at != header]
    return Table(
        source,
        [name or f"column{j + 1}" for j, name in enumerate(names[: body.width])],
        len(body.positions),
        lambda wanted: grid.columns(body.positions, wanted),
        options,
        notes + body.notes,
        index_columns=unnamed,
        lines=grid.lines[body.positions],
        first_row=grid.row(body.positions[0]) if len(body.positions) else (),
        separator=grid.separator,
        further_names=body.further_names(),
        marks=body.marks,
        names_elsewhere=lambda: names_elsewhere(grid, nearby),
    )


def _read_by_format(file: IO[bytes], kind: str, source: str, options: ReadOptions, files: ExitStack) -> Table:
    """The table in an uncompressed file, read by the reader for the format `kind`."""
    notes: list[str] = []
    if kind == "text":
        lines = Lines(file, options.encoding)
        grid = DelimitedGrid(lines, options.separator, files)
        if lines.assumed:
            notes.append(
                f"The file is not UTF-8. It is read as Windows-1252, which gives {lines.assumed}; the option "
                "encoding names another."
            )
        return _from_grid(grid, source, options, notes)
    if kind in ("Excel", "OpenDocument"):
        return _from_grid(SheetGrid(file, kind, options.sheet, notes), source, options, notes)
    if kind not in _TYPED and kind not in packages.READERS:
        raise UserError(f"{source} is {kind}, which cannot be read. Save the table as CSV or Parquet.")
    refuse_line_options(options)
    if kind in packages.READERS:
        return packages.read_package_file(file, kind, source, options)
    return _TYPED[kind](file, source, options)


def refuse_line_options(options: ReadOptions) -> None:
    """Raise UserError if the option keep or skip is set. Call it for data that have no lines, such as a DataFrame."""
    if options.keep or options.skip:
        raise UserError("The options keep and skip are for the lines of a text file or a sheet. Leave them out.")


def read_table(path: Path, options: ReadOptions) -> Table:
    """Open a data file of any supported format, compressed or not, as a table whose columns are read on demand."""
    source = name = path.name
    with ExitStack() as files:
        file = files.enter_context(open_file(path, limits.FILE_BYTES))
        kind = identify(file, name)
        for _ in range(_MOST_NESTED_ARCHIVES):
            if kind in archives.KINDS:
                with _reading(source, kind):
                    file, name = archives.unpack(files.enter_context(file), kind, name, options.sheet)
                if kind == "zip":
                    source = f"{name} in {source}"
                    options = replace(options, sheet=None) if (options.sheet or "").endswith(name) else options
                kind = identify(files.enter_context(file), name)
        with _reading(source, kind):
            table = _read_by_format(file, kind, source, options, files)
        # Columns are read on demand, so the file stays open as long as the table lives.
        weakref.finalize(table, files.pop_all().close)
    read = table.read

    def read_columns(wanted: Sequence[int]) -> list[pd.Series]:
        with _reading(source, kind):
            return read(wanted)

    table.read = read_columns
    return table
