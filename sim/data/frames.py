"""Tables whose columns have types: DataFrames of pandas, polars and Arrow, and Parquet and Feather files."""

from collections.abc import Callable, Sequence
from typing import IO, Any

import pandas as pd
import pyarrow as pa

from sim.data.options import ReadOptions
from sim.data.table import Table
from sim.data.text import clean_name


def from_frame(frame: pd.DataFrame, source: str, options: ReadOptions) -> Table:
    """A pandas DataFrame as a `Table`, with the named levels of its index as extra columns at the end."""
    width = frame.shape[1]
    levels = [level for level, name in enumerate(frame.index.names) if name is not None]
    names = [clean_name(name) for name in (*frame.columns, *(frame.index.names[level] for level in levels))]

    def cells(j: int) -> pd.Series:
        values = frame.iloc[:, j] if j < width else pd.Series(frame.index.get_level_values(levels[j - width]))
        return values.reset_index(drop=True)

    table = Table(source, names, len(frame), lambda wanted: [cells(j) for j in wanted], options)
    table.index_columns = set(range(width, len(names)))
    return table


def as_pandas(data: Any) -> Any:
    """A table or column of polars, Arrow or a similar library converted to pandas. Anything else is unchanged."""
    if isinstance(data, pd.DataFrame | pd.Series):
        return data
    import narwhals

    if isinstance(data, pa.RecordBatch | pa.Array):
        return data.to_pandas()
    wrapped = narwhals.from_native(data, pass_through=True, allow_series=True)
    if isinstance(wrapped, narwhals.LazyFrame):
        wrapped = wrapped.collect()
    return wrapped.to_pandas() if isinstance(wrapped, narwhals.DataFrame | narwhals.Series) else data


def _from_arrow_file(
    schema: pa.Schema, rows: int, read: Callable[[list[str]], pd.DataFrame], source: str, options: ReadOptions
) -> Table:
    """A `Table` for a Parquet or Feather file, whose columns are fetched by `read` on demand.

    A pandas index comes first. pandas stores it among the columns or, if it is a range, in the schema alone.
    """
    indexes = (schema.pandas_metadata or {}).get("index_columns", [])
    ranges = {index["name"]: index for index in indexes if isinstance(index, dict) and index["name"] is not None}
    stored = [name for name in schema.names if not name.startswith("__index_level_")]
    names = [*ranges, *(name for name in stored if name in indexes), *(n for n in stored if n not in indexes)]

    def cells(name: str, frame: pd.DataFrame) -> pd.Series:
        if name in ranges:
            return pd.Series(range(ranges[name]["start"], ranges[name]["stop"], ranges[name]["step"]))
        return frame[name]

    def read_columns(wanted: Sequence[int]) -> list[pd.Series]:
        frame = read([names[j] for j in wanted if names[j] not in ranges])
        return [cells(names[j], frame) for j in wanted]

    return Table(source, [clean_name(name) for name in names], rows, read_columns, options)


def _to_pandas(table: pa.Table) -> pd.DataFrame:
    return table.to_pandas(ignore_metadata=True, use_threads=False)


def _register_periods() -> None:
    """Register pandas' period type with pyarrow, which pandas does only when it first converts a period."""
    pa.array(pd.period_range("2000", periods=1, freq="Y").array)


def read_parquet(file: IO[bytes], source: str, options: ReadOptions) -> Table:
    """Open a Parquet file as a table whose columns are read on demand."""
    import pyarrow.parquet

    _register_periods()
    parquet = pyarrow.parquet.ParquetFile(file, pre_buffer=False)

    def read(names: list[str]) -> pd.DataFrame:
        return _to_pandas(parquet.read(names, use_threads=False))

    return _from_arrow_file(parquet.schema_arrow, parquet.metadata.num_rows, read, source, options)


def read_feather(file: IO[bytes], source: str, options: ReadOptions) -> Table:
    """Open a Feather file, of version 1 or 2, as a table whose columns are read on demand."""
    import pyarrow.feather

    def read(names: list[str] | None) -> pa.Table:
        file.seek(0)
        return pyarrow.feather.read_table(file, columns=names, use_threads=False)

    _register_periods()
    # Only version 2 has a schema that can be read by itself.
    is_version_1 = file.read(4) == b"FEA1"
    schema = read(None).schema if is_version_1 else pa.ipc.open_file(file).schema
    rows = read(schema.names[:1]).num_rows
    return _from_arrow_file(schema, rows, lambda names: _to_pandas(read(names)), source, options)
