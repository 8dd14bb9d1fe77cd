"""Builds a `Sample` from a statsmodels result, with its weights, its clusters and its kind of standard error."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sim.data.frames import from_frame
from sim.data.options import ReadOptions
from sim.errors import UserError
from sim.formula.matrix import refuse_oversize
from sim.formula.model import Model
from sim.sample.fitted.covariance import WITHOUT_FACTOR, Covariance, FittedModel
from sim.sample.inputs import row_names
from sim.sample.roles import Roles
from sim.sample.sample import assemble
from sim.sample.structure import read_structure

_CLUSTERED = {"cluster": "cr1", "cluster-crv3": "cr3", "cluster-jk": "cr3"}


def _covariance(results: Any, for_every_row: Callable[[Any], np.ndarray]) -> Covariance:
    """The covariance estimator of a statsmodels result. `for_every_row` fills in the rows that it dropped."""
    name, settings = getattr(results, "cov_type", "nonrobust"), getattr(results, "cov_kwds", {})
    kind, rows = name.lower().replace("nw-", "hac-"), len(results.model.endog)
    if kind == "nonrobust":
        return Covariance()
    if kind in ("hc0", "hc1", "hc2", "hc3"):
        return Covariance(kind)
    if kind in _CLUSTERED and np.size(settings["groups"]) in (rows, 2 * rows):
        ways = list(map(for_every_row, np.reshape(np.asarray(settings["groups"]), (rows, -1)).T))
        se = _CLUSTERED[kind] if kind != "cluster" or settings.get("use_correction", True) else "cr0"
        note = f"Two-way {se} here is not statsmodels' formula, so it can differ a little from the fit's errors."
        return Covariance(se, clusters=ways, note=note if ways[1:] and se != "cr0" else "")
    if getattr(settings.get("weights_func"), "__name__", "") != "weights_bartlett":
        return Covariance(unusable=name)
    se, words = ("driscoll_kraay", "Driscoll-Kraay") if kind == "hac-groupsum" else ("newey_west", "Newey-West")
    found = Covariance(se, settings["maxlags"], note=WITHOUT_FACTOR.format(words) if settings["use_correction"] else "")
    times, groups = (None if settings.get(key) is None else np.asarray(settings[key]) for key in ("time", "groups"))
    if kind == "hac-panel" and groups is not None:
        return replace(found, units=for_every_row(groups), times="row" if times is None else for_every_row(times))
    if kind == "hac-panel" and times is not None:  # as in statsmodels, a unit ends where time runs back
        return replace(
            found, units=for_every_row(np.cumsum(np.r_[0, times[1:] < times[:-1]])), times=for_every_row(times)
        )
    return found if times is None else replace(found, times=for_every_row(times))


def _refuse_other_estimators(results: Any) -> None:
    """Raise a `UserError` unless the result is an unpenalised, unconstrained OLS or WLS fit that holds its data."""
    model = results.model
    if "WLS" not in [kind.__name__ for kind in type(model).__mro__] or not hasattr(results, "resid"):
        kind = "a penalised fit" if type(model).__name__ in ("OLS", "WLS") else type(model).__name__
        raise UserError(f"These tests are for least squares, not {kind}. Pass OLS(...).fit() or WLS(...).fit().")
    if model.exog is None:
        raise UserError("A statsmodels result must still hold its data. Pass the data instead.")
    # A refit after the lasso, or a constrained fit, has the type of an ordinary one.
    x, y = model.wexog, model.wendog
    least_squares = x @ (np.linalg.pinv(x, rcond=1e-15) @ y)
    excess = np.sum((y - x @ np.asarray(results.params)) ** 2) - np.sum((y - least_squares) ** 2)
    if getattr(results, "regularized", False) or excess > 1e-8 * np.sum((y - y.mean()) ** 2) > 0:
        raise UserError(
            "This is a penalised or constrained fit, not least squares on all its columns. Pass OLS(...).fit() on "
            "the columns that you mean."
        )


def _sources(model: Any) -> list[str]:
    """The formula term behind each column of a statsmodels design matrix, or without a formula the column's name."""
    sources = list(model.exog_names)
    spec = getattr(model.data, "model_spec", None) or getattr(model.data, "design_info", None)
    for term, columns in (getattr(spec, "term_name_slices", None) or getattr(spec, "term_slices", {})).items():
        sources[columns] = [str(term)] * len(sources[columns])
    return sources


def from_statsmodels(results: Any, roles: Roles, options: ReadOptions) -> FittedModel:
    """Build the sample and covariance of a statsmodels OLS or WLS result, numbering the rows as in the user's data."""
    _refuse_other_estimators(results)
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

    def for_every_row(values: Any) -> np.ndarray:
        return pd.Series(values, used).reindex(range(len(columns))).to_numpy()

    covariance, weights = _covariance(results, for_every_row), np.broadcast_to(model.weights, len(used))
    if roles.weights is None and (weights != 1).any():
        roles = replace(roles, weights=for_every_row(weights))
    structure = read_structure(covariance.added_to(roles), table, index, str(model.endog_names))
    fitted = Model(str(description), columns, missing, _sources(model))
    return FittedModel.of(assemble(fitted, row_names(table, index), structure, table.notes), covariance)
