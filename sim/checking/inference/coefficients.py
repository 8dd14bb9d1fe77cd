"""Coefficients with ordinary and robust standard errors, and the regression's overall statistics."""

import numpy as np
import pandas as pd
from scipy import special

from sim.checking.model.regression import Regression
from sim.diagnostics.heteroscedasticity import breusch_pagan
from sim.diagnostics.normality import skewness_and_kurtosis
from sim.nulls.distributions import F
from sim.regression.design import Undefined
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form
from sim.regression.inference.contrasts import Contrasts
from sim.regression.inference.ols import with_ols_residuals
from sim.regression.inference.sandwich import Sandwich
from sim.regression.inference.standard_errors.kind import Grouping
from sim.regression.orthogonal import orthonormalise, project

VIF_FLAGS = (4, 10)


def _robust_errors(fit: Fit, weights: np.ndarray, undefined: np.ndarray) -> dict[str, np.ndarray]:
    """The HC0 to HC3 standard errors of the coefficients, each of which is a row of `weights` times y.

    HC2 and HC3 are NaN where `undefined` marks a coefficient that rests on a row of leverage 1: they divide by zero.
    """
    design, squares, errors = fit.design, fit.residuals[0] ** 2, {}
    # All coefficients at once: their own weights stand in for orthonormal directions, as no covariance is wanted.
    estimate = with_ols_residuals(design, Contrasts(weights[None], np.eye(fit.k)[None], np.ones(1, dtype=bool)))
    for name in ("hc0", "hc1", "hc2", "hc3"):
        try:
            sandwich = Sandwich.of(design, estimate, name, Grouping())
        except Undefined:  # there are no leverages
            errors[f"se_{name}"] = np.full(fit.k, np.nan)
            continue
        se = np.sqrt(sandwich.weights[0] ** 2 @ squares)
        errors[f"se_{name}"] = np.where(undefined & sandwich.kind.divides_by_leverage, np.nan, se)
    return errors


def centred_regressors(regression: Regression) -> np.ndarray:
    """The regressors that are not aliased, centred on their weighted means if the model has a constant.

    Any absorbed effects are taken out of them.
    """
    x, constant = regression.fit.design.within[0, regression.kept], regression.fit.basis[0, 0]
    return x - np.outer(x @ constant, constant) if regression.sample.constant else x


def coefficient_table(regression: Regression) -> pd.DataFrame:
    """A table of each term's estimate, ordinary and robust standard errors, t tests and variance inflation factor.

    An aliased term has a row without numbers.
    """
    sample, fit, rests_on_one_row = regression.sample, regression.fit, regression.rests_on_one_row
    kept, estimate, unscaled = fit.design.kept[0], regression.estimates, (regression.weights_on_y**2).sum(axis=1)
    table = pd.DataFrame({"estimate": estimate, "se": np.sqrt(unscaled * fit.ssr[0] / fit.df)})
    table = table.assign(**_robust_errors(fit, regression.weights_on_y, rests_on_one_row))
    if fit.df == 0 or fit.perfect[0]:
        table.iloc[:, 1:] = np.nan
    for t, p_value, se in [("t", "p_value", "se"), ("t_hc0", "p_hc0", "se_hc0")]:
        table[t] = estimate / table[se]
        table[p_value] = 2 * special.stdtr(fit.df, -table[t].abs())
    table.loc[rests_on_one_row, ["t_hc0", "p_hc0"]] = np.nan
    table["vif"] = unscaled * (centred_regressors(regression) ** 2).sum(axis=1)
    if sample.constant:
        table.loc[0, "vif"] = np.nan
    table = table.set_axis(np.flatnonzero(kept)).reindex(range(len(kept)))
    table.insert(0, "term", sample.terms)
    flags = [next((f"over {flag}" for flag in VIF_FLAGS[::-1] if vif > flag), None) for vif in table["vif"]]
    return table.assign(vif_flag=flags, aliased=~kept)


def overall_statistics(regression: Regression) -> dict[str, float]:
    """The statistics of the whole regression: R², the ordinary and robust F tests, and the residuals' moments.

    R² and the F tests are of the slopes if the model has a constant, and of all coefficients if not. Absorbed effects
    count in R², but not in the F tests or the within R².
    """
    fit = regression.fit
    with_constant, kept = orthonormalise(np.concatenate([regression.scale[None, None], fit.basis], axis=1))
    is_centred = bool(kept.sum() == fit.k)  # also where the constant is implicit, as with a full set of dummies
    slopes = with_constant[:, 1 : fit.k] if is_centred and not fit.design.effects else fit.basis
    count, coordinates = slopes.shape[1], project(slopes, fit.within)
    explained, variance = float((coordinates**2).sum()), fit.ssr[0] / fit.df
    f_ratios = np.array([explained / variance, inverse_form(gram(slopes, fit.residuals**2), coordinates)[0]]) / count
    if regression.rests_on_one_row.any():
        f_ratios[1] = np.nan
    p_values = F(count, fit.df).upper(f_ratios)
    skewness, kurtosis = skewness_and_kurtosis(fit)
    from_residuals = {
        "sigma": np.sqrt(variance),
        "f": f_ratios[0],
        "f_p_value": p_values[0],
        "robust_f": f_ratios[1],
        "robust_f_p_value": p_values[1],
        "skewness": skewness[0],
        "kurtosis": kurtosis[0],
        "variance_r2": breusch_pagan(fit).statistic[0] / fit.n,
    }
    known = {name: np.nan if fit.perfect[0] else float(value) for name, value in from_residuals.items()}
    r2 = float(explained / (explained + fit.ssr[0]))
    fits = {"r2": r2, "r2_centred": is_centred, "r2_within": np.nan}
    if fit.design.effects:
        fits = {"r2": float(1 - fit.ssr[0] / regression.total_ss), "r2_centred": True, "r2_within": r2}
    return {**fits, "df_model": count, "df_residual": fit.df, **known}
