"""Coefficients with ordinary and robust standard errors, and the regression's overall statistics."""

import numpy as np
import pandas as pd
from scipy import special
from scipy.linalg import solve_triangular

from sim.diagnostics.heteroscedasticity import breusch_pagan
from sim.diagnostics.normality import skewness_and_kurtosis
from sim.formula.sample import Sample
from sim.nulls.distributions import F
from sim.regression.fit import Fit
from sim.regression.gram import gram, inverse_form
from sim.regression.orthogonal import project

VIF_FLAGS = (4, 10)


def _robust_errors(fit: Fit, weights: np.ndarray) -> dict[str, np.ndarray]:
    """HC0 to HC3, where each coefficient is `weights` times y."""
    squares, room = fit.residuals[0] ** 2, 1 - fit.design.leverage[0]
    # A row of leverage 1 has no residual: HC2 and HC3 are undefined for the coefficients that lean on it.
    alone, influence = room < 1e-10, weights**2
    undefined = influence[:, alone].sum(axis=1) > 1e-16 * influence.sum(axis=1)
    room = np.where(alone, np.inf, room)
    errors = [
        np.sqrt(influence @ (squares * factor)) for factor in (1, np.divide(fit.n, fit.df), 1 / room, 1 / room**2)
    ]
    return {f"se_hc{j}": np.where(undefined & (j > 1), np.nan, own) for j, own in enumerate(errors)}


def coefficient_table(sample: Sample, fit: Fit) -> pd.DataFrame:
    """A row for each term. An aliased term has no numbers."""
    kept = fit.design.kept[0]
    x, q = sample.x[kept], fit.basis[0]
    inverse = solve_triangular(q @ x.T, np.eye(fit.k))
    estimate, unscaled = inverse @ fit.coordinates[0], (inverse**2).sum(axis=1)
    table = pd.DataFrame({"estimate": estimate, "se": np.sqrt(unscaled * fit.ssr[0] / fit.df)})
    table = table.assign(**_robust_errors(fit, inverse @ q))
    if fit.df == 0 or fit.perfect[0]:
        table.iloc[:, 1:] = np.nan
    for t, p_value, se in [("t", "p_value", "se"), ("t_hc0", "p_hc0", "se_hc0")]:
        table[t] = estimate / table[se]
        table[p_value] = 2 * special.stdtr(fit.df, -table[t].abs())
    spread = x - x.mean(axis=1, keepdims=True) if sample.constant else x
    table["vif"] = unscaled * (spread**2).sum(axis=1)
    if sample.constant:
        table.loc[0, "vif"] = np.nan
    table = table.set_axis(np.flatnonzero(kept)).reindex(range(len(kept)))
    table.insert(0, "term", sample.terms)
    flags = [next((f"over {flag}" for flag in VIF_FLAGS[::-1] if vif > flag), None) for vif in table["vif"]]
    return table.assign(vif_flag=flags, aliased=~kept)


def overall_statistics(fit: Fit) -> dict[str, float]:
    """R² and the F tests are of the slopes if the model has a constant, and of all coefficients if not."""
    slopes = fit.design.with_constant[0][:, 1 : fit.k] if fit.design.spans_constant[0] else fit.basis
    count, coordinates = slopes.shape[1], project(slopes, fit.y)
    explained, variance = float((coordinates**2).sum()), fit.ssr[0] / fit.df
    tests = np.array([explained / variance, inverse_form(gram(slopes, fit.residuals**2), coordinates)[0]]) / count
    p_values = F(count, fit.df).upper(tests)
    skewness, kurtosis = skewness_and_kurtosis(fit)
    from_residuals = {
        "sigma": np.sqrt(variance),
        "f": tests[0],
        "f_p_value": p_values[0],
        "robust_f": tests[1],
        "robust_f_p_value": p_values[1],
        "skewness": skewness[0],
        "kurtosis": kurtosis[0],
        "variance_r2": breusch_pagan(fit).statistic[0] / fit.n,
    }
    known = {name: np.nan if fit.perfect[0] else float(value) for name, value in from_residuals.items()}
    return {"r2": float(explained / (explained + fit.ssr[0])), "df_model": count, "df_residual": fit.df, **known}
