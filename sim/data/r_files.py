"""Reading the tables in R's .rds and .RData files, with their columns interpreted as in R."""

from contextlib import suppress
from datetime import UTC, tzinfo
from typing import IO, Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from dateutil.tz import tzlocal

from sim.data.archives import choose_table
from sim.data.frames import from_frame
from sim.data.options import ReadOptions
from sim.data.r_objects import RObject, read_r_object
from sim.data.table import Table
from sim.errors import UserError


def _zone(column: RObject) -> tzinfo:
    """The time zone of an R date-time column: as in R, the machine's if none is named, and UTC if it is unknown."""
    name = next(iter(column.attribute("tzone")), "")
    with suppress(KeyError, ValueError, OSError):
        return ZoneInfo(name) if name else tzlocal()
    return UTC


def _from_unix_time(seconds: np.ndarray) -> pd.DatetimeIndex:
    """The timestamps that lie `seconds` after the start of 1970, with NaT for a missing or enormous value."""
    microseconds = np.where(np.abs(seconds) < 1e11, seconds * 1e6, np.nan).round()
    return pd.DatetimeIndex(np.datetime64(0, "us") + microseconds.astype("timedelta64[us]"))


def _from_posixlt(column: RObject, rows: int) -> pd.DatetimeIndex:
    """The timestamps in an R POSIXlt column, which is a list of their years, months and so on."""
    second, minute, hour, day, month, year, is_dst = (
        np.resize(column.members[name].values, rows) for name in ("sec", "min", "hour", "mday", "mon", "year", "isdst")
    )
    months = 12 * (year - 70) + month
    days = (
        np.nan_to_num(months).astype(np.int64).astype("datetime64[M]").astype("datetime64[D]").astype(float) + day - 1
    )
    local = _from_unix_time(np.where(np.isnan(months), np.nan, ((24 * days + hour) * 60 + minute) * 60 + second))
    return local.tz_localize(_zone(column), ambiguous=is_dst > 0, nonexistent="shift_forward")


def _factor(column: RObject) -> pd.Categorical:
    """An R factor as a pandas Categorical. A level that is NA, as addNA() makes it, is an ordinary category."""
    labels = np.array(["<NA>" if level is None else level for level in column.attribute("levels")], dtype=object)
    places, levels = pd.factorize(labels)
    codes = np.append(-1, places)[np.nan_to_num(column.values).astype(int)]
    return pd.Categorical.from_codes(codes, levels, ordered="ordered" in column.attribute("class"))


def _cells(column: RObject, rows: int) -> Any:
    """An R column's values for pandas, or None unless it has one value for each row.

    A matrix of one column, such as scale() makes, is accepted.
    """
    classes, values = column.attribute("class"), column.values
    if "POSIXlt" in classes:
        return _from_posixlt(column, rows)
    if not isinstance(values, np.ndarray) or len(values) != rows:
        return None
    if values.dtype == object:
        return pd.array(values, dtype=pd.StringDtype())
    if "factor" in classes:
        return _factor(column)
    if "Date" in classes:
        return _from_unix_time(86_400 * values)
    if "POSIXct" in classes:
        return _from_unix_time(values).tz_localize(UTC).tz_convert(_zone(column))
    if "integer64" in classes:
        return pd.arrays.IntegerArray(values.view(np.int64), values.view(np.int64) == -(2**63))
    if "haven_labelled_spss" in classes:
        low, high = column.attribute("na_range") or (np.inf, np.inf)
        return np.where(
            np.isin(values, column.attribute("na_values")) | (low <= values) & (values <= high), np.nan, values
        )
    return values


def _is_data_frame(item: RObject) -> bool:
    return "data.frame" in item.attribute("class") and isinstance(item.values, list)


def _is_table(item: RObject) -> bool:
    """Whether an R object is a data frame, a time series or a matrix with dimnames."""
    dimensions = len(item.attribute("dim"))
    is_matrix = dimensions == 2 and "dimnames" in item.attributes
    is_series = dimensions <= 2 and "tsp" in item.attributes
    return _is_data_frame(item) or (isinstance(item.values, np.ndarray) and (is_matrix or is_series))


def _names_columns_and_index(item: RObject) -> tuple[list[Any], list[RObject], pd.Index]:
    """The column names, the columns and the row index of an R data frame, matrix or time series."""
    if _is_data_frame(item):
        names, columns, row_names = item.attribute("names"), item.values, item.attribute("row.names")
        is_compact = len(row_names) == 2 and row_names[0] != row_names[0]  # stored as NA and minus the count
        rows = int(abs(row_names[1])) if is_compact else len(row_names)
    else:
        rows = int(next(iter(item.attribute("dim")), len(item.values)))
        columns = [RObject(values) for values in item.values.reshape(-1, rows or 1)]
        row_names, names = (
            [] if axis.values is None else list(axis.values) for axis in item.attribute("dimnames") or [RObject()] * 2
        )
        names = names or (["x"] if "dim" not in item.attributes else [])
    names = names or list(range(len(columns)))
    if "tsp" in item.attributes:
        start, _, frequency = item.attribute("tsp")
        return names, columns, pd.Index(start + np.arange(rows) / frequency, name="time")
    has_names = bool(row_names) and isinstance(row_names[0], str)
    return names, columns, pd.Index(row_names, name="rownames") if has_names else pd.RangeIndex(rows)


def _table(item: RObject, source: str, options: ReadOptions) -> Table:
    """An R data frame, matrix or time series as a `Table`. A repeated name x becomes x.1, as in R."""
    names, columns, index = _names_columns_and_index(item)
    cells: dict[str, Any] = {}
    remarks, unreadable = {}, {}
    for j, (given, column) in enumerate(zip(map(str, names), columns, strict=True)):
        name, count = given, 0
        while name in cells or (count and name in names):
            name, count = f"{given}.{count + 1}", count + 1
        if count:
            remarks[list(cells).index(given)] = f"names several columns. As in R, it is the first; '{name}' is another."
        cells[name] = _cells(column, len(index))
        if cells[name] is None:
            unreadable[j] = "is a list or a matrix, not one value for each row. In R, make plain columns of it."
    table = from_frame(pd.DataFrame(cells, index=index), source, options)
    table.remarks, table.unreadable = remarks, unreadable
    return table


def read_r_file(file: IO[bytes], source: str, options: ReadOptions) -> Table:
    """Read the data frame, matrix or time series in an .rds or .RData file. The option sheet picks among several."""
    content = read_r_object(file.read(), options.encoding)
    objects = {"": content} if _is_table(content) else content.members
    tables = [name for name, item in objects.items() if _is_table(item)]
    if not tables:
        raise UserError("it holds no data frame. In R, save one with saveRDS(as.data.frame(x), file).")
    frames = [name for name in tables if _is_data_frame(objects[name])]
    chosen = choose_table(frames or tables, tables, options.sheet, "data frame")
    table = _table(objects[chosen], source, options)
    if len(tables) > 1 and options.sheet is None:
        table.note(f"The data frame {chosen} is read; the option sheet chooses a matrix or time series instead.")
    return table
