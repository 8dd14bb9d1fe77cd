"""Builds a `Sample` from a file or DataFrame with a formula, or from arrays."""

import os
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.data.files import read_table, refuse_line_options
from sim.data.frames import as_pandas, from_frame
from sim.data.options import ReadOptions
from sim.data.table import Table
from sim.errors import UserError
from sim.formula.matrix import refuse_oversize
from sim.formula.model import CONSTANT, Model, build_model, read_formula
from sim.sample.roles import Roles
from sim.sample.sample import Sample, assemble
from sim.sample.structure import read_structure


def _row_labels(table: Table) -> pd.Series | None:
    """The table's first column if it gives each row a distinct name with a letter in it, and otherwise None."""
    if table.first_row and not any(map(str.isalpha, table.first_row[0])):
        return None  # the first row settles it, which saves a pass over the file
    try:
        first = table.cells(0)
        if not first.head(20).astype(str).str.contains(r"[^\W\d_]").all():
            return None
        labels = None if pd.api.types.is_numeric_dtype(first) else first.astype(str).str.strip()
    except ValueError:  # the column is not in the model, so it may hold anything
        return None
    return labels if labels is not None and labels.str.contains(r"[^\W\d_]").all() and labels.is_unique else None


def row_names(table: Table, index: pd.Index | None) -> pd.DataFrame:
    """A frame that identifies each row by its number `row` from 1 and, if known, its `line` in the file and `label`."""
    rows = pd.DataFrame({"row": np.arange(1, len(table) + 1)})
    if table.lines is not None:
        rows["line"] = table.lines
    if index is not None and not index.equals(pd.RangeIndex(len(table))):
        rows["label"] = list(map(str, index))
    elif (labels := _row_labels(table)) is not None:
        rows["label"] = labels
    return rows


def from_formula(data: Any, formula: str, roles: Roles, options: ReadOptions) -> Sample:
    """Build a `Sample` by evaluating a formula on a DataFrame or on the file at a path."""
    if isinstance(data, str | os.PathLike):
        table, index = read_table(Path(data).expanduser(), options), None
    else:
        refuse_line_options(options)
        try:
            frame = pd.DataFrame(as_pandas(data))
        except (ValueError, TypeError):
            raise UserError("With a formula, the data must be a DataFrame or the path of a file.") from None
        table, index = from_frame(frame, "The data", options), frame.index
    specification = read_formula(formula, table)
    response = specification.formula.response.label
    structure = read_structure(roles, table, index, response, has_lags=specification.has_lags)
    model = build_model(specification, table, structure.ordering, structure.panel, structure.unusable)
    return assemble(model, row_names(table, index), structure, table.notes)


def _as_frame(values: Any, name: str) -> pd.DataFrame:
    """Convert the user's y or X to a DataFrame, naming an array's columns y or x1, x2 and so on."""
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


def from_arrays(y: Any, x: Any, roles: Roles, options: ReadOptions, *, constant: bool) -> Sample:
    """Build a `Sample` from a response and a matrix of regressors. With `constant`, one is added if `x` has none."""
    refuse_line_options(options)
    y, x = as_pandas(y), as_pandas(x)
    response, regressors = _as_frame(y, "y"), _as_frame(x, "x1")
    if response.shape != (len(regressors), 1):
        raise UserError(f"y has the shape {np.shape(y)} and X {np.shape(x)}. They must be (n,) and (n, k).")
    labelled = [given.index for given in (y, x) if isinstance(given, pd.DataFrame | pd.Series)]
    if len(labelled) == 2 and not labelled[0].equals(labelled[1]):
        raise UserError("y and X have different indexes. Align them first.")
    refuse_oversize(*regressors.shape)
    frame = pd.concat([response.reset_index(drop=True), regressors.reset_index(drop=True)], axis=1)
    if not frame.columns.astype(str).is_unique:
        frame.columns = ["y", *(f"x{j + 1}" for j in range(regressors.shape[1]))]
    table = from_frame(frame, "The data", options)
    columns = pd.DataFrame({name: table.numeric(name) for name in table.names})
    missing = {f"{name} is missing": values.isna().to_numpy() for name, values in columns.items()}
    if constant and not any(column.nunique() == 1 and column.any() for _, column in columns.iloc[:, 1:].items()):
        columns.insert(1, CONSTANT, 1.0, allow_duplicates=True)
    description = f"{table.names[0]} on {', '.join(columns.columns[1:])}"
    index = labelled[0] if labelled else None
    model = Model(description, columns, missing, list(columns.columns[1:]))
    return assemble(model, row_names(table, index), read_structure(roles, table, index, table.names[0]), table.notes)
