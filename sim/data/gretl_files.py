"""Reading gretl's .gdt files, which are XML with a line of numbers for each observation."""

import re
from collections.abc import Sequence
from typing import IO
from xml.etree import ElementTree

import numpy as np
import pandas as pd

from sim.data.options import ReadOptions
from sim.data.table import Table
from sim.data.text import clean_name
from sim.errors import UserError

_PERIODS = {"1": "Y", "4": "Q", "12": "M"}
_WEEK_MASKS = {"5": "1111100", "6": "1111110", "7": "1111111"}


def _observation_names(root: ElementTree.Element, labels: list[str | None]) -> pd.Series:
    """The column that gretl shows as obs: the labels, else the dates of a time series, else the row numbers."""
    start, frequency, count = root.get("startobs", "1"), root.get("frequency", "1"), len(labels)
    if all(labels):
        return pd.Series(labels, dtype=object)
    if root.get("type") == "time-series":
        if re.fullmatch(r"\d{4}[-/]\d\d[-/]\d\d", start) and frequency in (*_WEEK_MASKS, "52"):
            step = "7D" if frequency == "52" else pd.offsets.CustomBusinessDay(weekmask=_WEEK_MASKS[frequency])
            return pd.Series(pd.date_range(start, periods=count, freq=step))
        if frequency == "1" and start.isdecimal():
            return pd.Series(int(start) + np.arange(count))
        match = re.fullmatch(r"(\d{4})[:.](\d\d?)", start)
        if match and frequency in _PERIODS:
            month = (int(match[2]) - 1) * 12 // int(frequency) + 1
            return pd.Series(pd.period_range(f"{match[1]}-{month:02d}", periods=count, freq=_PERIODS[frequency]))
    return pd.Series(np.arange(1, count + 1))


def read_gretl_file(file: IO[bytes], source: str, options: ReadOptions) -> Table:
    """Read a gretl .gdt file as a table, with the observations' labels or dates in a last column, obs."""
    root = ElementTree.parse(file).getroot()
    names = [clean_name(variable.get("name")) for variable in root.iterfind("variables/variable")]
    observations = root.findall("observations/obs")
    rows = [(observation.text or "").split() for observation in observations]
    if any(len(row) != len(names) for row in rows):
        raise UserError("an observation has too few or too many values. Save it again in gretl.")
    strings = {
        node.get("owner"): [text.replace('\\"', '"') for text in re.findall(r'"((?:\\"|[^"])*)"', node.text or "")]
        for node in root.iterfind("string-tables/valstrings")
    }

    def cells(j: int) -> pd.Series:
        if j == len(names):
            return _observation_names(root, [observation.get("label") for observation in observations])
        values = pd.Series([np.nan if row[j] == "NA" else float(row[j]) for row in rows])
        if names[j] not in strings:
            return values
        return pd.Series(pd.Categorical.from_codes(values.fillna(0).astype(int) - 1, strings[names[j]]))

    def read(wanted: Sequence[int]) -> list[pd.Series]:
        return [cells(j) for j in wanted]

    return Table(source, [*names, "obs"], len(rows), read, options, index_columns={len(names)})
