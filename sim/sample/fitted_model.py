"""Builds a `Sample` from a statsmodels result, with its weights, its clusters and its kind of standard error."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sim.data.files import refuse_line_options
from sim.data.frames import from_frame
from sim.data.options import ReadOptions
from sim.errors import UserError
from sim.formula.model import Model, refuse_oversize
from sim.sample.inputs import row_names
from sim.sample.sample import Sample, assemble
from sim.sample.structure import Roles, read_structure


@dataclass(frozen=True)
class Covariance:
    """The covariance estimator of a statsmodels fit, expressed as the options of `sim.check`."""

    se: str | None = None
    lags: int | None = None
    groups: np.ndarray | None = None


def is_fitted_model(data: Any) -> bool:
    """Whether `data` looks like a statsmodels result, judged without importing statsmodels."""
    return hasattr(getattr(data, "model", None), "exog")


def covariance_of_fit(results: Any) -> Covariance | None:
    """The covariance estimator that a statsmodels result was fitted with, or None if `sim` has no equivalent."""
    kind, settings = getattr(results, "cov_type", "nonrobust").lower(), getattr(results, "cov_kwds", {})
    if kind == "nonrobust":
        return Covariance()
    if kind in ("hc0", "hc1", "hc2", "hc3"):
        return Covariance(kind)
    if kind == "hac" and getattr(settings.get("weights_func"), "__name__", "") == "weights_bartlett":
        return Covariance("newey_west", settings["maxlags"])
    if kind == "cluster" and np.size(settings["groups"]) == len(results.model.endog):
        return Covariance("cr1" if settings.get("use_correction", True) else "cr0", None, np.ravel(settings["groups"]))
    if kind == "cluster-crv3" and np.size(settings["groups"]) == len(results.model.endog):
        return Covariance("cr3", None, np.ravel(settings["groups"]))
    return None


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


def _with_roles_of_fit(roles: Roles, results: Any, used: np.ndarray, rows: int) -> Roles:
    """Add a statsmodels fit's weights and clusters to `roles`, unless the user gave others.

    `used` has the positions of the fitted rows among all `rows` of the data.
    """

    def for_every_row(values: Any) -> np.ndarray:
        return pd.Series(values, used).reindex(range(rows)).to_numpy()

    covariance, weights = covariance_of_fit(results), np.broadcast_to(results.model.weights, len(used))
    if roles.weights is None and (weights != 1).any():
        roles = replace(roles, weights=for_every_row(weights))
    if roles.cluster is None and covariance and covariance.groups is not None:
        roles = replace(roles, cluster=for_every_row(covariance.groups))
    return roles


def from_statsmodels(results: Any, roles: Roles, options: ReadOptions) -> Sample:
    """Build a `Sample` from a statsmodels OLS or WLS result, numbering the rows as in the user's data."""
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
    if covariance_of_fit(results) is None:
        table.note(
            f"The fit's own covariance ({results.cov_type}) is not used. Only HC0 to HC3, clusters of one kind and "
            "HAC with Bartlett's weights are; each standard error here is as labelled."
        )
    if getattr(results, "cov_type", "").lower() == "hac" and results.cov_kwds.get("use_correction"):
        table.note("Newey-West errors here lack the fit's small-sample factor, the root of n / (n - k).")
    structure = read_structure(_with_roles_of_fit(roles, results, used, len(columns)), table, index)
    fitted = Model(str(description), columns, missing, _sources(model))
    return assemble(fitted, row_names(table, index), structure, table.notes)
