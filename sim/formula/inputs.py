"""A `Sample` from whatever the user has: a file or DataFrame with a formula, arrays, or a statsmodels result."""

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
from sim.formula.model import CONSTANT, build_model, refuse_oversize
from sim.formula.ordering import Ordering, Panel, read_ordering, read_panel, within_units
from sim.formula.sample import Sample, assemble


def _order_of_tests(ordering: Ordering | None, panel: Panel | None, table: Table) -> Ordering | None:
    stacked = within_units(ordering, panel)
    if stacked is not ordering and panel:
        table.note(f"Tests that depend on the order take one {panel.name} after another, as a single series.")
    return stacked


def _ordering(order_by: Any, panel: Any, table: Table, index: pd.Index | None) -> Ordering | None:
    return _order_of_tests(read_ordering(order_by, table, index), read_panel(panel, table), table)


def _row_labels(table: Table) -> pd.Series | None:
    """The first column, if it gives each row a name."""
    if table.first_row and not any(map(str.isalpha, table.first_row[0])):
        return None  # without another pass over the file
    try:
        first = table.cells(0)
        if not first.head(20).astype(str).str.contains(r"[^\W\d_]").all():
            return None
        labels = None if pd.api.types.is_numeric_dtype(first) else first.astype(str).str.strip()
    except ValueError:  # it is not in the model, so it may hold anything
        return None
    return labels if labels is not None and labels.str.contains(r"[^\W\d_]").all() and labels.is_unique else None


def _rows(table: Table, index: pd.Index | None) -> pd.DataFrame:
    rows = pd.DataFrame({"row": np.arange(1, len(table) + 1)})
    if table.lines is not None:
        rows["line"] = table.lines
    if index is not None and not index.equals(pd.RangeIndex(len(table))):
        rows["label"] = list(map(str, index))
    elif (labels := _row_labels(table)) is not None:
        rows["label"] = labels
    return rows


def from_formula(data: Any, formula: str, order_by: Any, panel: Any, options: ReadOptions) -> Sample:
    if isinstance(data, str | os.PathLike):
        table, index = read_table(Path(data).expanduser(), options), None
    else:
        refuse_line_options(options)
        try:
            frame = pd.DataFrame(as_pandas(data))
        except (ValueError, TypeError):
            raise UserError("With a formula, the data must be a DataFrame or the path of a file.") from None
        table, index = from_frame(frame, "The data", options), frame.index
    ordering, units = read_ordering(order_by, table, index), read_panel(panel, table)
    model = build_model(table, formula, ordering, units)
    ordering = _order_of_tests(ordering, units, table)
    return assemble(model.description, model.columns, _rows(table, index), ordering, model.unusable, table.notes)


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


def from_arrays(y: Any, x: Any, order_by: Any, panel: Any, options: ReadOptions, *, constant: bool) -> Sample:
    refuse_line_options(options)
    y, x = as_pandas(y), as_pandas(x)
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
    rows, ordering = _rows(table, index), _ordering(order_by, panel, table, index)
    return assemble(description, columns, rows, ordering, missing, table.notes)


def _refuse_other_estimators(results: Any) -> None:
    model = results.model
    if "OLS" not in [kind.__name__ for kind in type(model).__mro__] or not hasattr(results, "resid"):
        kind = "a penalised fit" if type(model).__name__ == "OLS" else type(model).__name__
        raise UserError(f"These tests are for ordinary least squares, not {kind}. Pass OLS(...).fit().")
    if model.exog is None:
        raise UserError("A statsmodels result must still hold its data. Pass the data instead.")
    # A refit after the lasso, or a constrained fit, has the type of an ordinary one.
    least_squares = model.exog @ (np.linalg.pinv(model.exog, rcond=1e-15) @ model.endog)
    excess = np.sum((model.endog - model.exog @ np.asarray(results.params)) ** 2) - np.sum(
        (model.endog - least_squares) ** 2
    )
    if getattr(results, "regularized", False) or excess > 1e-8 * np.sum((model.endog - model.endog.mean()) ** 2) > 0:
        raise UserError(
            "This is a penalised or constrained fit, not least squares on all its columns. Pass OLS(...).fit() on "
            "the columns that you mean."
        )


def from_statsmodels(results: Any, order_by: Any, panel: Any, options: ReadOptions) -> Sample:
    _refuse_other_estimators(results)
    refuse_line_options(options)
    if options.na:
        raise UserError("A statsmodels result takes no option na. Pass the data instead.")
    model = results.model
    columns = pd.DataFrame(np.c_[model.endog, model.exog], columns=[model.endog_names, *model.exog_names])
    refuse_oversize(len(columns), len(model.exog_names))
    # Put back the rows that statsmodels dropped, so that row numbers are those of the user's data.
    gaps = list(getattr(model.data, "missing_row_idx", None) or [])
    used = np.delete(np.arange(len(columns) + len(gaps)), gaps)
    columns = columns.set_axis(used).reindex(range(len(used) + len(gaps)))
    frame, labels = getattr(model.data, "frame", ()), model.data.row_labels
    source = frame if isinstance(frame, pd.DataFrame) and len(frame) == len(columns) else columns
    table = from_frame(source, "The model's data", options)
    index = None if gaps else labels
    if source is frame:
        index = source.index
    description = getattr(model, "formula", None) or f"{model.endog_names} on {', '.join(model.exog_names)}"
    missing = {"statsmodels found a missing value": np.isin(np.arange(len(columns)), gaps)}
    if (covariance := getattr(results, "cov_type", "nonrobust")) != "nonrobust":
        table.note(f"The fit's own covariance ({covariance}) is not used: each standard error here is as labelled.")
    ordering = _ordering(order_by, panel, table, index)
    return assemble(str(description), columns, _rows(table, index), ordering, missing, table.notes)
