"""The squared error of an estimator of the coefficients, declared as a test so that studies can record it."""

from typing import Annotated

import numpy as np

from sim.diagnostics.plumbing.declaration import ESTIMATION, declare
from sim.diagnostics.plumbing.options import Option, Sets, one_or_more_numbers
from sim.diagnostics.plumbing.outcome import Outcome
from sim.regression.design import Undefined
from sim.regression.fit import Fit
from sim.regression.lts import lts_residuals
from sim.regression.orthogonal import project
from sim.regression.search import forward_search

Estimator = Annotated[str, Option("`lts_ols` is OLS on the rows that LTS keeps", choices=("ols", "lts", "lts_ols"))]
Truth = Annotated[
    float | tuple[float, ...],
    one_or_more_numbers("The true coefficients, the constant's first", "a number, or one for each coefficient"),
]


@declare("Squared error of the coefficients", ESTIMATION)
def estimation_error(fit: Fit, *, estimator: Estimator = "ols", truth: Truth = 1, sets: Sets = "auto") -> Outcome:
    """No test: the summed squared error of the estimated coefficients.

    Null: None is known
    Source: As in Movshuk 2002
    """
    if fit.k < fit.design.x.shape[1]:
        raise Undefined("a regressor is aliased, so the coefficients are not identified")
    if np.size(truth) not in (1, fit.k):
        raise Undefined(f"truth must have one value, or {fit.k} with the constant's first")
    residuals = fit.residuals
    if estimator != "ols":
        residuals = lts_residuals(fit, sets) if estimator == "lts" else forward_search(fit, sets).subset_residuals
    triangle = fit.basis @ fit.design.x.transpose(0, 2, 1)
    coefficients = np.linalg.solve(triangle, project(fit.basis, fit.y - residuals)[:, :, None])[:, :, 0]
    return Outcome(((coefficients - np.array(truth)) ** 2).sum(axis=1), None)
