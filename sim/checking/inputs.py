"""A `Sample` from whatever the user has: a file or DataFrame with a formula, arrays, or a statsmodels result."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.checking.formula import ALONG_ROWS, model_columns
from sim.checking.sample import CONSTANT, Ordering, Sample, assemble, refuse_oversize
from sim.data.files import read_table
from sim.data.frames import from_frame
from sim.data.options import ReadOptions
from sim.data.table import Table
from sim.errors import UserError


def _ordering(order_by: Any, table: Table, index: pd.Index | None = None) -> Ordering | None:
    if order_by is None:
        return None
    if not isinstance(order_by, str):
        if np.shape(order_by) != (len(table),):
            raise UserError(f"order_by must be a column's name, or {len(table):,} values: one for each row.")
        if isinstance(order_by, pd.Series) and index is not None and not order_by.index.equals(index):
            raise UserError("order_by and the data have different indexes. Align them first.")
        given = from_frame(pd.DataFrame({"the given values": np.asarray(order_by)}), "order_by", table.options)
        return _ordering(given.names[0], given)
    name = order_by.removeprefix("-")
    if name in ("row", "fitted") and name not in table.names:
        return Ordering(order_by, np.arange(float(len(table))) if order_by == "-row" else None)
    values = table.column(name)
    if values.dtype == "category" and (values.cat.ordered or pd.api.types.is_numeric_dtype(values.cat.categories)):
        values = values.rank() if values.cat.ordered else values.astype(float)
    elif pd.api.types.is_datetime64_any_dtype(values):
        values = values.rank()
    elif not pd.api.types.is_float_dtype(values):
        raise UserError(f"Cannot order by '{name}': it holds words. Use numbers or ISO dates, or order by row.")
    # A column that is itself called row must not be taken for the file's order.
    return Ordering(order_by + " (the column)" * (name == "row"), values.to_numpy())


def _rows(table: Table, index: pd.Index | None) -> pd.DataFrame:
    rows = pd.DataFrame({"row": np.arange(1, len(table) + 1)})
    if table.lines is not None:
        rows["line"] = table.lines
    if index is not None and not index.equals(pd.RangeIndex(len(table))):
        rows["label"] = list(map(str, index))
    elif not pd.api.types.is_numeric_dtype(first := table.cells(0)):
        labels = first.astype(str).str.strip()
        if labels.is_unique and labels.str.contains(r"[^\W\d_]").all():
            rows["label"] = labels
    return rows


def from_formula(data: Any, formula: str, order_by: Any, options: ReadOptions) -> Sample:
    if isinstance(data, str | os.PathLike):
        table, index = read_table(Path(data).expanduser(), options), None
    else:
        try:
            frame = pd.DataFrame(data)
        except (ValueError, TypeError):
            raise UserError("With a formula, the data must be a DataFrame or the path of a file.") from None
        table, index = from_frame(frame, "The data", options), frame.index
    columns, missing = model_columns(table, formula)
    ordering = _ordering(order_by, table, index)
    if ordering and ordering.key is not None and ALONG_ROWS.search(formula):
        steps = np.diff(ordering.key) * (-1 if ordering.name.startswith("-") else 1)
        if (steps < 0).any():
            raise UserError(
                f"A lag follows the rows as they stand, which are not in order of {ordering.name}. Sort them."
            )
    return assemble(formula, columns, _rows(table, index), ordering, missing, table.notes)


def _numbers(values: Any, name: str) -> pd.DataFrame:
    if isinstance(values, pd.DataFrame | pd.Series):
        return pd.DataFrame(values.rename(values.name or name) if isinstance(values, pd.Series) else values)
    try:
        array = np.ma.filled(values.astype(float), np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
    except ValueError:
        raise UserError("The rows of an array differ in length. Give each the same columns.") from None
    if array.ndim not in (1, 2) or len(array) == 0:
        raise UserError(f"{name} must be an array with a row for each observation. For a DataFrame, give a formula.")
    array = array.reshape(len(array), -1)
    return pd.DataFrame(
        array, columns=["y"] if name == "y" and array.shape[1] == 1 else [f"x{j + 1}" for j in range(array.shape[1])]
    )


def from_arrays(y: Any, x: Any, order_by: Any, options: ReadOptions, *, constant: bool) -> Sample:
    response, regressors = _numbers(y, "y"), _numbers(x, "x1")
    if response.shape != (len(regressors), 1):
        raise UserError(f"y has the shape {np.shape(y)} and X {np.shape(x)}. They must be (n,) and (n, k).")
    labelled = [own.index for own in (y, x) if isinstance(own, pd.DataFrame | pd.Series)]
    if len(labelled) == 2 and not labelled[0].equals(labelled[1]):
        raise UserError("y and X have different indexes. Align them first.")
    refuse_oversize(*regressors.shape)
    frame = pd.concat([response.reset_index(drop=True), regressors.reset_index(drop=True)], axis=1)
    if not frame.columns.astype(str).is_unique:
        frame.columns = ["y", *(f"x{j + 1}" for j in range(regressors.shape[1]))]
    table = from_frame(frame, "The data", options)
    columns = pd.DataFrame({name: table.numeric(name) for name in table.names})
    missing = {f"{name} is missing": values.isna().to_numpy() for name, values in columns.items()}
    if constant and not any(own.nunique() == 1 and own.any() for _, own in columns.iloc[:, 1:].items()):
        columns.insert(1, CONSTANT, 1.0, allow_duplicates=True)
    description = f"{table.names[0]} on {', '.join(columns.columns[1:])}"
    index = labelled[0] if labelled else None
    rows, ordering = _rows(table, index), _ordering(order_by, table, index)
    return assemble(description, columns, rows, ordering, missing, table.notes)


def from_statsmodels(results: Any, order_by: Any, options: ReadOptions) -> Sample:
    model = results.model
    if "OLS" not in [kind.__name__ for kind in type(model).__mro__] or not hasattr(results, "resid"):
        raise UserError(f"These tests are for ordinary least squares, not {type(model).__name__}. Pass OLS(...).fit().")
    if model.exog is None or options.na:
        raise UserError("A statsmodels result must still hold its data, and takes no option na. Pass the data instead.")
    columns = pd.DataFrame(np.c_[model.endog, model.exog], columns=[model.endog_names, *model.exog_names])
    refuse_oversize(len(columns), len(model.exog_names))
    # Put back the rows that statsmodels dropped, so that row numbers are those of the user's data.
    gaps = list(getattr(model.data, "missing_row_idx", None) or [])
    used = np.delete(np.arange(len(columns) + len(gaps)), gaps)
    columns = columns.set_axis(used).reindex(range(len(used) + len(gaps)))
    frame, labels = getattr(model.data, "frame", ()), model.data.row_labels
    source = frame if isinstance(frame, pd.DataFrame) and len(frame) == len(columns) else columns
    table = from_frame(source, "The model's data", options)
    index = source.index if source is frame else labels if labels is not None and not gaps else None
    description = getattr(model, "formula", None) or f"{model.endog_names} on {', '.join(model.exog_names)}"
    missing = {"statsmodels found a missing value": np.isin(np.arange(len(columns)), gaps)}
    return assemble(
        str(description), columns, _rows(table, index), _ordering(order_by, table, index), missing, table.notes
    )
