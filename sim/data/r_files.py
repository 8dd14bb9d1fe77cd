"""R's .rds and .RData files, read by rdata. No code in them is run."""

import warnings
from collections.abc import Mapping
from typing import IO, Any

import numpy as np
import pandas as pd
from dateutil.tz import tzlocal

from sim.data.archives import choose_table
from sim.data.frames import from_frame
from sim.data.options import ReadOptions
from sim.data.table import Table
from sim.errors import UserError


def _floats(values: Any) -> np.ndarray:
    return np.ma.filled(np.ma.asarray(values, dtype=float), np.nan)


def _time_series(values: Any, attributes: Mapping[str, Any]) -> pd.DataFrame:
    """With its times, in years, as the index `time`."""
    frame = _as_frame(values) if np.ndim(values) == 2 else pd.DataFrame({"x": _floats(values)})
    assert frame is not None
    start, _, frequency = attributes["tsp"]
    return frame.set_axis(pd.Index(start + np.arange(len(frame)) / frequency, name="time"))


def _moments(seconds: Any, attributes: Mapping[str, Any]) -> pd.DatetimeIndex:
    """In their own time zone or, as in R, in the machine's."""
    zone = str(attributes.get("tzone", [""])[0])
    return pd.to_datetime(_floats(seconds), unit="s", utc=True).tz_convert(zone or tzlocal())


def _without_spss_codes(values: Any, attributes: Mapping[str, Any]) -> Any:
    if np.asarray(values).dtype.kind not in "if":
        return values
    values, (low, high) = _floats(values), attributes.get("na_range", (np.inf, np.inf))
    is_code = np.isin(values, attributes.get("na_values", [])) | ((low <= values) & (values <= high))
    return np.where(is_code, np.nan, values)


_CLASSES: dict[Any, Any] = {
    "Date": lambda days, _: pd.to_datetime(_floats(days), unit="D"),
    "POSIXct": _moments,
    "haven_labelled_spss": _without_spss_codes,
    "integer64": lambda bits, _: (
        pd.Series(np.asarray(bits, np.float64).view(np.int64), dtype="Int64").replace(-(2**63), pd.NA).array
    ),
    "ts": _time_series,
}


def _as_frame(value: Any) -> pd.DataFrame | None:
    if isinstance(value, pd.DataFrame):
        return value
    if hasattr(value, "to_pandas") and value.ndim == 2:  # a matrix with names
        return value.to_pandas().rename_axis(index=None, columns=None)
    return None


def _data_frame(columns: Mapping[str, Any], attributes: Mapping[str, Any]) -> pd.DataFrame:
    """A column may be a time series or a matrix of one column, as scale() makes it."""
    from rdata.conversion import DEFAULT_CLASS_MAP

    flat = {}
    for name, values in columns.items():
        if len(getattr(values, "shape", ())) != 2:
            flat[name] = values
        elif values.shape[1] == 1:
            flat[name] = np.asarray(values)[:, 0]
    return DEFAULT_CLASS_MAP["data.frame"](flat, attributes)


def read_r_file(file: IO[bytes], source: str, options: ReadOptions) -> Table:
    import rdata

    content = file.read()
    is_workspace = content.startswith(b"RD")
    with warnings.catch_warnings(action="ignore"):  # of classes, such as a tibble's, that add nothing here
        parsed = rdata.parser.parse_data(content, extension=".rda" if is_workspace else ".rds")
        classes = dict(rdata.conversion.DEFAULT_CLASS_MAP) | _CLASSES | {"data.frame": _data_frame}
        objects = rdata.conversion.convert(parsed, classes, default_encoding=options.encoding or "utf-8")
    named = objects if isinstance(objects, dict) else {"": objects}
    frames = {str(name): _as_frame(value) for name, value in named.items()}
    names = [name for name, frame in frames.items() if frame is not None]
    if not names:
        raise UserError("it holds no data frame. In R, save one with saveRDS(as.data.frame(x), file).")
    frame = frames[choose_table(names, names, options.sheet, "data frame")]
    assert frame is not None
    if pd.api.types.infer_dtype(frame.index) == "string":
        frame = frame.rename_axis("rownames")
    return from_frame(frame, source, options)
