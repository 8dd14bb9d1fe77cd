"""Studies of panels: the keys `panel` and `absorb`, series within units, and `resample`."""

import shutil

import numpy as np
import pandas as pd
import pytest
from helpers import FILES, REPOSITORY, assert_rate
from numpy.testing import assert_allclose, assert_array_equal

import sim
from sim.engine.job import Job
from sim.study.hydra.compose import Request, compose
from sim.study.study import read_study

UNBALANCED = FILES / "panels" / "unbalanced.csv"
FROM_FILE = {"data": str(UNBALANCED), "panel": {"unit": "firm", "period": "year"}}


def config(scenario, n=40, **tests):
    options = {name: {"use": "t_test", **given} for name, given in (tests or {"t": {"term": "x"}}).items()}
    drawn = {} if "data" in scenario else {"panel": {"periods": 5}, "regressors": {"x": "normal()"}}
    return {"name": "p", "seed": 1, "replications": 20, "alphas": [0.05], "tests": list(options)} | {
        "sample_sizes": n and [n],
        "test_options": options,
        "scenarios": {"s": drawn | scenario},
    }


def run(study, out="out", **changes):
    return sim.run(study | changes, out=out, workers=1, quiet=True)


def job(study):
    read = read_study(study, [])
    return Job(read.cells[0], read.tests, read.seed, {})


def test_every_function_of_a_series_starts_afresh_in_each_unit_of_an_unbalanced_panel():
    model = ["x", "lag(x, 2)", "diff(x)", "cumsum(x)", "ar(x, 0.5)", "garch(x, 1, 0.2, 0.3)", "unit", "period"]
    pd.read_csv(UNBALANCED).sample(frac=1, random_state=0).to_csv("shuffled.csv", index=False)
    x = job(config(FROM_FILE | {"data": "shuffled.csv", "model": model}, n=None)).sampler.block(0).x[0, 1:]
    data = pd.read_csv(UNBALANCED).sort_values(["firm", "year"])
    by_firm = data.groupby("firm")["x"]
    assert_allclose(x[:4], [data["x"], by_firm.shift(2).fillna(0), by_firm.diff().fillna(data["x"]), by_firm.cumsum()])
    is_first = (by_firm.cumcount() == 0).to_numpy()
    assert_allclose(x[4], x[0] + 0.5 * np.roll(x[4], 1) * ~is_first)
    assert_allclose(x[5, is_first], x[0, is_first] * 2**0.5)
    assert_array_equal(x[6:], [data["firm"], data["year"] - 2000])


@pytest.mark.parametrize(
    ("error", "rho"), [("ar1(0.6)", 0.6), ("ma1(1)", 0.5), ("per(unit, normal()) + normal()", 0.5)]
)
def test_drawn_series_are_stationary_within_units_and_independent_across_them(error, rho):
    y = job(config({"error": error}, n=10)).sampler.block(0).y
    correlations = np.corrcoef(y.T)
    assert [correlations[0, 1], correlations[4, 5], correlations[5, 6]] == pytest.approx([rho, 0, rho], abs=0.1)


@pytest.mark.parametrize("mean", ["x + 0.5 * lag(y) - 0.2 * lag(y, 2)", "x + tanh(lag(y)) - 0.2 * lag(y, 2)"])
def test_lags_of_y_and_the_burn_in_stay_within_units_and_are_rebuilt_there(mean):
    first = "lag(y)" if "0.5" in mean else "tanh(lag(y))"
    scenario = {"mean": mean, "error": "period", "model": ["x", first, "lag(y, 2)"], "burn_in": 3}
    fit = next(job(config(scenario)).batches(0, 4))[1].fit
    x, y = fit.design.x.reshape(4, 4, 8, 5), fit.y.reshape(4, 8, 5)
    coefficients, errors = np.tile([0, 1, 0.5 if "0.5" in mean else 1, -0.2], (4, 1)), np.tile(np.r_[1.0:6], (4, 8))
    assert_allclose(np.einsum("bk,bkn->bn", coefficients, fit.design.x) + errors, fit.y)
    assert_allclose(x[:, 3, :, 2:], y[:, :, :-2])
    assert (x[:, 3, :, 0] != 0).all() and not np.isin(x[:, 3, :, :2], y).any()
    for rebuilt, drawn in zip(
        fit.design.rebuild(fit.design.x, fit.design.variables, coefficients, errors), (x, y), strict=True
    ):
        assert_allclose(rebuilt.ravel(), drawn.ravel())


