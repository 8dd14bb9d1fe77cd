"""Not a test: how far an estimator falls from the true coefficients."""

import numpy as np

from sim.diagnostics.plumbing.outcome import Outcome
from sim.regression.design import Undefined
from sim.regression.elemental import Sets
from sim.regression.fit import Fit
from sim.regression.lts import lts_residuals
from sim.regression.orthogonal import project
from sim.regression.search import forward_search


def estimation_error(
    fit: Fit, *, estimator: str = "ols", truth: float | tuple[float, ...] = 1, sets: Sets = "auto"
) -> Outcome:
    """The sum of squared errors of the coefficients. `lts_ols` is OLS on the rows that LTS keeps."""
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
