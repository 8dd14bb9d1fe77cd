"""Movshuk's worked example on the OECD countries: Table 5 and Chart 1."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy import special

from sim.diagnostics.outliers import normal_deviate
from sim.diagnostics.plumbing.configured import configure
from sim.locations import DATA_STRUCTURES
from sim.nulls.order_statistics import exact_weights, expected_values
from sim.papers.scorecard import Score, combined_se, parameters, printed, score
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.lts import coverage, lts_residuals
from sim.regression.search import forward_search, searched_residuals
from sim.report.sheet import Sheet
from sim.report.style import COLOURS, finish, panel_grid
from sim.report.tables import ReportTable

TESTS = ("zeta", "w0", "w0_prime", "w0_double_prime")
OUR_DRAWS, THEIR_DRAWS = 9999, 999
_CHART = "Chart 1. Sorted recursive residuals of the OECD regression against normal order statistics"


def oecd_fit() -> tuple[Fit, pd.Series]:
    """The least squares fit of Mankiw, Romer and Weil's growth regression for the OECD, and the countries' names."""
    data = pd.read_csv(DATA_STRUCTURES / "movshuk" / "mrw_oecd.csv")
    shares = [data["invest"] / 100, data["pop_growth"] / 100 + 0.05, data["school"] / 100]
    x = np.vstack([np.ones(len(data)), np.log(shares)])
    return Fit(Design(x[None]), np.log(data["gdp85"].to_numpy())[None]), data["country"]


def _with_adjusted_intercept(residuals: np.ndarray, h: int) -> np.ndarray:
    """Least trimmed squares (LTS) residuals, shifted by the intercept that is best for coverage `h`.

    The paper prints them with the intercept refitted in this way. No test statistic here depends on it.
    """
    windows = np.lib.stride_tricks.sliding_window_view(np.sort(residuals), h)
    return residuals - windows[windows.var(axis=1).argmin()].mean()


def _by_country(fit: Fit, countries: pd.Series) -> pd.DataFrame:
    """Each country's LTS residual, recursive residual and t statistic, in the order of the forward search."""
    search, h = forward_search(fit, "all"), coverage(fit.n, fit.k)
    order, t = search.order[0], np.abs(search.t[0])
    lts = np.abs(_with_adjusted_intercept(lts_residuals(fit, "all")[0], h))[order]
    columns = {
        "abs_lts_residual": lts,
        "lts_rank": lts.round(9).argsort(kind="stable").argsort() + 1,
        "recursive_residual": searched_residuals(fit, "all")[0],
        "abs_t": t,
        "df": search.df,
        "two_tail_probability": 2 * special.stdtr(search.df, -t),
        "z_hill": normal_deviate(t, search.df),
    }
    padded = {name: np.r_[[np.nan] * (fit.n - len(values)), values] for name, values in columns.items()}
    return pd.DataFrame(padded, index=countries[order])


def example(seed: int) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, float]]:
    """The numbers of Movshuk's OECD example: values by country, values by rank of recursive residual, and statistics.

    `seed` fixes the draws behind the Monte Carlo p-values.
    """
    fit, countries = oecd_fit()
    w, m, a = np.sort(searched_residuals(fit, "all")[0]), expected_values(fit.df), exact_weights(fit.df)
    statistics = {"sum_w_squared": w @ w, "sigma_ols": m @ w / (m @ m), "sigma_gls": a @ w / (a @ m)}
    for test in TESTS:
        values = configure(test, {"sets": "all", "draws": OUR_DRAWS}).apply(fit, lambda _: np.random.default_rng(seed))
        statistics |= {test: values.statistic[0], f"p_{test}": values.p_value[0]}
    by_rank = pd.DataFrame({"sorted_recursive_residual": w, "m": m, "a": a}, index=range(1, len(w) + 1))
    return _by_country(fit, countries), by_rank, statistics


def _chart(by_country: pd.DataFrame, by_rank: pd.DataFrame, slope: float) -> Figure:
    """Movshuk's Chart 1: the sorted recursive residuals against expected normal order statistics."""
    figure, panels = panel_grid(1, 1)
    axes, m, w = panels[0, 0], by_rank["m"].to_numpy(), by_rank["sorted_recursive_residual"].to_numpy()
    legend = {
        "Countries": axes.plot(m, w, "o", color=COLOURS[0])[0],
        f"Least squares line, slope {slope:.3f}": axes.plot(m, slope * m, color=COLOURS[1], linewidth=1)[0],
    }
    names = by_country["recursive_residual"].dropna().sort_values().index
    for j in (0, 1, 2, -1):
        offset, side = ((-6, 2), "right") if j < 0 else ((6, -8), "left")
        axes.annotate(names[j], (m[j], w[j]), offset, textcoords="offset points", ha=side, fontsize=8)
    axes.set(xlabel="Expected normal order statistic m", ylabel="Sorted recursive residual w")
    return finish(figure, _CHART, "Data: Mankiw, Romer and Weil (1992).", legend)


def _table(by_country: pd.DataFrame, by_rank: pd.DataFrame, statistics: dict[str, float]) -> ReportTable:
    """Movshuk's Table 5 with our values: a row for each country, and the test statistics in the note."""

    def text(value: Any) -> str:
        if np.isnan(value):
            return ""
        return f"{value:.0f}" if value == round(value) else f"{value:.6f}"

    values = by_country.reset_index(drop=True).join(by_rank.set_axis(range(len(by_country))[-len(by_rank) :]))
    rows = [[country, *map(text, row)] for country, row in zip(by_country.index, values.to_numpy(), strict=True)]
    header = ["Country", "|LTS residual|", "LTS rank", "w", "|t|", "df", "Two-tail p", "z", "Sorted w", "m", "a"]
    found = ", ".join(f"{test} = {statistics[test]:.5f} (p = {statistics[f'p_{test}']:.3f})" for test in TESTS)
    note = f"{found}. P-values are Barnard's, from {OUR_DRAWS:,} draws. The last three columns are by rank."
    return ReportTable("Table 5. The OECD growth regression, in the order of the forward search", header, rows, note)


def assess(sheet: Sheet, seed: int) -> list[Score]:
    """Add Movshuk's Table 5 and Chart 1 to the sheet, and return the scores of the OECD example's printed numbers."""
    by_country, by_rank, statistics = example(seed)
    sheet.add_table("table_5", _table(by_country, by_rank, statistics))
    sheet.add_figure("chart_1", _CHART, _chart(by_country, by_rank, statistics["sigma_ols"]))
    scores = []
    for row in printed("movshuk_example"):
        keys, quantity, se, note = parameters(row), row["test"], 0.0, ""
        tolerance = float(row["tolerance"]) if row["tolerance"] else None
        if "country" in keys:
            ours = by_country.loc[keys["country"], quantity]
            lts = by_country["abs_lts_residual"]
            ties = np.isclose(lts, lts[keys["country"]]).sum()
            if quantity == "lts_rank" and ties > 1:
                tolerance, note = ties - 1, f"{ties} rows tie."
        else:
            ours = by_rank.loc[int(keys["position"]), quantity] if "position" in keys else statistics[quantity]
        if quantity.startswith("p_"):
            se = combined_se(float(row["published"]), THEIR_DRAWS, ours, OUR_DRAWS)
        scores.append(score("movshuk", row, ours, se, tolerance=tolerance, note=note))
    return scores