def test_absorbing_changes_no_draw_and_equals_fitting_dummies():
    regressors = {"x": "normal() + per(unit, normal())", "g": "ceil(3 * uniform())"}
    regressors |= {"u": {"count": 7, "each": "unit == j"}, "h": {"count": 2, "each": "g == j"}}
    options = {"term": "x", "se": "cr2", "cluster": "period", "df": "satterthwaite"}
    scenario = {"regressors": regressors, "mean": "x + unit", "model": ["x"]}
    plain, absorbed = (job(config(scenario | more, t=options)) for more in ({}, {"absorb": ["unit", "g"]}))
    assert_array_equal(plain.sampler.block(0).y, absorbed.sampler.block(0).y)
    wide = config(scenario | {"model": ["x", "u", "h"]}, t=options, own=options | {"absorb": ["unit", "g"]})
    draws = job(wide).draws(0, 20)
    assert_allclose(draws.p_value[:, 0], draws.p_value[:, 1], rtol=1e-7)


def test_a_study_of_a_file_drops_singletons_and_gives_the_reference_values():
    scenario = FROM_FILE | {"mean": "y", "error": "1e-12 * normal()", "model": ["treated", "x"]}
    tests = {
        "cr1": {"term": "treated", "se": "cr1", "cluster": "firm"},
        "two_way": {"term": "x", "se": "cr1", "cluster": ["unit", "period"]},
        "pooled": {"term": "x", "se": "driscoll_kraay", "lags": 2, "absorb": []},
    }
    estimates = run(config(scenario | {"absorb": ["firm", "year"]}, n=None, **tests)).estimates
    # From pyfixest and plm, as in test_effects.py.
    assert estimates["average_se"].tolist() == pytest.approx([0.3532870194, 0.1468811637, 0.0770712593], rel=1e-7)


