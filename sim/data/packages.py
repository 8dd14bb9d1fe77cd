"""Reading the data files of Stata, SPSS and SAS with pyreadstat."""

import re
from collections.abc import Sequence
from typing import IO, Any

import pandas as pd

from sim.data.options import ReadOptions
from sim.data.table import Table
from sim.data.text import clean_name, plain_text

READERS = {
    "Stata": "read_dta",
    "SPSS": "read_sav",
    "SPSS portable": "read_por",
    "SAS": "read_sas7bdat",
    "SAS transport": "read_xport",
}
_STATA_PERIODS = {"w": "weeks", "m": "months", "q": "quarters", "h": "half-years"}
_STATA_TIMES = {"d": "D", "c": "ms", "C": "ms"}


def _stata_time_unit(display_format: str) -> str:
    """The letter for the time unit in a Stata display format (q in %tq), or ''. Old files write %d for %td."""
    match = re.match(r"%-?(?:t(\w)|(d))", display_format or "")
    return (match[1] or match[2]) if match else ""


def read_package_file(file: IO[bytes], kind: str, source: str, options: ReadOptions) -> Table:
    """Open a Stata, SPSS or SAS file as a table with its value labels. Columns are read on demand."""
    import pyreadstat

    def read(**keywords: Any) -> tuple[pd.DataFrame, Any]:
        if options.encoding and kind != "SPSS portable":
            keywords["encoding"] = options.encoding
        file.seek(0)
        return getattr(pyreadstat, READERS[kind])(file, disable_datetime_conversion=kind == "Stata", **keywords)

    metadata = read(metadataonly=True)[1]
    names: list[str] = metadata.column_names
    units = {name: _stata_time_unit(metadata.original_variable_types.get(name)) for name in names}

    def cells(values: pd.Series) -> pd.Series:
        if units[values.name] in _STATA_TIMES:
            return pd.to_datetime(values.astype(float), unit=_STATA_TIMES[units[values.name]], origin="1960-01-01")
        return values

    def read_columns(wanted: Sequence[int]) -> list[pd.Series]:
        frame = read(usecols=[names[j] for j in wanted])[0]
        return [cells(frame[names[j]]) for j in wanted]

    rows = metadata.number_rows or len(read(usecols=names[:1])[0])
    table = Table(source, [clean_name(name) for name in names], rows, read_columns, options)
    for j, name in enumerate(names):
        labels = metadata.variable_value_labels.get(name, {})
        if numbered := {float(code): plain_text(text) for code, text in labels.items() if not isinstance(code, str)}:
            table.value_labels[j] = numbered
        if units[name] in _STATA_PERIODS:
            table.remarks[j] = f"counts {_STATA_PERIODS[units[name]]} from the start of 1960, as in Stata."
    return table
