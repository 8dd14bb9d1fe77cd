"""The docstrings of the public interface are complete, their examples run, and docs/reference.md repeats them."""

import doctest
import inspect
import json
import re
import runpy
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd
import pytest
from helpers import REPOSITORY, study

import sim
from sim.checking.api import SeName
from sim.engine.api import FROM_STUDY

GENERATOR = runpy.run_path(str(REPOSITORY / "docs" / "make_reference.py"))
PUBLIC = dict(GENERATOR["public_objects"]())
FUNCTIONS = {name: item for name, item in PUBLIC.items() if inspect.isfunction(item)}
# The keywords that override a study's key of the same name.
OVERRIDING = [
    (function, name)
    for function in (sim.run, sim.solve)
    for name, parameter in inspect.signature(function).parameters.items()
    if parameter.default is FROM_STUDY
]


def described(item, section):
    """The entries of a docstring's section, each with the columns or keys that are listed under it."""
    entries = GENERATOR["entries"](GENERATOR["sections"](item).get(section, ""))
    return {
        name: {column for names, _ in columns for column in re.findall(r"`(\w+)`", names)}
        for name, _, _, columns in entries
    }


def keys_of(value):
    """The columns of a DataFrame, or the keys of a dict or a list of dicts."""
    if isinstance(value, list):
        return {key for item in value for key in keys_of(item)}
    return set(value) if isinstance(value, pd.DataFrame | dict) else set()


def assert_described(result, *, named_by_the_study=(), absent=()):
    """The docstring lists exactly the attributes and columns of `result`, and the `absent` ones that it lacks."""
    attributes = {name: getattr(result, name) for name in dir(result) if not name.startswith("_")}
    found = {name: keys_of(value) for name, value in attributes.items() if not inspect.ismethod(value)}
    listed = described(type(result), "Attributes")
    assert {name: keys - set(named_by_the_study) for name, keys in found.items()} == {
        name: keys - set(absent) for name, keys in listed.items()
    }


@pytest.fixture
def full_study():
    """A study with every optional column: it has a grid, a t test, a test at warp speed, and a test that fails."""
    options = {"slope": {"use": "t_test", "term": "x1"}, "reset": {"draws": "warp"}}
    scenario = {"mean": "1 + beta * x1", "grid": {"beta": [0, 1]}, "baseline": {"beta": 0}}
    return study(scenario, tests=["slope", "reset", "white"], test_options=options, sample_sizes=[5, 25], workers=1)


def test_the_page_is_up_to_date():
    assert GENERATOR["PAGE"].read_text(encoding="utf-8") == GENERATOR["page"](), "Run `make docs`."


def test_the_page_has_every_public_name():
    assert {*GENERATOR["NAMES"], "__version__"} == set(sim.__all__)


@pytest.mark.parametrize("name", FUNCTIONS)
@pytest.mark.slow
def test_the_example_runs(name):
    example = doctest.DocTestParser().get_doctest(inspect.getdoc(FUNCTIONS[name]), {}, name, None, 0)
    outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(example)
    assert outcome.attempted > 0
    assert outcome.failed == 0


@pytest.mark.parametrize("name", FUNCTIONS)
def test_every_parameter_is_described(name):
    parameters = [key for key in inspect.signature(FUNCTIONS[name]).parameters if key != "self" and key[0] != "_"]
    assert [key.lstrip("*") for key in described(FUNCTIONS[name], "Parameters")] == parameters
    assert len(described(FUNCTIONS[name], "Returns")) == 1


def test_results_and_a_replay_are_described(full_study):
    full_study["test_options"]["either"] = {"use": "any", "of": ["slope", "white"]}
    keys = {"tests": [*full_study["tests"], "either"], "labels": {"slope": "Slope"}, "description": "All"}
    results = sim.run(full_study, **keys, select=["linear"], target_mcse=0.1, quiet=True)
    assert len(results.failures) and len(results.estimates)
    assert_described(results, named_by_the_study=["beta"], absent=["figures", "search_path"])
    assert_described(sim.replay(results, beta=1, n=25, replication=0), named_by_the_study=["beta", "x1", "x2"])


def test_a_solution_is_described(full_study):
    solved = sim.solve(full_study, over="beta", between=(0, 3), tests=["slope"], sample_sizes=[25])
    assert described(sim.solve, "Returns") == {"DataFrame": set(solved)}


@pytest.mark.slow
def test_a_check_and_its_json_are_described():
    x, errors = np.random.default_rng(1).normal(size=(2, 60))
    data = pd.DataFrame({"name": [f"firm {i}" for i in range(60)], "x": x, "y": x + errors, "g": np.arange(60) // 5})
    data.loc[[3, 7], "y"] = [np.nan, 50]
    data.to_csv("firms.csv", index=False)
    tests = ["reset", "white", "zeta", "sup_f"]
    result = sim.check(
        "firms.csv", "y ~ x | g", cluster="g", order_by="row", tests=tests, draws=99, power=True, replications=50
    )
    assert_described(result)
    content = json.loads(result.to_json())
    assert described(sim.Check.to_json, "Returns") == {"str": set(content)}
    assert all(f"`{key}`" in sim.Check.to_json.__doc__ for key in content["dropped_rows"][0])


def test_the_type_of_se_lists_the_methods_of_a_check():
    x, y = np.random.default_rng(1).normal(size=(2, 40))
    unit, period = np.divmod(np.arange(40), 4)
    result = sim.check(y, x, panel=unit, order_by=period, tests=["reset"], draws=19, se="HC3")
    lagged = sim.check(pd.DataFrame({"y": y}), "y ~ lag(y)", tests=["reset"], draws=19)
    assert {*result.inference["method"], *lagged.inference["method"]} >= set(get_args(SeName))


@pytest.mark.parametrize(("function", "key"), OVERRIDING)
@pytest.mark.slow
def test_a_named_keyword_reaches_the_study(function, key):
    required = {"between": (10, 50), "over": "beta"} if function is sim.solve else {}
    with pytest.raises(sim.UserError, match=key):
        function(study({"mean": "beta * x1", "grid": {"beta": [1]}}), **required, **{key: {"no": "good"}})


def test_the_default_of_those_keywords_reads_well():
    assert "replications: int = <from the study>" in str(inspect.signature(sim.run))


def test_none_clears_a_key_and_a_keyword_left_out_keeps_it():
    config = study(out="mine", target_mcse=0.1, workers=1)
    kept, cleared = sim.run(config), sim.run(config, out=None, target_mcse=None)
    assert (kept.path.resolve(), kept.config["target_mcse"]) == (Path("mine").resolve(), 0.1)
    assert cleared.path.resolve() == Path("results/small").resolve()
    assert "target_mcse" not in cleared.config


def test_a_keyword_wins_over_an_override_only_if_it_is_given():
    assert sim.run(study(), ["seed=5"], workers=1).config["seed"] == 5
    assert sim.run(study(), ["seed=5"], seed=6, workers=1).config["seed"] == 6
