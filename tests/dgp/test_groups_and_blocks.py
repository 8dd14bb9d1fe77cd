from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import study
from numpy.testing import assert_allclose, assert_array_equal

import sim
from sim.dgp.sampler import Sampler
from sim.study.study import read_study


def drawn(regressors, n=30, **scenario):
    """The first block's variables, each shaped (samples, n)."""
    config = study({"regressors": regressors, "mean": 0, "model": ["i"]} | scenario, sample_sizes=[n])
    scenario = read_study(config | {"seed": 1, "alphas": [0.05]}, []).cells[0].scenario
    samples = Sampler(scenario, n, 1, scenario.regressors).block(0)
    return {name: np.broadcast_to(values, samples.y.shape) for name, values in samples.variables.items()}


@pytest.mark.parametrize("g", ["i % 4", "poisson(2) / 3"])
def test_functions_of_groups_equal_pandas(g):
    functions = {name: f"{name}(x, by=g)" for name in ("mean", "sd", "min", "max")}
    draws = drawn({"g": g, "x": "normal()", "first": "per(g, x)", **functions})
    for b in (0, 7):
        groups = pd.Series(draws["x"][b]).groupby(draws["g"][b])
        for name in ("first", *functions):
            assert_allclose(draws[name][b], groups.transform("std" if name == "sd" else name))


@pytest.mark.parametrize("g", ["i % 4", "poisson(2)"])
def test_per_draws_once_and_independently_for_each_group(g):
    draws = drawn({"g": g, "a": "per(g, normal(10 * g, 2))"})
    cells = pd.DataFrame({"sample": np.arange(draws["g"].size) // 30, "g": draws["g"].ravel(), "a": draws["a"].ravel()})
    cells = cells.drop_duplicates()
    assert not cells.duplicated(["sample", "g"]).any()
    z = (cells["a"] - 10 * cells["g"]) / 2
    assert z.is_unique and abs(z.mean()) < 0.06 and abs(z.std() - 1) < 0.05


def test_per_nests_and_runs_a_series_over_the_groups():
    nested = "per(firm, 0.01 * normal() + per(state, normal()))"
    draws = drawn({"firm": "ceil(i / 3)", "state": "ceil(i / 15)", "a": nested, "shock": "per(i % 10, ar1(0.8))"})
    assert_allclose(np.corrcoef(draws["a"][:, [0, 14, 15]].T)[0], [1, 1, 0], atol=0.1)
    assert_allclose(np.corrcoef(draws["shock"][:, [0, 10, 1, 2]].T)[0], [1, 1, 0.8, 0.64], atol=0.07)


def test_min_and_max_of_a_sample_or_of_two_values():
    draws = drawn({"x": "normal()", "unit": "(x - min(x)) / (max(x) - min(x))", "positive": "max(x, 0)"})
    assert_array_equal([draws["unit"].min(axis=1), draws["unit"].max(axis=1)], np.outer([0, 1], np.ones(1024)))
    assert_array_equal(draws["positive"], draws["x"].clip(min=0))


def test_a_block_is_its_members_written_out():
    block = {"regressors": {"z": {"count": "k", "each": "normal(j)"}, "w": {"count": "k", "each": "z**2"}}}
    block |= {"mean": "sum(z / j) + w1", "model": ["z", "log(w)"], "grid": {"k": [2]}}
    plain = {"regressors": {"z1": "normal(1)", "z2": "normal(2)", "w1": "z1**2", "w2": "z2**2"}}
    plain |= {"mean": "z1 / 1 + z2 / 2 + w1", "model": ["z1", "z2", "log(w1)", "log(w2)"]}
    first, second = (sim.replay(sim.run(study(form), replications=5), replication=3).data for form in (block, plain))
    pd.testing.assert_frame_equal(first, second)


def test_a_block_may_be_empty_or_long():
    regressors = {"x1": "normal()", "z": {"count": "k", "each": "1"}}
    scenario = {"regressors": regressors, "mean": "sum(z)", "model": ["x1"], "grid": {"k": [0, 500]}}
    options = {"t_test": {"term": "constant", "value": "k"}}
    estimates = sim.run(study(scenario, tests=["t_test"], test_options=options)).estimates
    assert (estimates["bias"].abs() < 4 * estimates["bias_mcse"]).all()


Z = {"z": {"count": 2, "each": "normal()"}}


@pytest.mark.parametrize(
    ("scenario", "message"),
    [
        ({"regressors": Z, "mean": "1 + z"}, "z is a block. Write sum"),
        ({"regressors": Z, "mean": "z3"}, "there is no z3"),
        ({"regressors": Z, "mean": "j"}, "j numbers a block's members"),
        ({"regressors": Z | {"z1": "i"}}, "'z1' is taken"),
        ({"regressors": Z | {"w": {"count": 3, "each": "z"}}}, "there is no z3"),
        ({"regressors": Z | {"w": {"count": 3, "each": "i"}}, "mean": "sum(z * w)"}, "differ in count"),
        ({"regressors": {"z": {"count": "n / 2", "each": "normal()"}}}, "not 12.5"),
        ({"regressors": {"z": {"count": 30, "each": "normal()"}}}, "too small for 31 coefficients"),
        ({"regressors": {"z": {"count": "i", "each": "normal()"}}}, "grid parameter 'i'"),
        ({"regressors": {"z": {"count": 3}}}, "write a block of regressors as"),
        ({"mean": "sum(x1)"}, r"n \* mean\(x\)"),
        ({"mean": "per(x1)"}, r"write per\(g, expression\)"),
        ({"mean": "mean(x1, x2)"}, "by=g"),
        ({"repeat": True}, "rows of a data file"),
    ],
)
def test_mistakes_are_refused(scenario, message):
    with pytest.raises(sim.UserError, match=message):
        sim.run(study({"mean": 0} | scenario))


def test_repeat_cycles_through_a_files_rows():
    Path("x.csv").write_text("x\n3\n1\n4\n1\n5\n")
    config = study(scenarios={"a": {"data": "x.csv", "model": ["x"], "repeat": True}}, sample_sizes=[12])
    assert sim.replay(sim.run(config), replication=0).data["x"].tolist() == [3, 1, 4, 1, 5, 3, 1, 4, 1, 5, 3, 1]
