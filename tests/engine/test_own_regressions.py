"""A test's own regression, and its critical value, on the scenario's samples."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import FILES, assert_rate, study

import sim

T = {"use": "t_test", "term": "x1", "value": 1}


def run(options, scenario=None, **changes):
    config = study(scenario, tests=list(options), test_options=options, **{"replications": 40, "workers": 1} | changes)
    return sim.run(config, quiet=True)


def values(results, column="statistic"):
    return results.replications.pivot(index="replication", columns="test", values=column)


@pytest.mark.parametrize("design", ["random", "fixed", "population"])
def test_model_response_and_rows_give_that_regression_on_the_same_sample(design):
    own = {"model": ["x1", "x1 * x2"], "response": "(y + x2) / 2", "rows": "i <= 20 and i != 3"}
    results = run({"plain": T, "own": T | own | {"se": "hc3"}}, {"design": design})
    data = sim.replay(results, replication=7).data.head(20).drop(index=2)
    fit = smf.ols("I((y + x2) / 2) ~ x1 + x1:x2", data).fit(cov_type="HC3")
    assert values(results).loc[7, "own"] == pytest.approx((fit.params["x1"] - 1) / fit.bse["x1"])
    alone = run({"plain": T}, {"design": design}, out="alone")
    assert values(alone)["plain"].equals(values(results)["plain"])


def test_lags_reach_into_the_burn_in_and_stay_within_units():
    scenario = {"mean": "0.5 * lag(y) + x1", "model": ["x1", "lag(y)"], "burn_in": 5, "panel": {"periods": 5}}
    again = T | {"model": ["x1", "lag(y)"], "absorb": ["unit"]}
    found = values(run({"plain": T | {"absorb": ["unit"]}, "own": again}, scenario))
    assert found["own"].tolist() == pytest.approx(found["plain"].tolist())


def test_blocks_and_grid_parameters():
    scenario = {"regressors": {"x": {"count": 3, "each": "normal()"}}, "mean": "x1", "grid": {"look": [10, 25]}}
    results = run({"plain": T, "own": T | {"model": ["x"], "rows": "i <= look"}}, scenario)
    df = results.replications.groupby(["look", "test"])["test_df"].max()
    assert df.to_dict() == {(10, "own"): 6, (10, "plain"): 21, (25, "own"): 21, (25, "plain"): 21}


def test_an_own_model_on_a_fixed_design_has_its_exact_rate():
    options = {"short": T | {"model": ["x1"], "rows": "i > 5"}, "logged": T | {"response": "log(abs(y))"}}
    summary = run(options, {"design": "fixed"}, replications=20_000).summary.set_index("test")
    assert_rate(summary.loc["short", "rejection_rate"], summary.loc["short", "exact_rate"], 20_000)
    assert np.isnan(summary.loc["logged", "exact_rate"])


def test_a_sample_whose_own_response_is_not_finite_fails_for_that_test_alone():
    results = run({"plain": T, "own": T | {"response": "log(y + 0.8)"}})
    failed = results.summary.set_index("test")["failed"]
    assert failed["plain"] == 0 < failed["own"] == values(results, "p_value")["own"].isna().sum() < 40


def test_a_column_that_only_an_own_regression_uses_changes_no_draw_and_tops_up():
    data = pd.read_csv(FILES / "clustered.csv").assign(extra=lambda rows: np.sin(rows.index))
    data.loc[0, "extra"] = np.nan
    data.to_csv("d.csv", index=False)
    scenario = {"data": "d.csv", "regressors": {"x1": "x"}, "mean": "x1", "model": ["x1"]}
    both = {"plain": T, "own": T | {"model": ["x1", "extra"], "rows": "i > 1"}}
    before = values(run({"plain": T}, scenario, out="out"))
    assert values(run(both, scenario, out="out"))["plain"].equals(before["plain"])
    data.assign(extra=data["extra"].mask(data.index == len(data) - 1, 9)).to_csv("d.csv", index=False)
    with pytest.raises(sim.UserError, match="extra has changed"):
        run(both, scenario, out="out")


def test_a_users_function_gets_the_own_regression_unless_it_takes_that_option():
    Path("mine.py").write_text(
        "def count(y):\n    return {'statistic': len(y)}\n\n\ndef takes(y, rows):\n    return {'statistic': rows}\n"
    )
    options = {"a": {"_target_": "mine.count", "rows": "i <= 9", "critical": "n / 5"}}
    results = run(options | {"b": {"_target_": "mine.takes", "rows": 3}})
    assert values(results).iloc[0].tolist() == [9, 3]
    assert results.summary["rejection_rate"][0] == 1


@pytest.mark.parametrize(
    ("options", "rejects"),
    [
        ({"critical": 1.5}, lambda t: t.abs() > 1.5),
        ({"critical": -1, "tail": "lower"}, lambda t: t < -1),
        ({"critical": "n / 50", "tail": "upper"}, lambda t: t > 0.5),
        ({"critical": [-0.5, 2]}, lambda t: (t < -0.5) | (t > 2)),
    ],
)
def test_a_critical_value_decides_at_every_level(options, rejects):
    results = run({"t": T | options}, {"design": "fixed"}, alphas=[0.01, 0.2], replications=300)
    assert results.summary["rejection_rate"].tolist() == [rejects(values(results)["t"]).mean()] * 2
    assert results.summary["exact_rate"].isna().all()


def test_size_correction_of_a_critical_value_goes_by_the_statistic():
    scenario = {"mean": "b * x1", "grid": {"b": [1, 2]}, "baseline": {"b": 1}}
    summary = run({"plain": T, "strict": T | {"critical": 4}}, scenario, replications=2000).summary
    assert summary["size_corrected_rate"][2] == pytest.approx(summary["size_corrected_rate"][3], abs=1e-3)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (T | {"rows": "x1 > 1"}, "varies between replications"),
        (T | {"rows": "i"}, "true or false"),
        (T | {"rows": "i < 4"}, "leaves 3 of 25 rows"),
        (T | {"model": "x1 + x2"}, "is a list"),
        (T | {"model": ["x2"]}, "unknown term 'x1'"),
        (T | {"response": "y + w"}, "unknown variable 'w'"),
        (T | {"response": "y + normal()"}, "may not draw"),
        (T | {"response": "log(-1 - y^2)"}, "NaN or infinity in every sample"),
        (T | {"critical": -2}, "two-sided"),
        (T | {"critical": 2, "bootstrap": "wild"}, "Remove one"),
        ({"use": "reset", "model": ["lag(y)"], "draws": 19}, "cannot rebuild"),
    ],
)
def test_a_mistake_is_refused_before_the_run(options, words):
    with pytest.raises(sim.UserError, match=words):
        run({"t": options}, out="out")
    assert not Path("out").exists()
