"""The J test of non-nested models: do a rival model's fitted values explain this model's residuals?"""

from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np

from sim.diagnostics.plumbing.declaration import RIVALS, declare
from sim.diagnostics.plumbing.options import Tail, optional_names
from sim.diagnostics.plumbing.outcome import Outcome
from sim.nulls.distributions import StudentT
from sim.regression.columns import Column, basis_of, not_finite
from sim.regression.fit import Fit
from sim.regression.orthogonal import combine, dot, project, residualise

Rival = Annotated[
    tuple[Column, ...] | None,
    optional_names("The rival's regressors. It has a constant if the model has", "a list of variables or expressions"),
]


def _lacks_a_rival(options: Mapping[str, Any]) -> str | None:
    """The error message for a J test whose options name no rival regressors, or None if they name some."""
    return None if options["rival"] else "list the rival model's regressors, as in 'rival: [log(x)]'"


@declare("J test against a rival model", RIVALS, conflict=_lacks_a_rival)
def j_test(fit: Fit, *, rival: Rival = None, tail: Tail = "two-sided") -> Outcome:
    """The t ratio of the rival's fitted values, added to the model.

    Null: t(m − 1), asymptotically
    Source: Davidson & MacKinnon 1981
    R: `jtest`
    statsmodels: `compare_j`
    """
    assert rival
    basis, slopes = basis_of(fit, rival, fit.design.constant)
    coordinates = project(basis, fit.y)
    if fit.design.constant:
        coordinates[:, 0] = 0.0
    added = residualise(fit.basis, combine(basis, coordinates))
    added_ss = dot(added, added)
    score = dot(added, fit.residuals) / np.sqrt(added_ss)
    undefined = {
        **not_finite(rival, slopes),
        "the rival's fitted values add nothing to the model": added_ss <= 1e-18 * dot(coordinates, coordinates),
        "with the rival's fitted values the fit is perfect": fit.ssr - score**2 <= 1e-13 * fit.ssr,
    }
    return Outcome(score / np.sqrt((fit.ssr - score**2) / (fit.df - 1)), StudentT(fit.df - 1), tail, undefined)
