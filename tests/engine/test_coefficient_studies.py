"""Studies of t tests, from YAML to exact rates and the table of estimates."""

import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate, assert_same_results, study
from numpy.testing import assert_allclose
from scipy import stats

import sim

FIRMS = {
    "regressors": {"g": "ceil(i / 6)", "treated": "g <= 3", "x": "lognormal()"},
    "mean": "1 + beta * x",
    "error": "per(g, normal()) + x * normal()",
    "model": ["x", "treated"],
    "grid": {"beta": [0.5]},
}


def t_study(tests, scenario=None, **changes):
    options = {name: {"use": "t_test", "term": "x", **own} for name, own in tests.items()}
    scenarios = {"firms": FIRMS | (scenario or {})}
    return study(
        **{"tests": list(tests), "test_options": options, "scenarios": scenarios, "sample_sizes": [48]} | changes
    )


@pytest.mark.parametrize(
    "error",
    ["per(g, normal()) + x * normal()", "ar1(0.7)", "per(g, normal()) + treated * normal()", "per(g, normal())"],
)
@pytest.mark.slow
def test_exact_rates_agree_with_simulation(error):
    tests = {
        "classical": {"value": "beta"},
        "hc3": {"se": "hc3", "df": "satterthwaite", "tail": "upper"},
        "newey_west": {"se": "newey_west", "tail": "lower", "value": 0.6},
        "cr2": {"se": "cr2", "cluster": "g", "df": "satterthwaite", "value": 0.3},
        "cr3": {"se": "cr3", "cluster": "g", "term": "treated", "tail": "upper", "df": "normal"},
    }
    scenario = {"design": "fixed", "error": error, "mean": "1 + beta * x + 0.05 * x**2"}
    summary = sim.run(t_study(tests, scenario, replications=40_000, alphas=[0.05, 0.6]), workers=1).summary
    for row in summary.itertuples():
        assert_rate(row.rejection_rate, row.exact_rate, 40_000)


@pytest.mark.parametrize(("tail", "power"), [("two-sided", 0.3379390289), ("upper", 0.4633743493)])
def test_exact_power_of_the_two_sample_test(tail, power):
    # power.t.test(n = 20, delta = 0.5, strict = TRUE), and with alternative = "one.sided"
    scenario = {"design": "fixed", "regressors": {"x": "i > 20"}, "model": ["x"], "error": "normal()"}
    summary = sim.run(t_study({"t": {"tail": tail}}, scenario, sample_sizes=[40])).summary
    assert_allclose(summary["exact_rate"], power, atol=1e-7)


def test_the_measures_are_those_of_rsimsum():
    tests = {"cr2": {"truth": "beta", "se": "cr2", "cluster": "g", "df": "satterthwaite"}}
    # Some samples have no treated cluster, and fail.
    scenario = {"regressors": FIRMS["regressors"] | {"x": "per(g, bernoulli(0.3))"}, "model": ["x"]}
    results = sim.run(t_study(tests, scenario, replications=5000, alphas=[0.05, 0.2]))
    rows = results.replications.dropna(subset="estimate")
    b, se, count = rows["estimate"], rows["se"], len(rows)
    half = stats.t.isf(0.1, rows["test_df"]) * se
    cover, squares = ((b - 0.5).abs() <= half).mean(), (b - 0.5) ** 2
    expected = {
        "failed": 5000 - count,
        "true_value": 0.5,
        "bias": b.mean() - 0.5,
        "bias_mcse": b.sem(),
        "empirical_se": b.std(),
        "empirical_se_mcse": b.std() / np.sqrt(2 * (count - 1)),
        "mean_se": np.sqrt((se**2).mean()),
        "mean_se_mcse": np.sqrt((se**2).var() / (4 * count * (se**2).mean())),
        "rmse": np.sqrt(squares.mean()),
        "rmse_mcse": squares.sem() / (2 * np.sqrt(squares.mean())),
        "coverage": cover,
        "coverage_mcse": np.sqrt(cover * (1 - cover) / count),
        "interval_length": 2 * half.mean(),
        "interval_length_mcse": 2 * half.sem(),
    }
    assert 0 < expected["failed"] < 1000
    assert_allclose(results.estimates.loc[1, list(expected)].astype(float), list(expected.values()), rtol=1e-9)
    pd.testing.assert_frame_equal(results.estimates, pd.read_parquet(results.path / "estimates.parquet"))


def test_a_bootstrap_covers_what_it_does_not_reject():
    wild = {"se": "cr1", "cluster": "g", "bootstrap": "wild", "draws": 99}
    results = sim.run(t_study({"null": wild | {"value": "beta"}, "other": wild | {"truth": "beta"}}))
    assert_allclose(results.estimates["coverage"], [1 - results.summary["rejection_rate"][0], np.nan])
    assert results.estimates["interval_length"].isna().all()
    assert results.summary["exact_rate"].isna().all()


