"""The findings as sentences and tables, for the terminal, a notebook and the HTML page alike."""

from typing import Any

import pandas as pd

from sim.checking.findings import Findings
from sim.checking.power import ALTERNATIVES
from sim.report.labels import percent
from sim.report.tables import Table

_ROBUST_NULLS = {
    "heteroscedastic": "a wild bootstrap",
    "iid": "resampled residuals",
    "symmetric": "resampled residuals with random signs",
}
_POWER_HEADINGS = {
    "size": "size",
    "heteroscedasticity": "heterosc.",
    "heavy_tails": "tails",
    "skewness": "skew",
    "ar1": "AR(1)",
}


def _number(value: Any, digits: int = 6) -> str:
    return "" if pd.isna(value) else f"{value:.{digits}g}"


def _p(value: float) -> str:
    if pd.isna(value):
        return ""
    if value < 1e-300:
        return "<1e-300"
    return f"{value:.4f}" if value >= 1e-4 else f"{value:.1e}"


def opening(found: Findings) -> list[str]:
    reasons = "; ".join(f"{reason} in {len(rows):,}" for reason, rows in found.sample.dropped.items())
    dropped = f"{found.dropped:,} dropped ({reasons})" if reasons else "none dropped"
    lines, o = [f"{found.fit.n:,} rows used, {dropped}."], found.overall
    if pd.notna(o["f"]):
        df = f"F({o['df_model']}, {o['df_residual']})"
        lines.append(
            f"R² = {o['r2']:.6g}. {df} = {o['f']:.6g}, p = {_p(o['f_p_value'])}. "
            f"Robust (HC0) {df} = {o['robust_f']:.7g}, p = {_p(o['robust_f_p_value'])}."
        )
    if pd.notna(o["sigma"]):
        lines.append(f"Residuals: sd {o['sigma']:.5g}, skewness {o['skewness']:.3f}, kurtosis {o['kurtosis']:.3f}.")
    return lines + [f"Note: {note}" for note in found.notes]


def _coefficients(found: Findings) -> Table:
    def line(row: Any) -> list[str]:
        errors = (_number(getattr(row, name), 5) for name in ("se", "se_hc0", "se_hc1", "se_hc2", "se_hc3"))
        vif = _number(row.vif, 4) + (f" ({row.vif_flag})" if pd.notna(row.vif_flag) else "")
        return [row.term, "aliased" if row.aliased else _number(row.estimate), *errors, _p(row.p_hc0), vif]

    header = ["term", "estimate", "se", "HC0", "HC1", "HC2", "HC3", "p (HC0)", "VIF"]
    return Table("Coefficients", header, [line(row) for row in found.coefficients.itertuples()])


def _nulls(found: Findings) -> str:
    ran = found.tests[found.tests["reason"].isna()]
    robust = [
        f"{words} for {', '.join(ran.loc[ran['null_errors'] == errors, 'test'])}"
        for errors, words in _ROBUST_NULLS.items()
        if (ran["null_errors"] == errors).any()
    ]
    standing = (
        "with its lags of the response," if found.fit.design.rebuild else "exact for a pivotal statistic, and otherwise"
    )
    text = (
        f"p is the textbook p-value. Simulated p is from {found.draws:,} samples on your regressors (seed "
        f"{found.seed}), and adjusted p allows for all {len(ran)} tests; * marks those at most {found.alpha:g}. "
        f"The null is your fitted model with independent normal errors: {standing} a parametric bootstrap."
    )
    return text + (f" Robust tests keep their wider nulls, by {'; '.join(robust)}." if robust else "")


def _tests(found: Findings) -> Table:
    def marked(value: float) -> str:
        return _p(value) + ("*" if value <= found.alpha else " ")

    rows = []
    for question, tests in found.tests.groupby("question", sort=False):
        rows.append([str(question).upper(), *[""] * 6])
        for row in tests.itertuples():
            if pd.notna(row.reason):
                rows.append([row.test, f"{row.variant}. No result: {row.reason}", *[""] * 5])
                continue
            variant = f"{row.variant}; two-sided" if row.tail == "two-sided" else f"{row.variant}; {row.tail} tail"
            df = ", ".join(map(str, row.df or []))
            numbers = [_number(row.statistic), df, _p(row.p_value), marked(row.p_simulated), marked(row.p_adjusted)]
            rows.append([row.test, variant, *numbers])
    note = _nulls(found) + " Tests that name no row order do not depend on it."
    header = ["test", "variant", "statistic", "df", "p", "simulated", "adjusted"]
    return Table("Tests", header, rows, note if found.tests["reason"].isna().any() else "", 2)


def _power(power: pd.DataFrame, alpha: float) -> Table:
    rates = power.pivot(index="test", columns="against", values="rate").loc[
        power["test"].unique(), ["size", *ALTERNATIVES]
    ]
    rows = [[test, *("-" if pd.isna(rate) else f"{rate:.3f}" for rate in own)] for test, own in rates.iterrows()]
    meanings = "; ".join(f"{_POWER_HEADINGS.get(name, name)}: {own[0]}" for name, own in ALTERNATIVES.items())
    note = (
        "Size is how often the textbook p-value rejects a true model with normal errors. The rest is size-corrected "
        f"power, with z the standardised fitted value and sigma the residual sd: {meanings}. "
        f"{power['replications'].max():,} replications; standard errors are at most {power['mcse'].max():.3f}."
    )
    if failed := power["failed"].sum():
        note += f" {failed:,} undefined results are left out."
    header = ["test", *(_POWER_HEADINGS.get(name, name) for name in rates.columns)]
    return Table(f"Size and power on this design, at the {percent(alpha)} level", header, rows, note)


def tables(found: Findings) -> list[Table]:
    return [_coefficients(found), _tests(found), *([] if found.power is None else [_power(found.power, found.alpha)])]
