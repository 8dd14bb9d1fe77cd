"""Harvey & Collier's (1977) printed numbers scored against our results, and their three figures redrawn."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from sim.dgp.gaussian import normal_response
from sim.dgp.sampler import Sampler
from sim.nulls.distributions import FairCoin
from sim.papers.scorecard import STANDARD_ERRORS_ALLOWED, Score, combined_se, parameters, printed, score
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.recursive import blus_residuals, recursive_residuals
from sim.report.sheet import Sheet
from sim.report.style import COLOURS, GUIDE, finish, panel_grid, series_style
from sim.results.load import Results
from sim.results.selection import estimate
from sim.study.study import read_study

PAPER = "harvey_collier"
# For powers printed as exact, to two decimals: just over one unit in the last place.
EXACT_TOLERANCE = 0.011
_DW_DRAWS = 400  # would explain the gaps in Durbin-Watson powers that are printed as exact
_COUNTING_TESTS = ("sign", "geary")


def where(row: Mapping[str, str]) -> dict[str, object]:
    """The keys that select our results for one of Harvey & Collier's printed numbers."""
    scenario = "model_" + row["scenario"].replace("(", "").replace(")", "")
    if row["n"] == "30":
        scenario += "_30"
    tests = [row["test"], f"{row['test']}_late"] if row["test"].endswith("_recursive") else row["test"]
    return {"scenario": scenario, "test": tests, **{key: float(value) for key, value in parameters(row).items()}}


def _binomial_size(test: str, n: int, k: int) -> float:
    """The largest size up to 5% that the sign test or Geary's test can attain, by its binomial null distribution."""
    tosses = {"sign": n - k, "geary_ols": n - 1}.get(test, n - k - 1)
    sizes = FairCoin(tosses).lower(np.arange(tosses)) * (2 if test == "sign" else 1)
    return float(sizes[sizes <= 0.05].max())


def _score_number(summary: pd.DataFrame, row: dict[str, str]) -> Score:
    """Score one printed number against our simulated rate, binomial size or exact rate, whichever the paper used."""
    if row["replications"]:
        rate = estimate(summary, where(row))
        se = combined_se(float(row["published"]), int(row["replications"]), rate.value, rate.replications)
        return score(PAPER, row, rate.value, se)
    if row["test"].startswith(_COUNTING_TESTS):
        true_size = estimate(summary, where(row))
        note = f"The binomial size. Simulated on this design it is {true_size.value:.4f} ({true_size.se:.4f})."
        return score(PAPER, row, _binomial_size(row["test"], int(row["n"]), k=3), 0, tolerance=0.001, note=note)
    exact = estimate(summary, where(row), "exact_rate").value
    gap = abs(exact - float(row["published"] or "nan"))
    if row["test"].startswith("dw") and gap <= STANDARD_ERRORS_ALLOWED * np.sqrt(exact * (1 - exact) / _DW_DRAWS):
        row = row | {"if_differs": f"Printed as exact, but the gap is what {_DW_DRAWS} replications would give."}
    return score(PAPER, row, exact, 0, tolerance=EXACT_TOLERANCE, note="" if row["published"] else "Lost in the scan.")


def _forecast_error_figure() -> Figure:
    """The paper's Figure 1: a sketch of why recursive residuals tend to be positive when the true mean is convex."""
    figure, panels = panel_grid(1, 1)
    axes, x, curve = panels[0, 0], np.arange(1.0, 7), np.linspace(0.7, 6.3, 100)
    legend = {"True mean": axes.plot(curve, curve**2 / 4, color="black")[0]}
    for j in range(2, len(x)):
        span = np.array([x[0], x[j]])
        forecast = np.polyval(np.polyfit(x[:j], x[:j] ** 2 / 4, 1), span)
        legend["Line fitted to the earlier rows"] = axes.plot(span, forecast, "--", color=COLOURS[0], linewidth=1)[0]
        legend["Forecast error"] = axes.vlines(x[j], forecast[1], x[j] ** 2 / 4, color=COLOURS[1], linewidth=2.5)
    axes.plot(x, x**2 / 4, "o", color="black")
    axes.set(xlabel="Regressor, in ascending order", ylabel="Mean of y")
    note = "A sketch with the mean x²/4. Every forecast falls short, so the recursive residuals tend to be positive."
    return finish(figure, "Figure 1. Recursive residuals when the true mean is convex", note, legend)


def _expected_residual_figure(fit: Fit, base: tuple[int, int], title: str, note: str) -> Figure:
    """A figure of the recursive and BLUS residuals of `fit`, a regression of the mean of y.

    `base` holds the two rows, counted from 1, that get no residual.
    """
    figure, panels = panel_grid(1, 1)
    axes, rows, legend = panels[0, 0], [row for row in range(1, fit.n + 1) if row not in base], {}
    for position, (name, residuals) in enumerate([("Recursive", recursive_residuals), ("BLUS", blus_residuals)]):
        legend[name] = axes.plot(rows, residuals(fit, base)[0], **series_style(position))[0]
    axes.axhline(0, **GUIDE)
    axes.set(xlabel="Row, in ascending order of x2", ylabel="Expected residual", xticks=range(1, fit.n + 1))
    return finish(figure, title, note, legend)


def _add_figures(results: Results, sheet: Sheet) -> None:
    sheet.add_figure("figure_1", "Figure 1. Recursive residuals when the true mean is convex", _forecast_error_figure())
    study = read_study(results.config | {"select": ["model_Ia"]}, [])
    cell = study.cells[0]
    sampler = Sampler(cell.scenario, cell.record.n, study.seed)
    moments = normal_response(sampler)
    assert moments
    # Residuals are linear in y, so those of its mean are their expectations.
    fit, gamma = Fit(Design(sampler.block(0).x), moments[0][None]), cell.record.parameters["gamma"]
    for number, base in [(2, (1, 2)), (3, (1, fit.n))]:
        title = f"Figure {number}. Expected residuals in Model I(a), base {base}"
        note = f"γ = {gamma}; the expectations are proportional to it."
        sheet.add_figure(f"figure_{number}", title, _expected_residual_figure(fit, base, title, note))


def assess(results: Mapping[str, Results], sheet: Sheet) -> list[Score]:
    """Add Harvey & Collier's three figures to the sheet, and return the scores of their printed numbers."""
    _add_figures(results[PAPER], sheet)
    return [_score_number(results[PAPER].summary, row) for row in printed(PAPER)]
