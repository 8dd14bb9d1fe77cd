"""Specification tests in a panel: they stay within units, break at dates, and allow for demeaning."""

import numpy as np
import pytest
from helpers import apply, assert_rate, degrees, make_fit
from numpy.testing import assert_allclose

from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.within_units import TOO_FEW_PERIODS
from sim.regression.effects import Effects
from sim.regression.fit import Fit
from sim.regression.panel import PanelIndex

IN_PANELS = [name for name, entry in CATALOGUE.items() if entry.in_panels]


def panel_fit(y, x, firm, year, absorb):
    fit, factors = make_fit(y, x), [{"firm": firm, "year": year}[name] for name in absorb]
    return Fit(fit.design.changed(panel=PanelIndex(firm, year), effects=Effects(factors) if absorb else None), fit.y)


def with_gaps(units, periods, replications, seed=0):
    rng = np.random.default_rng(seed)
    firm, year = np.divmod(rng.permutation(units * periods)[: int(0.9 * units * periods)], periods)
    return rng.normal(size=(replications, len(firm))), rng.normal(size=(len(firm), 2)) + firm[:, None] % 3, firm, year


@pytest.mark.parametrize("absorb", [[], ["firm", "year"]])
@pytest.mark.parametrize("test", IN_PANELS)
def test_the_order_of_the_rows_and_the_names_of_the_units_change_nothing(test, absorb):
    y, x, firm, year = with_gaps(12, 7, 3)
    rows = np.random.default_rng(1).permutation(len(firm))
    first = apply(test, panel_fit(y, x, firm, year, absorb))
    second = apply(test, panel_fit(y[:, rows], x[rows], (firm * 5 % 12)[rows], year[rows] + 1990, absorb))
    assert not first.failures
    assert_allclose([first.statistic, first.p_value], [second.statistic, second.p_value], rtol=1e-8)


@pytest.mark.parametrize("test", [name for name in IN_PANELS if name != "sup_f"])
def test_a_panel_of_one_unit_is_a_series(test):
    rng = np.random.default_rng(0)
    y, x = rng.normal(size=(3, 40)), rng.normal(size=(40, 2))
    options = {"lags": 3} if "lags" in CATALOGUE[test].options else {}
    series, panel = (
        apply(test, fit, **options) for fit in (make_fit(y, x), panel_fit(y, x, x[:, 0] * 0, np.r_[:40], []))
    )
    assert_allclose([series.statistic, series.p_value], [panel.statistic, panel.p_value], rtol=1e-8)


@pytest.mark.parametrize("absorb", [[], ["firm"], ["firm", "year"]])
@pytest.mark.parametrize(
    ("test", "options"),
    [("breusch_godfrey", {}), ("ljung_box", {"lags": 6}), ("serial", {}), ("durbin_watson", {}), ("chow", {})],
)
def test_the_size_is_nominal_in_a_short_panel(test, options, absorb):
    p_values = apply(test, panel_fit(*with_gaps(60, 4, 3000), absorb), **options).p_value
    assert_rate(np.mean(p_values <= 0.05), 0.05, 3000)


def test_mild_positive_autocorrelation_is_found_though_demeaning_makes_the_residuals_negatively_correlated():
    y, x, firm, year = with_gaps(300, 4, 200)
    errors = y + 0.3 * PanelIndex(firm, year).lagged(y, 1)
    fit = panel_fit(errors, x, firm, year, ["firm"])
    assert (fit.residuals * fit.design.panel.lagged(fit.residuals, 1)).sum(axis=1).max() < 0
    assert np.mean(apply("breusch_godfrey", fit).p_value <= 0.05) > 0.9


def test_two_periods_with_unit_effects_leave_no_serial_correlation_to_test():
    rng, (firm, year) = np.random.default_rng(0), np.divmod(np.arange(40), 2)
    fit = panel_fit(rng.normal(size=40), rng.normal(size=(40, 1)), firm, year, ["firm"])
    for test in ("breusch_godfrey", "durbin_watson"):
        assert list(apply(test, fit).failures) == [TOO_FEW_PERIODS]


def test_sup_f_is_the_largest_of_chows_statistics_over_the_dates_and_keeps_its_level():
    fit = panel_fit(*with_gaps(20, 8, 2000), ["firm"])
    by_date = [3 * apply("chow", fit, split=(before + 0.5) / 8).statistic for before in range(1, 8)]
    found = apply("sup_f", fit)
    assert degrees("chow", fit) == [3, fit.df - 3]
    assert_allclose(found.statistic, np.max(by_date, axis=0))
    assert 0.02 < np.mean(found.p_value <= 0.05) < 0.06


def test_a_test_that_would_answer_another_question_gives_its_reason():
    data = with_gaps(12, 7, 1)
    assert "from one unit into the next" in next(iter(apply("cusum", panel_fit(*data, [])).failures))
    assert not apply("goldfeld_quandt", panel_fit(*data, []), order_by="x1").failures
    assert list(apply("zeta", panel_fit(*data, ["firm"])).failures) == ["it has no form for absorbed effects"]
