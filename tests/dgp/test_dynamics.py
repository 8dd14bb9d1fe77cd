"""Series and lagged responses, against loops over the rows."""

from pathlib import Path

import numpy as np
import pytest
from helpers import assert_rate, study
from numpy.testing import assert_allclose

import sim
from sim.engine.job import Job
from sim.nulls.simulated import Normals, null_fit
from sim.study.study import read_study


def config_of(scenario, n=30, **changes):
    return study(scenarios={"a": scenario}, sample_sizes=[n], tests=["breusch_godfrey"]) | changes


def fit_of(scenario):
    read = read_study(config_of(scenario) | {"seed": 1, "alphas": [0.05]}, [])
    return next(Job(read.cells[0], read.tests, 1, {}).batches(5, 6))[1].fit


E = {"regressors": {"e": "normal()"}, "error": "e"}


@pytest.mark.parametrize(
    ("mean", "step"),
    [
        ("1 + 0.5 * lag(y)", lambda y, t: 1 + 0.5 * y[-1]),
        ("(lag(y, 3) - 2 * -lag(y)) / 4 + i", lambda y, t: (y[-3] + 2 * y[-1]) / 4 + t),
        ("where(i > 9, 0.9, -0.2) * lag(y)", lambda y, t: (0.9 if t > 9 else -0.2) * y[-1]),
        (
            "where(lag(y, 2) > 0, 0.5, -1) * lag(y) + sin(i)",
            lambda y, t: (0.5 if y[-2] > 0 else -1) * y[-1] + np.sin(t),
        ),
    ],
)
def test_a_recursion_is_its_loop(mean, step):
    fit = fit_of(E | {"mean": mean, "model": ["e", "lag(y, 2)", "i * lag(y)**2"]})
    y = [0.0] * 3
    for t, e in enumerate(fit.design.x[0, 1], start=1):
        y.append(step(y, t) + e)
    assert_allclose(fit.y[0], y[3:])
    assert_allclose(fit.design.x[0, 2:], [y[1:-2], np.arange(1, 31) * np.square(y[2:-1])])


def test_series_are_their_loops():
    model = ["e", "lag(e, 2)", "diff(e)", "ar(e, 0.5, -0.3)", "garch(e, 0.2, 0.1, 0.7)"]
    e, lagged, differences, ar, garch = fit_of(E | {"error": "normal()", "model": model}).design.x[0, 1:]
    assert_allclose([lagged, differences], [np.r_[0, 0, e[:-2]], np.diff(e, prepend=0)])
    assert_allclose(ar, e + 0.5 * np.r_[0, ar[:-1]] - 0.3 * np.r_[0, 0, ar[:-2]])
    h = (garch / e) ** 2
    assert_allclose(h, np.r_[1, 0.2 + 0.1 * garch[:-1] ** 2 + 0.7 * h[:-1]])


def test_a_burn_in_supplies_the_first_lags_and_keeps_i_and_n():
    fit = fit_of({"mean": "1 + lag(y)", "error": 0, "model": ["i", "lag(y, 2)", "n * lag(i, 3)"], "burn_in": 7})
    i = np.arange(1, 31)
    assert_allclose([fit.y[0], *fit.design.x[0, 1:]], [i + 7, i, i + 5, 30 * (i - 3)])


@pytest.mark.parametrize("term", ["lag(y, 2)", "e * tanh(lag(y, 2))"])
def test_a_null_draw_with_the_samples_own_residuals_rebuilds_the_sample(term):
    scenario = {"regressors": {"e": "normal()"}, "mean": "0.5 * lag(y)", "model": ["lag(y)", "e", term], "burn_in": 9}
    fit = fit_of(scenario)
    z = fit.residuals / np.sqrt(fit.ssr / fit.df)
    drawn = null_fit(fit, "normal", Normals(np.vstack([z, -z])))
    assert_allclose(drawn.y[0], fit.y[0])
    assert_allclose(drawn.design.x[0], fit.design.x[0], atol=1e-12)
    assert_allclose(drawn.design.x[1, 1, 1:], drawn.y[1, :-1])