@pytest.mark.slow
def test_a_study_gains_a_t_test_and_replications_as_a_fresh_run_would():
    config = t_study({"wild": {"se": "hc1", "bootstrap": "wild", "draws": 19}, "hc3": {"se": "hc3"}})
    first = sim.run(config, tests=["reset"], replications=700, out="grown")
    assert first.estimates.empty and "estimate" not in first.replications
    sim.run(config, tests=["wild", "reset"], replications=900, out="grown")
    for out, workers in [("grown", 1), ("fresh", 2)]:
        sim.run(config, tests=["hc3", "wild", "reset"], replications=9000, out=out, workers=workers)
    assert_same_results("grown", "fresh")
    pd.testing.assert_frame_equal(sim.load("grown").estimates, sim.load("fresh").estimates, check_exact=True)
    replayed = sim.replay("grown", replication=8500).tests
    assert replayed["p_value"].equals(replayed["stored_p_value"])


def test_damaged_estimates_are_refused_and_then_repaired():
    config = t_study({"t": {}})
    before = sim.run(config, out="kept").estimates
    Path("kept/estimates.parquet").write_text("x")
    with pytest.raises(sim.UserError, match=r"estimates\.parquet is damaged"):
        sim.load("kept")
    pd.testing.assert_frame_equal(sim.run(config, out="kept").estimates, before)


def test_grid_parameters_keep_names_that_estimates_use():
    scenario = {"error": "se * t(df)", "grid": {"se": [1], "df": [5]}}
    assert sim.run(study(scenario)).replications["se"].eq(1).all()
    assert len(sim.run(t_study({"t": {"df": "df"}}, {"error": "t(df)", "grid": {"beta": [0], "df": [5]}})).estimates)
    with pytest.raises(sim.UserError, match="has the name of a column of the results"):
        sim.run(t_study({"t": {}}, scenario))


def test_fixed_effects_with_hundreds_of_dummies():
    regressors = {"g": "ceil(i / 3)", "x": "normal()", "d": {"count": "n / 3 - 1", "each": "g == j + 1"}}
    config = t_study({"t": {"value": 0.5}}, {"regressors": regressors, "model": ["x", "d"]}, sample_sizes=[600])
    replayed = sim.replay(sim.run(config, replications=3), replication=2)
    within = replayed.data - replayed.data.groupby(np.arange(600) // 3).transform("mean")
    assert_allclose(replayed.tests["estimate"], within["x"] @ within["y"] / (within["x"] @ within["x"]))
    assert replayed.tests["test_df"][0] == 399


@pytest.mark.parametrize(
    ("test", "g", "published"), [("hc1", 0, 0.1338), ("hc3", 2, 0.0171), ("w3r2", 2, 0.0421), ("w2u1", 0, 0.1179)]
)
@pytest.mark.slow
def test_mackinnons_figures(test, g, published):
    # MacKinnon (2013), Figures 1 and 5, model-digitised from the plots.
    summary = sim.run("mackinnon", [f"tests=[{test}]", f"scenarios.lognormal.grid.g=[{g}]"]).summary
    assert_rate(summary["rejection_rate"][0], published, 9000)


@pytest.mark.slow
def test_the_few_clusters_example_has_exact_rates_for_all_but_its_bootstrap():
    summary = sim.run("few_clusters", sample_sizes=[200], replications=2000).summary
    assert summary["exact_rate"].isna().equals(summary["test"] == "wild")
    for row in summary.dropna(subset="exact_rate").itertuples():
        assert_rate(row.rejection_rate, row.exact_rate, 2000)


@pytest.mark.parametrize(
    ("options", "n", "note"),
    [
        ({}, 25, "5 clusters make only 32 samples, so wild can hardly reject at 0.05. Webb's"),
        ({}, 35, "7 clusters make only 128 samples, so wild has coarse p-values. Webb's"),
        ({"draws": 9}, 50, "With 9 draws, wild can never reject at 0.05"),
        ({"weights": "webb"}, 25, None),
        ({}, 50, None),
    ],
)
def test_p_values_too_coarse_for_the_level_get_a_note(options, n, note):
    wild = {"use": "t_test", "se": "cr1", "cluster": "g", "bootstrap": "wild"} | options
    scenarios = {"s": {"regressors": {"g": "ceil(i / 5)", "x": "normal()"}, "model": ["x"]}}
    config = study(tests=["wild"], test_options={"wild": wild}, scenarios=scenarios, sample_sizes=[n], replications=5)
    with pytest.warns(UserWarning, match=note) if note else warnings.catch_warnings(action="error"):
        sim.run(config, workers=1)
