"""Tests made from tests; quantiles; and the small things that tables need."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_results, study

import sim
from sim.dgp.expression import parse
from sim.results import quantiles

PARTS = {
    "classical": {"use": "t_test", "term": "x1", "value": 1},
    "hc3": {"use": "t_test", "term": "x1", "value": 1, "se": "hc3"},
    "logged": {"use": "t_test", "term": "x1", "value": 1, "response": "log(y + 0.5)"},
}
CHOOSE = {"use": "choose", "if": "white", "at": 0.3, "then": "hc3", "else": "classical"}


def run(options, tests=None, scenario=None, **changes):
    config = study(scenario, tests=tests or list(options), test_options=PARTS | options, **{"workers": 1} | changes)
    return sim.run(config, quiet=True)


def wide(results, column="p_value"):
    return results.replications.pivot(index="replication", columns="test", values=column)


def test_each_procedure_follows_its_rule_and_they_nest():
    options = {
        "pre": CHOOSE,
        "either": {"use": "any", "of": ["pre", "reset"]},
        "both": {"use": "all", "of": ["either", "white"]},
    }
    results = run(options, [*options, "white", "reset", "hc3", "classical"])
    p = wide(results)
    for column in ("p_value", "statistic", "estimate", "se", "test_df"):
        values = wide(results, column)
        assert values["pre"].equals(values["hc3"].where(p["white"] <= 0.3, values["classical"]))
    assert p["either"].equals(p[["pre", "reset"]].min(axis=1)) and p["both"].equals(p[["either", "white"]].max(axis=1))
    rate, coverage = results.summary["rejection_rate"][0], results.estimates.set_index("test")["coverage"]
    assert coverage["pre"] == pytest.approx(1 - rate) and "either" not in coverage
    unlisted = run(options, ["both"], out="alone")
    assert wide(unlisted).equals(p[["both"]])
    assert sim.replay(unlisted, replication=3).tests["p_value"].tolist() == [p["both"][3]]


def test_a_missing_branch_is_left_out_and_a_failure_is_no_acceptance():
    options = {
        "passed": CHOOSE | {"then": None},
        "risky": CHOOSE | {"then": "logged"},
        "either": {"use": "any", "of": ["logged", "passed"]},
    }
    results = run(options, [*options, "white", "logged", "classical"])
    p, summary = wide(results), results.summary.set_index("test")
    rejected, failed = p["white"] <= 0.3, p["logged"].isna()
    assert 0 < (failed & rejected).sum() < failed.sum()
    assert summary.loc[list(options), "left_out"].tolist() == [rejected.sum(), 0, (rejected & ~failed).sum()]
    assert summary.loc[list(options), "failed"].tolist() == [0, (failed & rejected).sum(), failed.sum()]
    rate = (p["classical"][~rejected] <= 0.05).mean()
    expected = [rate, np.sqrt(rate * (1 - rate) / (~rejected).sum())]
    assert summary.loc["passed", ["rejection_rate", "mcse"]].tolist() == pytest.approx(expected)
    assert results.estimates.set_index("test").loc["passed", ["failed", "left_out"]].tolist() == [0, rejected.sum()]
    assert results.failures.query("test == 'risky'")["reason"].item().startswith("logged failed: ")


def test_size_correction_and_solving():
    options = {
        "looks": {"use": "any", "of": ["early", "classical"]},
        "early": PARTS["classical"] | {"rows": "i <= n / 2"},
    }
    scenario = {"mean": "b * x1", "grid": {"b": [1, 2]}, "baseline": {"b": 1}}
    results = run(options, ["looks"], scenario, replications=2000)
    p = results.replications.groupby("b")["p_value"]
    expected = (p.get_group(2) <= p.get_group(1).nsmallest(100).max()).mean()
    assert results.summary["size_corrected_rate"].tolist() == pytest.approx([0.05, expected])
    config = study(scenario, tests=["looks"], test_options=PARTS | options, replications=1000, workers=1)
    assert 2.05 < sim.solve(config, over="b", power=0.8, between=[1, 4], quiet=True)["value"].item() < 2.4


def test_topping_up_and_editing_a_member():
    options = {"pre": CHOOSE | {"then": None}, "joint": {"of": ["pre", "reset"]}}
    run(options, ["reset"], out="grown", replications=100)
    run(options, ["reset", "joint"], out="grown")
    run(options, ["reset", "joint"], out="fresh")
    assert_same_results("grown", "fresh")
    with pytest.raises(sim.UserError, match=r"another experiment: test_options\.classical\.value"):
        run(options | {"classical": PARTS["classical"] | {"value": 0}}, ["reset", "joint"], out="grown")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"a": {"use": "any", "of": ["b"]}, "b": CHOOSE | {"else": "a"}}, "circle, as a needs b needs a"),
        ({"a": {"use": "all", "of": ["reset", "whtie"]}}, "Did you mean 'white'"),
        ({"a": {"use": "any"}}, "of must be a list"),
        ({"a": {"use": "choose", "if": "white"}}, "no test to choose"),
        ({"a": {"use": "choose", "then": "white"}}, "if must be a test"),
        ({"a": CHOOSE | {"at": 5}}, "from 0 to 1"),
        ({"a": CHOOSE | {"rows": "i < 9"}}, "Set it on its members"),
        ({"a": {"use": "any", "of": ["estimation_error"]}}, "estimation_error has no p-value"),
        ({"a": CHOOSE, "white": {"draws": "warp"}}, "warp speed"),
        ({"a": CHOOSE, "hc3": PARTS["hc3"] | {"value": 2}}, "same truth"),
    ],
)
def test_a_bad_procedure_is_refused_before_the_run(options, words):
    with pytest.raises(sim.UserError, match=words):
        run(options, ["a"], out="out")
    assert not Path("out").exists()


@pytest.mark.parametrize("is_streamed", [False, True])
def test_quantiles_and_the_median_bias(monkeypatch, is_streamed):
    if is_streamed:
        monkeypatch.setattr(quantiles, "pilot_size", lambda count: 1)
        monkeypatch.setattr(quantiles, "_MARGIN", 0.05)
    results = run({}, ["logged", "sign"], replications=20_000)
    assert len(list((results.path / "replications").glob("*.parquet"))) > 1
    found, statistics = (
        results.quantiles([0.5, 0.95, 1e-5]).set_index(["test", "probability"]),
        wide(results, "statistic"),
    )
    assert found["quantile"].tolist() == pytest.approx(statistics.quantile([0.5, 0.95, 1e-5]).unstack().tolist())
    assert found.loc[("logged", 1e-5), "low"] == -np.inf
    ordered = np.sort(statistics["logged"].dropna())
    ranks = ordered.searchsorted(found.loc[("logged", 0.5), ["low", "high"]].tolist()) + 1
    assert ranks == pytest.approx(len(ordered) / 2 + np.array([-0.98, 0.98]) * np.sqrt(len(ordered)), abs=1.5)
    assert results.estimates["median_bias"].item() == pytest.approx(wide(results, "estimate")["logged"].median() - 1)


def test_an_estimator_without_a_mean_leads_with_its_median_bias(cli):
    _, output, messages = cli("run", "study=stock_yogo", "replications=50", "workers=1")
    assert "has no mean" in messages and output.index("Median bias") < output.index("Bias")
    cli("figures", "results/stock_yogo")
    assert {path.stem for path in Path("figures/stock_yogo").glob("*bias*")} == {"median_bias_by_mu2"}


def test_a_users_function_with_an_estimate():
    Path("mine.py").write_text(
        "def mean(y):\n    return {'estimate': y.mean(), 'se': y.std(ddof=1) / len(y) ** 0.5, 'df': len(y) - 1}\n"
    )
    options = {"mine": {"_target_": "mine.mean", "truth": "mu"}, "t_test": {"model": [], "truth": "mu"}}
    estimates = run(options, scenario={"mean": "mu", "grid": {"mu": [2]}}).estimates.set_index("test")
    pd.testing.assert_series_equal(estimates.loc["mine"], estimates.loc["t_test"], check_names=False)


def test_cases_are_crossed_with_the_grid():
    scenario = {"mean": "a * x1 + b * x2 + c", "cases": [{"a": 0, "b": 1}, {"a": 2, "b": "i"}], "grid": {"c": [3, 4]}}
    summary = run({}, ["reset"], scenario | {"baseline": {"c": 3}}, replications=20).summary
    assert summary[["a", "b", "c"]].to_numpy().tolist() == [[0, "1", 3], [0, "1", 4], [2, "i", 3], [2, "i", 4]]
    for cases, words in [([{"a": 0, "b": 1}, {"a": 1}], "Set the same"), ([{"a": 0, "b": 1, "c": 1}], "both cases")]:
        with pytest.raises(sim.UserError, match=words):
            run({}, ["reset"], scenario | {"cases": cases})


def test_labels_are_shown_and_change_no_result(cli):
    scenario, labels = {"mean": "b * x1", "grid": {"b": [1, 2]}}, {"hc3": "<i>HC3 $", "linear": "Straight", "b": "β"}
    plain = run({}, ["hc3"], scenario, out="out").summary
    assert run({}, ["hc3"], scenario, out="out", labels=labels).summary.equals(plain)
    Path("f.yaml").write_text(
        "q: {kind: quantiles, rows: b, probabilities: [0.5]}\nr: {kind: rates, rows: b, columns: test}"
    )
    assert cli("figures", "out", "--to", "f", "--auto", "--config", "f.yaml")[0] == 0
    assert "| Straight, β = 2 | \\<i\\>HC3 \\$ |" in Path("f/rejection_rates.md").read_text()
    assert "HC3" in Path("f/r.md").read_text() and "| β = 1 |" in Path("f/q.md").read_text()
    with pytest.raises(sim.UserError, match="Did you mean 'linear'"):
        run({}, ["hc3"], labels={"liner": "Straight"})


def test_the_median_within_groups():
    rng = np.random.default_rng(0)
    x, g = rng.normal(size=(6, 11)), rng.integers(4, size=(6, 11)).astype(float)
    found = parse("median(x, by=g) + median(x)", "").evaluate({"x": x, "g": g}, x.shape, None)
    expected = [pd.Series(row).groupby(by).transform("median") + np.median(row) for row, by in zip(x, g, strict=True)]
    assert found == pytest.approx(np.array(expected))