def test_absorbing_a_column_of_a_file_changes_no_draw_but_editing_it_is_another_experiment():
    data = pd.read_csv(UNBALANCED)
    data.to_csv("d.csv", index=False)
    scenario = {"data": "d.csv", "model": ["x"]}
    plain, absorbed = (config(scenario | more, n=None) for more in ({}, {"absorb": ["industry^year"]}))
    assert_array_equal(job(plain).sampler.block(0).y, job(absorbed).sampler.block(0).y)
    run(absorbed)
    data.assign(industry=data["industry"] // 2).to_csv("d.csv", index=False)
    with pytest.raises(sim.UserError, match="another experiment"):
        run(absorbed)


def test_exact_rates_with_effects_and_singletons_agree_with_simulation():
    scenario = FROM_FILE | {
        "error": "ar1(0.7) + per(period, normal())",
        "model": ["treated"],
        "absorb": ["firm", "year"],
    }
    tests = {"classical": {}, "cr1": {"se": "cr1", "cluster": "firm"}, "dk": {"se": "driscoll_kraay"}}
    summary = run(config(scenario, n=None, **tests), replications=4000).summary
    for row in summary.itertuples():
        assert_rate(row.rejection_rate, row.exact_rate, 4000)


def test_placebo_laws_are_drawn_anew_on_the_files_own_rows():
    regressors = {"start": "per(firm, resample(year))", "law": "year >= start"}
    scenario = FROM_FILE | {"design": "random", "regressors": regressors, "mean": "y", "error": 0, "model": ["law"]}
    study = config(scenario, n=None, t={"se": "cr1", "cluster": "start"})
    samples, data = job(study).sampler.block(0), pd.read_csv(UNBALANCED)
    assert_array_equal(samples.y[:3], np.tile(data["y"], (3, 1)))
    starts = pd.DataFrame(samples.variables["start"].T)
    assert (starts.groupby(data["firm"]).nunique() == 1).all(axis=None)
    assert_rate((starts.iloc[0] == 2008).mean(), (data["year"] == 2008).mean(), starts.shape[1])


def test_average_se_is_the_plain_mean_and_results_without_it_gain_it():
    results = run(config({}))
    assert results.estimates["average_se"].item() == pytest.approx(results.replications["se"].mean())
    old = sim.load(shutil.copytree(REPOSITORY / "tests" / "frozen_2" / "coefficients", "old"))
    assert (old.estimates["average_se"] <= old.estimates["mean_se"] + 1e-12).all()
    shutil.rmtree("old/replications")
    assert sim.load("old").estimates[["bias", "average_se"]].isna().all().tolist() == [False, True]


@pytest.mark.slow
def test_nickells_bias_comes_from_its_bundled_study():
    estimates = sim.run("nickell", replications=300, workers=1, quiet=True).estimates
    r = estimates["r"]
    a = 1 - (1 - r**5) / (5 * (1 - r))
    assert (abs(estimates["bias"] + (1 + r) * a / (4 - 2 * r * a / (1 - r))) < 4 * estimates["bias_mcse"]).all()


@pytest.mark.slow
def test_petersens_study_is_scored_against_every_printed_number(cli):
    assert cli("reproduce", "petersen", "replications=60", "workers=1")[0] == 0
    scores = pd.read_parquet("results/scorecard.parquet")
    assert len(scores) == 60 and (abs(scores["ours"] - scores["published"]) < 4 * scores["se"] + 5e-5).all()
    assert compose(Request(overrides=["study=petersen"]))["sample_sizes"] == [5000]


@pytest.mark.slow
def test_solving_for_n_adds_whole_units():
    study = config({"mean": "0.3 * x + unit", "absorb": ["unit"]})
    found = sim.solve(study | {"replications": 1000}, over="n", between=[20, 400], workers=1, quiet=True).iloc[0]
    assert found["value"] % 5 == 0 and 100 <= found["value"] <= 130


def test_replay_shows_the_units_and_periods():
    data = sim.replay(run(config({"absorb": ["unit"], "burn_in": 2})), replication=1).data
    assert data[["unit", "period"]].to_numpy().tolist() == [[u, t] for u in range(1, 9) for t in range(1, 6)]


@pytest.mark.parametrize(
    ("scenario", "test", "message"),
    [
        ({"panel": {"periods": 6}}, {}, "n = 40 is not a multiple of the 6 periods.*use 36 or 42"),
        ({"panel": {"periods": 2.5}}, {}, "must be a whole number"),
        ({"panel": {"units": 8, "periods": 5}}, {}, "there are n / periods units"),
        ({"panel": {"periods": "T"}}, {}, "unknown grid parameter 'T'"),
        ({"panel": 5}, {}, r"Write panel: \{periods: 10\}"),
        ({"sort_by": "x"}, {}, "one unit after another"),
        ({"regressors": {"x": "normal()", "unit": "i"}}, {}, "the panel defines 'unit'"),
        ({"absorb": ["units"]}, {}, "unknown variable 'units'"),
        ({}, {"absorb": ["firm"]}, "unknown variable 'firm'"),
        ({"panel": None}, {"se": "driscoll_kraay"}, "needs a panel"),
        ({}, {"se": "cr2", "cluster": ["unit", "period"]}, "no form for two-way"),
        ({}, {"se": "cr1", "cluster": ["unit", "period"], "bootstrap": "wild"}, "no wild bootstrap"),
        ({}, {"se": "cr1", "cluster": ["unit", "period", "x"]}, "a list of two"),
        ({}, {"use": "cusum"}, "from one unit into the next"),
        ({"absorb": "unit"}, {"use": "zeta"}, r"no form for absorbed effects.*absorb: \[\]"),
        ({}, {"use": "breusch_godfrey", "order_by": "period"}, "follows each unit's periods"),
        (FROM_FILE | {"model": ["x"]}, {}, "n = 40 does not end with a whole unit"),
        (FROM_FILE | {"model": ["x"], "panel": {"periods": 5}}, {}, "naming two columns"),
        (FROM_FILE | {"model": ["x"], "panel": {"unit": "industry", "period": "year"}}, {}, "year is 2001 in both"),
    ],
)
def test_a_mistake_is_refused_with_its_cause(scenario, test, message):
    with pytest.raises(sim.UserError, match=message):
        read_study(config(scenario, t=test), [])


@pytest.mark.parametrize("test", [{"term": "constant"}, {"use": "wald", "terms": ["constant", "x"]}])
def test_the_constant_fails_beside_effects_with_that_reason(test):
    study = config({"regressors": {"x": "normal()"}, "absorb": ["unit"]})
    study["test_options"]["t"] = {"use": "t_test"} | test
    assert "span the tested term" in job(study).draws(0, 2).reasons[0]


def test_a_term_that_the_effects_span_fails_with_that_reason():
    study = config({"regressors": {"x": "per(unit, normal())", "z": "normal()"}, "absorb": ["unit"]})
    assert "span the tested term" in job(study).draws(0, 2).reasons[0]
