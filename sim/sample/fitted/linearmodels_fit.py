"""Builds a `Sample` from a fit of linearmodels' `PanelOLS` or `PooledOLS`.

A result has no public way to its clusters, kernel or `other_effects`, so private attributes are read for those.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from sim.data.frames import from_frame
from sim.data.options import ReadOptions
from sim.errors import UserError
from sim.formula.absorbed import as_groups
from sim.formula.matrix import refuse_oversize
from sim.formula.model import Model
from sim.sample.fitted.covariance import WITHOUT_FACTOR, Covariance, FittedModel
from sim.sample.inputs import row_names
from sim.sample.roles import Roles
from sim.sample.sample import assemble
from sim.sample.structure import read_structure


def _named(groups: np.ndarray, index: pd.DataFrame) -> Any:
    """The name of the column of the panel's `index` that forms the same groups, or else the groups themselves."""
    for name, column in index.items():
        if column.nunique() == len(np.unique(groups)) == len(set(zip(column, groups, strict=True))):
            return name
    return groups


def _covariance(results: Any, index: pd.DataFrame) -> Covariance:
    estimator, (units, times) = results._deferred_cov.__self__, index.columns
    covariance = Covariance(units=units, times=times)
    if estimator.name == "Unadjusted":
        return covariance
    if estimator.name == "Robust":
        return replace(covariance, se="hc1")
    if estimator.name == "Clustered":
        ways = np.reshape(estimator._clusters, (len(index), -1)).T
        if len(np.unique(ways[0])) == len(index):  # no clusters were named
            return replace(covariance, se="hc1")
        note = "cr1 here counts the effects as fixest does, so it can differ a little from the fit's clustered errors."
        return replace(covariance, se="cr1", clusters=[_named(way, index) for way in ways], note=note)
    if (
        estimator.name == "Driscoll-Kraay"
        and estimator._kernel in ("bartlett", "newey-west")
        and estimator._bw % 1 == 0
    ):
        note = WITHOUT_FACTOR.format("Driscoll-Kraay")
        return replace(covariance, se="driscoll_kraay", lags=int(estimator._bw), note=note)
    return replace(covariance, unusable=" ".join(filter(None, [estimator.name, getattr(estimator, "_kernel", "")])))


def from_linearmodels(results: Any, roles: Roles, options: ReadOptions) -> FittedModel:
    """Build the sample and covariance of a linearmodels fit, whose entities and times are the sample's panel."""
    model = results.model
    if type(model).__name__ not in ("PanelOLS", "PooledOLS"):
        raise UserError(f"These tests are for least squares, not {type(model).__name__}. Pass PanelOLS(...).fit().")
    y, x = model.dependent.dataframe, model.exog.dataframe
    refuse_oversize(*x.shape)
    index = y.index.to_frame(
        index=False, name=[name or usual for name, usual in zip(y.index.names, ["entity", "time"], strict=True)]
    )
    index.columns = index.columns.astype(str)
    columns = pd.concat([y, x], axis=1).reset_index(drop=True)
    table = from_frame(index.join(columns.drop(columns=index.columns, errors="ignore")), "The model's data", options)
    wanted = [getattr(model, f"{kind}_effects", False) for kind in ("entity", "time")]
    factors = {name: table.groups(name)[0] for name, is_wanted in zip(index.columns, wanted, strict=True) if is_wanted}
    if getattr(model, "other_effects", False):
        factors |= {str(name): codes.to_numpy(float) for name, codes in model._other_effect_cats.dataframe.items()}
    covariance, weights = _covariance(results, index), np.ravel(model.weights.values2d)
    if roles.weights is None and np.ptp(weights) > 0:
        roles = replace(roles, weights=weights)
    description = f"{y.columns[0]} on {', '.join(map(str, x.columns))}" + (
        f" | {' + '.join(factors)}" if factors else ""
    )
    absorbed = [as_groups(name, [codes]) for name, codes in factors.items()]
    fitted = Model(description, columns, {}, list(map(str, x.columns)), absorbed)
    structure = read_structure(covariance.added_to(roles), table, None, str(y.columns[0]))
    return FittedModel.of(assemble(fitted, row_names(table, y.index), structure, table.notes), covariance)
