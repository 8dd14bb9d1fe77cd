"""Ramsey's RESET: do powers of the fitted values add to the model?"""

from dataclasses import dataclass

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.nulls.distributions import ChiSquare, F
from sim.regression.design import shared
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form
from sim.regression.orthogonal import dot, extend_by_powers, project, residualise

Powers = tuple[int, ...]


@dataclass(frozen=True)
class _Augmented:
    """The regression of the residuals u on W, an orthonormal basis of what the powers add to X."""

    w: Array
    score: Array  # W'u
    residuals: Array
    added: Array
    df: Array
    undefined: dict[str, Array]


@shared
def _augmented(fit: Fit, powers: Powers) -> _Augmented:
    w, added = extend_by_powers(fit.basis, fit.centred_fitted, powers)
    spread = dot(fit.centred_fitted, fit.centred_fitted)
    flat = spread <= np.maximum(fit.noise_floor, 1e-24 * fit.ssr)
    undefined = {
        "powers of the fitted values add nothing to the regressors": flat | (added == 0),
        TOO_FEW_ROWS: fit.df <= added,
    }
    u = fit.residuals
    return _Augmented(w, project(w, u), residualise(w, u), added, fit.df - added, undefined)


def reset(fit: Fit, *, powers: Powers = (2, 3, 4)) -> Outcome:
    a = _augmented(fit, powers)
    statistic = (dot(a.score, a.score) / a.added) / (dot(a.residuals, a.residuals) / a.df)
    return Outcome(statistic, F(a.added, a.df), undefined=a.undefined)


def reset_wald(fit: Fit, *, powers: Powers = (2, 3, 4)) -> Outcome:
    a = _augmented(fit, powers)
    statistic = inverse_form(gram(a.w, a.residuals**2), a.score) / a.added
    return Outcome(statistic, F(a.added, a.df), undefined=a.undefined)


def reset_lm(fit: Fit, *, powers: Powers = (2, 3, 4)) -> Outcome:
    a = _augmented(fit, powers)
    statistic = inverse_form(gram(a.w, fit.residuals**2), a.score) * a.df / fit.df
    return Outcome(statistic, ChiSquare(a.added), undefined=a.undefined)
