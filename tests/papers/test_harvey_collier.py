import numpy as np
import pandas as pd
import pytest
from helpers import REPOSITORY, apply, assert_rate, make_fit, study

import sim
from sim.nulls.distributions import Ratio
from sim.nulls.ratio import difference_roots
from sim.papers.harvey_collier import where
from sim.results.selection import estimate

REFERENCE = pd.read_csv(REPOSITORY / "tests/reference/harvey_collier.csv", dtype=str, keep_default_na=False)


@pytest.fixture(scope="module")
def summary(tmp_path_factory):
    return sim.run("harvey_collier", replications=3000, workers=1, out=tmp_path_factory.mktemp("hc")).summary


@pytest.mark.slow
def test_powers_match_the_independent_implementation(summary):
    for row in REFERENCE.to_dict("records"):
        if row["replications"]:
            assert_rate(estimate(summary, where(row)).value, float(row["reference"]), 3000)
        elif not row["test"].startswith(("sign", "geary")):
            assert estimate(summary, where(row), "exact_rate").value == pytest.approx(float(row["reference"]), abs=1e-4)


def assert_simulation_agrees(summary, rows):
    exact = summary.dropna(subset="exact_rate")
    assert len(exact) == rows
    for row in exact.itertuples():
        assert_rate(row.rejection_rate, np.clip(row.exact_rate, 0.002, 0.998), row.replications)


def test_simulation_agrees_with_the_exact_rates(summary):
    assert_simulation_agrees(summary, 20 * 9)


@pytest.mark.slow
def test_exact_rates_for_a_scenario_of_ones_own():
    scenario = {
        "design": "fixed",
        "mean": "x1**2",
        "error": "sqrt(x1) * ar1(0.4) - normal(1, 0.5) / 2 + ma1(0.8)",
        "r2": 0.5,
    }
    options = {
        "psi": {"order_by": "x1", "tail": "upper", "base": [3, 1, -1]},
        "durbin_watson": {"tail": "two-sided"},
        "vnr_blus": {"order_by": "-x2", "tail": "upper"},
        "by_fit": {"use": "psi", "order_by": "fitted"},
    }
    config = study(scenario, tests=[*options, "reset"], test_options=options, replications=20_000, alphas=[0.05, 0.6])
    assert_simulation_agrees(sim.run(config, workers=1).summary, 6)


@pytest.mark.parametrize(
    "scenario",
    [
        {"design": "random"},
        {"error": "t(30)"},
        {"error": "normal() * normal()"},
        {"error": "abs(normal())"},
        {"transform": "y**3"},
    ],
)
def test_no_exact_rate_unless_y_is_normal_on_a_fixed_design(scenario):
    assert sim.run(study({"design": "fixed"} | scenario, tests=["psi"])).summary["exact_rate"].isna().all()


def test_fixed_values_on_model_one():
    j = np.arange(1, 16)
    x = np.sort(1 + np.sin(j / 2))
    fit = make_fit(3 * x**2 + np.sin(j**2), x[:, None])
    expected = {"psi": 4.309957, "vnr_blus": 0.605750, "vnr_recursive": 0.496938, "durbin_watson": 0.739649}
    expected |= {"sign": 11, "geary_blus": 2, "geary_recursive": 3, "geary_ols": 2}
    assert {test: apply(test, fit).statistic[0] for test in expected} == pytest.approx(expected, abs=1e-6)
    assert apply("durbin_watson", fit).p_value[0] == pytest.approx(0.000586, abs=1e-6)


@pytest.mark.parametrize(
    ("n", "k", "lower", "upper"), [(15, 2, 1.0770, 1.3605), (15, 3, 0.9455, 1.5432), (30, 2, 1.3520, 1.4894)]
)
def test_tabulated_durbin_watson_bounds(n, k, lower, upper):
    roots = difference_roots(n)
    levels = [Ratio(own).lower(np.array([d]))[0] for own, d in [(roots[1 : n - k + 1], lower), (roots[k:], upper)]]
    assert levels == pytest.approx([0.05, 0.05], abs=5e-5)
