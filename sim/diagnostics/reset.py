"""Ramsey's RESET: do powers of the fitted values add to the model?"""

from dataclasses import dataclass
from typing import Annotated

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.declaration import FORM, declare
from sim.diagnostics.plumbing.options import Option, is_set
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.nulls.distributions import ChiSquare, F
from sim.regression.design import count_true
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE
from sim.regression.orthogonal import dot, extend_by_powers, least_squares, row_mean, squares_by_row
from sim.validation import is_whole

POWERS = Option(
    "The powers of the fitted values",
    "distinct whole numbers from 2 to 10",
    lambda value: is_set(value, lambda power: is_whole(power, 2, 10)),
    is_list=True,
)
Powers = Annotated[tuple[int, ...], POWERS]

Se = Annotated[
    str, Option("`hc3` divides v by 1 − h, of the regression with the powers", choices=("hc0", "hc3"), unsaid=("hc0",))
]


@dataclass(frozen=True)
class _Augmented:
    """RESET's auxiliary regression: the residuals u on W, an orthonormal basis of what the powers add to X."""

    w: Array
    score: Array  # W'u
    residuals: Array
    ssr: Array
    added: Array  # the rank of W
    df: Array
    undefined: dict[str, Array]


def _basis_of_powers(fit: Fit, powers: Powers) -> tuple[Array, Array, Array]:
    """An orthonormal basis W of what the powers of the fitted values add to X, and the rank of W.

    The third result is the sum of squares of the centred fitted values, which shows whether they vary at all.
    """
    scale = fit.design.scale
    if scale is None and fit.design.effects is None:
        return *extend_by_powers(fit.basis, fit.centred_fitted, powers), dot(fit.centred_fitted, fit.centred_fitted)
    f = fit.fitted if scale is None else fit.fitted / scale
    f = f - row_mean(f)[:, None]
    power = f.copy() if scale is None else f * scale
    fitted_ss, columns = dot(power, power), np.empty((len(f), len(powers), fit.n))
    f /= np.sqrt(dot(f, f) / fit.n)[:, None]
    for degree in range(2, max(powers) + 1):  # by products, since NumPy's general power is many times slower
        power *= f
        if degree in powers:
            columns[:, sorted(powers).index(degree)] = power
    w, kept = fit.design.beyond(columns)
    return w, count_true(kept), fitted_ss


def added_by_powers(fit: Fit, powers: Powers) -> Array:
    """An orthonormal basis of what the `powers` of the fitted values add to the regressors."""
    return _augmented(fit, powers).w


@shared
def _augmented(fit: Fit, powers: Powers) -> _Augmented:
    """Run RESET's auxiliary regression, of the residuals on the `powers` of the fitted values and the regressors."""
    w, added, fitted_ss = _basis_of_powers(fit, powers)
    constant_fit = fitted_ss <= np.maximum(fit.noise_floor, 1e-24 * fit.ssr)
    undefined = {
        "powers of the fitted values add nothing to the regressors": constant_fit | (added == 0),
        TOO_FEW_ROWS: fit.df <= added,
    }
    score, residuals, ssr = least_squares(w, fit.residuals)
    return _Augmented(w, score, residuals, ssr, added, fit.df - added, undefined)


@declare("RESET", FORM, in_battery=True, with_effects=True)
def reset(fit: Fit, *, powers: Powers = (2, 3, 4)) -> Outcome:
    """The F test of adding P powers of f to the model.

    Null: F(P, m − P)
    Source: Ramsey 1969
    R: `resettest(power = 2:4)`
    gretl: `reset` (powers 2 and 3)
    Stata: `estat ovtest`
    statsmodels: `linear_reset(power=4, use_f=True)`
    """
    a = _augmented(fit, powers)
    statistic = (dot(a.score, a.score) / a.added) / (a.ssr / a.df)
    return Outcome(statistic, F(a.added, a.df), undefined=a.undefined)


@declare("Robust Wald RESET", FORM, errors="heteroscedastic", with_effects=True)
def reset_wald(fit: Fit, *, powers: Powers = (2, 3, 4), se: Se = "hc0") -> Outcome:
    """c'[W' diag(v²) W]⁻¹c / P. W is the residuals of the P powers on X, c = W'u, and v the residuals of u on W.

    Null: F(P, m − P)
    Source: Long & Trivedi 1992
    R: `waldtest` with `vcovHC(, "HC0")` or `"HC3"`
    statsmodels: `linear_reset(cov_type="HC0")`
    """
    a = _augmented(fit, powers)
    v, undefined = a.residuals, a.undefined
    if se == "hc3":
        added_leverage = squares_by_row(a.w)
        one_minus_h = 1 - fit.design.leverage - added_leverage
        v = v / np.where(one_minus_h > FULL_LEVERAGE, one_minus_h, np.inf)
        fits_one_row = ((one_minus_h <= FULL_LEVERAGE) & (added_leverage > FULL_LEVERAGE)).any(axis=1)
        undefined = undefined | {"the powers fit one row exactly, so its variance cannot be estimated": fits_one_row}
    # The floor keeps the statistic large but finite where the powers fit exactly.
    variances = np.maximum(v**2, fit.rounding[:, None] ** 2)
    return Outcome(inverse_form(gram(a.w, variances), a.score) / a.added, F(a.added, a.df), undefined=undefined)


@declare("Robust LM RESET", FORM, errors="heteroscedastic", in_battery=True, with_effects=True)
def reset_lm(fit: Fit, *, powers: Powers = (2, 3, 4)) -> Outcome:
    """c'[W' diag(u²) W]⁻¹c (m − P) / m. W is the residuals of the P powers on X, and c = W'u.

    Null: χ²(P)
    Source: Long & Trivedi 1992
    """
    a = _augmented(fit, powers)
    statistic = inverse_form(gram(a.w, fit.residuals**2), a.score) * a.df / fit.df
    return Outcome(statistic, ChiSquare(a.added), undefined=a.undefined)
