import importlib
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_results, stored, study, write_study

import sim

MODULE = """
import functools
import numpy as np
from scipy import stats

@functools.cache
def constant():
    from helper import POWER  # imported late, from beside this file
    return POWER

def plain(y, X, scale=1):
    u = y - X @ np.linalg.lstsq(X, y)[0]
    y[:] = X[:] = 0
    return scale * (u ** constant()).sum(), stats.jarque_bera(u).pvalue

def batched(residuals):
    return stats.jarque_bera(residuals, axis=1)

def randomised(y, rng):
    return rng.random()

def fussy(y):
    if (y[..., 0] > 3).any():
        raise ArithmeticError("too large")
    return np.full(y.shape[:-1], 0.01)

def decides(y):
    return True

def unbounded(y):
    return 0.5, 7.0

def pair(rng, n, slope):
    X = rng.normal(size=(n, 2))
    return slope * X[:, 0] ** 2 + rng.normal(size=n), X

def columns(rng, n, size):
    return {"z": rng.uniform(size=(size, n))}

def careless(rng, n):
    return {"z": np.random.normal(size=n)}
"""


@pytest.fixture(autouse=True)
def modules(in_scratch_folder):
    Path("project").mkdir()
    Path("project/own.py").write_text(MODULE)
    Path("project/helper.py").write_text("POWER = 2\n")


def own_study(tests, **changes):
    options = {name: {"_target_": f"own.{name}", **own} for name, own in tests.items()}
    return write_study(study(tests=[*tests, "jarque_bera"], test_options=options) | changes, "project/study.yaml")


@pytest.mark.slow
def test_plain_batched_and_randomised_tests_in_parallel_workers():
    path = own_study({"plain": {"scale": 2}, "batched": {"batched": True}, "randomised": {}}, sample_sizes=[20, 25])
    for workers in (1, 2):
        sim.run(path, workers=workers, out=f"w{workers}", replications=60)
    assert_same_results("w1", "w2")
    p_values = stored("w2").pivot(index=["n", "replication"], columns="test", values="p_value")
    assert np.allclose(p_values[["plain", "batched"]], p_values[["jarque_bera"]])
    assert p_values["randomised"].is_unique
    assert not {"own", "helper"} & set(sys.modules)


@pytest.mark.parametrize("batched", [False, True])
def test_a_test_that_raises_is_counted_reported_and_replayable(cli, batched):
    status, _, messages = cli("run", own_study({"fussy": {"batched": batched}}), "out=a b")
    assert status == 0
    summary = sim.load("a b").summary.set_index("test")
    assert 0 < summary.loc["fussy", "failed"] == stored("a b")["reason"].count() < 300
    assert (summary.loc["fussy", "rejection_rate"], summary.loc["jarque_bera", "failed"]) == (1, 0)
    assert "ArithmeticError: too large (own.py, line" in messages
    command = messages.split("sim replay 'a b' ")[1].split("\n")[0]
    status, output, _ = cli("replay", "a b", *command.split(), "--to", "sample.csv")
    assert "fussy failed: ArithmeticError" in output
    assert pd.read_csv("sample.csv")["y"][0] > 3


def test_what_is_no_p_value_is_a_failure():
    with pytest.warns(UserWarning, match="undefined 600 times"):
        reasons = sim.run(own_study({"decides": {}, "unbounded": {}})).failures["reason"]
    assert "not whether the test rejects" in reasons[0]
    assert "outside [0, 1]" in reasons[1]


@pytest.mark.slow
def test_generators_in_parallel_workers():
    scenarios = {
        "pair": {"generator": {"_target_": "own.pair"}, "grid": {"slope": [0, 5]}},
        "columns": {"generator": {"_target_": "own.columns", "batched": True}, "mean": "50 * z**2"},
    }
    path = write_study(study(scenarios=scenarios, tests=["white", "reset"]), "project/study.yaml")
    results = [sim.run(path, workers=workers, out=f"w{workers}") for workers in (1, 2)]
    assert_same_results("w1", "w2")
    rates = results[0].summary.query("test == 'reset'")["rejection_rate"].tolist()
    assert rates[0] < 0.1 < 0.5 < min(rates[1:])


def test_editing_an_imported_module_makes_another_experiment():
    path = own_study({"plain": {}}, replications=5)
    sim.run(path, out="kept")
    Path("project/helper.py").write_text("POWER = 4\n")
    with pytest.raises(sim.UserError, match=r"other code: own\.plain changed"):
        sim.run(path, out="kept")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"_target_": "own.plian"}, "Did you mean 'plain'"),
        ({"_target_": "absent.f"}, "beside the study file"),
        ({"_target_": "own.plain", "scael": 2}, "Did you mean 'scale'"),
        ({"_target_": "own.pair"}, "nothing supplies the parameter 'n'"),
        ({"_target_": "plain"}, "module.function"),
    ],
)
def test_a_wrong_target_is_refused(options, message):
    with pytest.raises(sim.UserError, match=message):
        sim.run(own_study({"plain": options}))


def test_a_generator_must_draw_from_its_rng():
    config = study(scenarios={"a": {"generator": {"_target_": "own.careless"}}})
    with pytest.raises(sim.UserError, match="not reproducible"):
        sim.run(write_study(config, "project/study.yaml"))


JITCLASS = """
from numba import float64
from numba.experimental import jitclass

@jitclass([("total", float64)])
class Sum:
    def __init__(self, total):
        self.total = total

def own(y):
    return Sum(y[0]).total, 0.5
"""


def test_a_test_may_use_a_numba_jitclass():
    Path("lab.py").write_text(JITCLASS)
    results = sim.run(study(tests=["own"], test_options={"own": {"_target_": "lab.own"}}), replications=5, workers=1)
    assert results.replications["p_value"].tolist() == [0.5] * 5


@pytest.mark.parametrize(
    "target", ["statsmodels.tsa.stattools.adfuller", "statsmodels.tsa.stattools.kpss", "scipy.stats.shapiro"]
)
def test_a_librarys_x_is_said_to_be_the_regressor_and_may_be_the_response(target):
    def replayed(**options):
        scenarios = {"s": {"regressors": {"x": "normal()"}, "error": "cumsum(normal())"}}
        config = study(tests=["t"], test_options={"t": {"_target_": target, **options}}, scenarios=scenarios)
        return sim.replay(sim.run(config, replications=2, workers=1, out=f"out{len(options)}"), replication=1)

    with pytest.warns(UserWarning, match=r"gets the variable x as its argument x.*'x: {_variable_: y}'"):
        of_x = replayed()
    with warnings.catch_warnings(action="error"):
        of_y = replayed(x={"_variable_": "y"})
    module, _, name = target.rpartition(".")
    with warnings.catch_warnings(action="ignore"):
        for column, replay in [("x", of_x), ("y", of_y)]:
            expected = getattr(importlib.import_module(module), name)(replay.data[column].to_numpy())[0]
            assert replay.tests["statistic"].item() == pytest.approx(expected)


def test_a_parameter_that_hides_a_variable_is_noted():
    Path("lab.py").write_text("def own(x, y):\n    return x.ndim, 0.5\n")
    config = study(tests=["own"], test_options={"own": {"_target_": "lab.own"}}, replications=2, workers=1)
    with pytest.warns(UserWarning, match="matrix of regressors as its argument x"):
        sim.run(config | {"scenarios": {"s": {"regressors": {"x": "normal()"}}}})
