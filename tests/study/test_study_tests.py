from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_results, study
from numpy.testing import assert_allclose

import sim


def test_options_among_the_names_are_pointed_to_their_place():
    with pytest.raises(sim.UserError, match="Put options under test_options"):
        sim.run(study(tests=[{"reset": {"powers": 2}}]))


def statistics(results, **keys):
    rows = results.replications
    return rows.loc[(rows[list(keys)] == pd.Series(keys)).all(axis=1), ["statistic", "p_value"]].to_numpy()


@pytest.mark.parametrize(
    ("test", "following", "fixed"),
    [
        ("breusch_godfrey", {"lags": "L"}, {"lags": 3}),
        ("reset", {"powers": [2, "L"]}, {"powers": [2, 3]}),
        ("reset", {"powers": "L + 1"}, {"powers": 4}),
        ("chow", {"split": "floor(n / L)"}, {"split": 8}),
        ("white", {"draws": "10 * L - 1"}, {"draws": 29}),
        ("wald", {"values": ["1 / L", 1]}, {"values": [1 / 3, 1]}),
        ("t_test", {"term": "x1", "se": "newey_west", "lags": "L"}, {"term": "x1", "se": "newey_west", "lags": 3}),
    ],
)
@pytest.mark.slow
def test_an_option_follows_the_grid(test, following, fixed):
    config = study(tests=[test], replications=20)
    on_grid = sim.run(
        config | study({"grid": {"L": [3, 5]}}, tests=[test], replications=20), test_options={test: following}
    )
    plain = sim.run(config, test_options={test: fixed})
    assert_allclose(statistics(on_grid, L=3), statistics(plain, n=25), rtol=1e-12)
    assert not np.allclose(statistics(on_grid, L=5), statistics(plain, n=25))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"term": "x1", "value": "betta"}, r"must be a number.*follow n or a grid parameter \(beta\)"),
        ({"term": "x1", "se": "newey_west", "lags": "beta"}, "In scenario=linear beta=0.5 n=25.*whole number"),
        ({"term": "x1", "value": "normal()"}, "one fixed number"),
        ({"term": "x3"}, "unknown term 'x3'"),
        ({}, "say which coefficient"),
        ({"term": "x1", "se": "cr1", "cluster": "fitted"}, "unknown variable 'fitted'"),
        ({"use": "wald", "values": [1, 2, 3]}, "2 terms and 3 values"),
        ({"use": "wald", "terms": ["x1", "(x1)"]}, "none twice"),
    ],
)
def test_a_wrong_option_is_refused_before_the_run(options, message):
    config = study({"mean": "beta * x1", "grid": {"beta": [0.5]}}, tests=["t"])
    with pytest.raises(sim.UserError, match=message):
        sim.run(config, test_options={"t": {"use": "t_test"} | options})


def test_every_scenario_needs_the_parameter_that_an_option_follows():
    config = study({"grid": {"L": [1]}}, tests=["breusch_godfrey"], test_options={"breusch_godfrey": {"lags": "L"}})
    config["scenarios"]["other"] = {"regressors": {"x": "normal()"}}
    with pytest.raises(sim.UserError, match="follows L, which is not in the grid of scenario other"):
        sim.run(config)


def test_terms_are_found_however_they_are_spaced_and_blocks_stand_for_their_members():
    scenario = {"regressors": {"x1": "normal()", "z": {"count": "k", "each": "normal()"}}, "mean": "x1"}
    scenario |= {"model": ["x1^k", "z"], "grid": {"k": [2]}}
    options = {
        "t": {"use": "t_test", "term": "x1 ** k"},
        "squared": {"use": "wald", "terms": "x1^k"},
        "block": {"use": "wald", "terms": "z"},
        "members": {"use": "wald", "terms": ["z2", "z1"]},
    }
    results = sim.run(study(scenario, tests=list(options), test_options=options))
    assert_allclose(statistics(results, test="t")[:, 1], statistics(results, test="squared")[:, 1])
    assert_allclose(statistics(results, test="block"), statistics(results, test="members"))


OWN = """
def by_name(y, g, scale):
    return scale * g.max(), None

def spelt_out(y, ids=None, factor=1, text=""):
    return factor * ids.max(axis=1) + len(text), None

def drawn(y, rng):
    return rng.uniform(size=len(y))
"""


def test_a_users_test_asks_for_variables_and_grid_parameters():
    Path("own.py").write_text(OWN)
    references = {"ids": {"_variable_": "g"}, "factor": {"_grid_": "scale"}, "text": "scale", "batched": True}
    options = {"a": {"_target_": "own.by_name"}, "b": {"_target_": "own.spelt_out", **references}}
    scenario = {"regressors": {"x1": "normal()", "g": "ceil(i / 5)"}, "mean": "x1", "model": ["x1"]}
    config = study(scenario | {"grid": {"scale": [2, 3]}}, tests=["a", "b"], test_options=options, replications=1)
    assert sim.run(config).replications["statistic"].tolist() == [10, 15, 15, 20]


def test_a_batched_test_draws_the_same_however_the_run_is_cut():
    Path("own.py").write_text(OWN)
    config = study(tests=["drawn"], test_options={"drawn": {"_target_": "own.drawn", "batched": True}})
    sim.run(config, replications=700, out="topped_up")
    for out in ("topped_up", "fresh"):
        p_values = sim.run(config, replications=2500, out=out).replications["p_value"]
    assert_same_results("topped_up", "fresh")
    assert p_values.is_unique
    assert sim.replay("fresh", replication=1500).tests["p_value"][0] == p_values[1500]
