"""Builds a `Sample` from a fit of pyfixest's `feols`, by reading its formula on the rows that it used.

pyfixest has no public way to a fit's formula, data or covariance, so private attributes are read. The check compares
its own sum of squares with the fit's, so that a change in their meaning cannot pass unseen.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from sim.data.options import ReadOptions
from sim.errors import UserError
from sim.sample.fitted.covariance import WITHOUT_FACTOR, Covariance, FittedModel
from sim.sample.inputs import from_formula
from sim.sample.roles import Roles

_BY_ROW = {"iid": None, "hetero": "hc1", "HC1": "hc1", "HC2": "hc2", "HC3": "hc3"}


def _covariance(fit: Any) -> Covariance:
    kind = fit._vcov_type_detail
    if kind in _BY_ROW:
        return Covariance(_BY_ROW[kind])
    if kind in ("CRV1", "CRV3") and len(fit._clustervar) <= 2:
        return Covariance("cr1" if kind == "CRV1" else "cr3", clusters=list(fit._clustervar))
    if kind in ("NW", "DK") and fit._time_id:
        se, name = ("newey_west", "Newey-West") if kind == "NW" else ("driscoll_kraay", "Driscoll-Kraay")
        return Covariance(se, fit._lag, units=fit._panel_id, times=fit._time_id, note=WITHOUT_FACTOR.format(name))
    return Covariance(unusable=str(kind))


def from_pyfixest(fit: Any, roles: Roles, options: ReadOptions) -> FittedModel:
    """Build the sample and covariance of a pyfixest fit. Anything but one least squares fit raises `UserError`."""
    if getattr(fit, "_method", None) != "feols" or fit._is_iv:
        raise UserError("These tests are for one least squares fit. Pass a result of feols, without instruments.")
    if fit._weights_name and fit._weights_type != "aweights":
        raise UserError("Frequency weights stand for repeated rows. Repeat those rows, and fit without weights.")
    if getattr(fit, "_data", None) is None:
        raise UserError("A pyfixest result must still hold its data. Fit it without lean, or pass the data instead.")
    covariance, weights = _covariance(fit), fit._weights_name
    own_roles = covariance.added_to(replace(roles, weights=weights if roles.weights is None else roles.weights))
    sample = from_formula(fit._data, fit._fml, own_roles, options)
    if left_out := len(fit._na_index):
        note = f"pyfixest had left out {left_out:,} of the rows. The others' labels are their positions, from 0."
        sample = replace(sample, notes=[*sample.notes, note])
    ssr = float(np.sum(np.ravel(fit.resid()) ** 2 * (fit._data[weights].to_numpy() if weights else 1)))
    # The user's own options may change the fit, by its weights or by the rows in which they are missing.
    is_the_same_fit = roles.weights is None and (roles.are_unset or not sample.dropped)
    return FittedModel.of(sample, covariance, ssr if is_the_same_fit else None)
