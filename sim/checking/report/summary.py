"""The report's summary lines about the sample and the fit."""

import pandas as pd

from sim.checking.analysis import Analysis
from sim.checking.words import and_list, p_is


def rows_used(analysis: Analysis) -> str:
    """A sentence on how many rows were used, how many were dropped and why, and what was absorbed."""
    reasons = "; ".join(f"{reason} in {len(rows):,}" for reason, rows in analysis.regression.sample.dropped.items())
    dropped = f"{analysis.dropped:,} dropped ({reasons})" if reasons else "none dropped"
    effects = and_list([f"{row['factor']} ({row['levels']:,} levels)" for row in analysis.absorbed])
    return f"{analysis.regression.fit.n:,} rows used, {dropped}." + (f" Absorbed: {effects}." if effects else "")


def fit_statistics(analysis: Analysis) -> list[str]:
    """The report's lines on the whole fit: R², the F tests and the residuals' moments."""
    lines, o = [], analysis.overall
    if pd.notna(o["f"]):
        df = f"F({o['df_model']}, {o['df_residual']})"
        r2 = "R²" if o["r2_centred"] else "Uncentred R² (no constant)"
        within = f"; within the effects, {o['r2_within']:.6g}" if analysis.absorbed else ""
        lines.append(f"{r2} = {o['r2']:.6g}{within}. {df} = {o['f']:.6g}, {p_is(o['f_p_value'])}.")
        if pd.notna(o["robust_f"]):
            lines[0] += f" Robust (HC0) F = {o['robust_f']:.7g}, {p_is(o['robust_f_p_value'])}."
        if analysis.regression.groups or analysis.regression.in_time:
            lines[0] += " F tests take the errors to be uncorrelated."
    if pd.notna(o["sigma"]):
        residuals = "Weighted residuals" if analysis.regression.sample.structure.weights else "Residuals"
        lines.append(f"{residuals}: sd {o['sigma']:.5g}, skewness {o['skewness']:.3f}, kurtosis {o['kurtosis']:.3f}.")
    return lines