@pytest.mark.slow
def test_durbin_watson_with_draws_keeps_its_size_beside_a_lagged_response():
    options = {"simulated": {"use": "durbin_watson", "draws": 19}}
    scenario = {"mean": "1 + 0.5 * lag(y)", "model": ["lag(y)"], "design": "fixed"}
    config = config_of(scenario, tests=["durbin_watson", "simulated"], test_options=options, replications=5000)
    with pytest.warns(UserWarning, match="no textbook p-value is exact"):
        summary = sim.run(config).summary
    assert summary["rejection_rate"][0] < 0.025
    assert 0.04 < summary["rejection_rate"][1] < 0.06
    assert summary["exact_rate"].isna().all()


def test_exact_rates_allow_for_filters_and_a_burn_in():
    scenario = {
        "model": ["i"],
        "design": "fixed",
        "burn_in": 200,
        "error": "e",
        "grid": {"e": ["ar1(0.4)", "ar(normal(), 0.4)"]},
    }
    rates = sim.run(config_of(scenario, tests=["durbin_watson"], replications=1)).summary["exact_rate"]
    assert rates[0] == pytest.approx(rates[1], abs=1e-9)


@pytest.mark.parametrize("mean", ["1.5 * lag(y)", "2 + lag(y)**2"])
def test_an_explosive_series_fails_with_a_reason(mean):
    results = sim.run(config_of({"mean": mean, "model": ["lag(y)"]}, n=100, replications=20), quiet=True)
    assert results.failures[["reason", "failed"]].to_numpy().tolist() == [
        ["the series explodes, or its recursion gives NaN", 20]
    ]


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"mean": "y"}, "only as lag"),
        ({"model": ["lag(diff(y))"]}, "lagged difference"),
        ({"mean": "lag(y, 0)"}, "whole number from 1"),
        ({"mean": "lag(i, 1.5)"}, "whole number from 1"),
        ({"regressors": {"x": "lag(y)"}}, "y"),
        ({"mean": "lag(y)", "r2": 0.5}, "r2 cannot be reached"),
        ({"burn_in": 5, "sort_by": "i"}, "order of time"),
        ({"error": "ar(normal(), 3)"}, "explosive series"),
        ({"error": "garch(normal(), 0, 0.1, 0.1)"}, "omega must be"),
    ],
)
def test_mistakes_are_refused(scenario, message):
    with pytest.raises(sim.UserError, match=message):
        sim.run(config_of({"model": ["i"]} | scenario), quiet=True)


def test_a_data_files_y_is_still_that_column():
    Path("d.csv").write_text("y\n" + "\n".join(str(j**2) for j in range(1, 31)))
    assert_allclose(fit_of({"data": "d.csv", "model": ["lag(y)"]}).design.x[0, 1], np.arange(30) ** 2)


def test_draws_on_a_generators_y_say_what_they_assume():
    Path("own.py").write_text("def draw(rng, n):\n    return {'y': rng.normal(size=n), 'x': rng.normal(size=n)}\n")
    config = config_of({"generator": {"_target_": "own.draw"}}, replications=2)
    with pytest.warns(UserWarning, match="assume that no regressor depends on it"):
        sim.run(config, test_options={"breusch_godfrey": {"draws": 9}})


def test_kleiber_and_zeileis():
    # Their chapter 7, from 100 replications: the dynamic model at n = 50 and rho = 0.6.
    changes = ["select=[dynamic]", "scenarios.dynamic.grid.rho=[0.6]"]
    summary = sim.run("kleiber_zeileis", changes, sample_sizes=[50], replications=1000, quiet=True).summary
    for rate, published in zip(summary["rejection_rate"], [0.03, 0.72], strict=True):
        assert_rate(published, rate, 100)
