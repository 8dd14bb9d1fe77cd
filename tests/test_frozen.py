"""A seed keeps its draws: today's code against what each release stored."""

import json
import shutil
import warnings

import numpy as np
import pandas as pd
import pytest
from helpers import FILES, REPOSITORY, WAGES

import sim
from sim.dgp.expression import FUNCTION_NAMES
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.common_options import COMMON_OPTIONS
from sim.diagnostics.plumbing.joint import JOINT_TESTS
from sim.diagnostics.plumbing.procedures import PROCEDURES
from sim.study import scenario_config
from sim.study.study import read_study

TESTS = REPOSITORY / "tests"
STUDIES = sorted(path.parent.relative_to(TESTS).as_posix() for path in TESTS.glob("frozen*/*/config.yaml"))
CHECKS = {
    "check": ("clustered.csv", {"cluster": "firm", "tests": "all"}),
    "check_series": ("verdicts/seasonal.csv", {"order_by": "t", "split": 60}),
    "check_lagged": ("verdicts/autoregression.csv", {"order_by": "t"}),
    "check_weighted": ("verdicts/mtcars.csv", {"weights": "carb", "power": True, "replications": 100}),
}
TWINS = json.loads((TESTS / "frozen_3" / "twins.json").read_text())
# The stored values that a declared correction has changed. All others hold, those of corrected tests too.
CORRECTED = {
    "frozen/singular_base": ["vnr_blus", "geary_blus"],
    "frozen_2/dummies": ["vnr_blus", "geary_blus", "joint"],
}
# These columns of a check's inference rest on twins of the data too, which the second release did not simulate.
JUDGED_ANEW = ["worst_size", "worst_size_mcse", "worst_pattern", "holds", "recommended"]
pytestmark = pytest.mark.filterwarnings("ignore:.*may hold wrong values")


def assert_same_to_rounding(first, second, but_for=()):
    for name in ("replications", "summary", "failures", "estimates"):
        tables = (getattr(results, name) for results in (first, second))
        pd.testing.assert_frame_equal(*(table[~table["test"].isin(but_for)] for table in tables), rtol=1e-7, atol=1e-10)


def assert_same_tables(check, frozen, tables, but_for=()):
    now = json.loads(check.to_json())
    for table in tables:
        found, expected = pd.DataFrame(now[table]), pd.DataFrame(frozen[table])
        if table == "inference":  # a later release may have more methods
            found = pd.DataFrame([row for row in now[table] if row["method"] in set(expected["method"])])
            expected = expected.drop(columns=JUDGED_ANEW)
        if table == "tests" and but_for:
            found, expected = (rows[~rows["test"].isin(but_for)] for rows in (found, expected))
            expected = expected.drop(columns="p_adjusted")  # which depends on all the tests
        pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-7)


@pytest.mark.parametrize("name", STUDIES)
@pytest.mark.slow
def test_a_study_gives_the_same_values(name):
    now, frozen = sim.run(TESTS / name / "config.yaml", out="out", workers=1, quiet=True), sim.load(TESTS / name)
    assert_same_to_rounding(now, frozen, but_for=CORRECTED.get(name, ()))


@pytest.mark.parametrize("name", CORRECTED)
def test_results_with_corrected_values_say_so_when_opened_and_topped_up(name):
    with pytest.warns(UserWarning, match="may hold wrong values of vnr_blus, geary_blus.*base was singular"):
        sim.load(shutil.copytree(TESTS / name, "old"))
    with pytest.warns(UserWarning, match="corrected .*vnr_blus.*computed anew"):
        sim.run("old/config.yaml", out="old", workers=1)
    with warnings.catch_warnings(action="error"):
        sim.load("old")


def test_a_check_of_the_first_release_gives_the_same_values():
    frozen = json.loads((TESTS / "frozen" / "check.json").read_text())
    names = [row["test"] for row in frozen["tests"]]
    check = sim.check(pd.read_csv(WAGES).head(60), frozen["model"], tests=names, order_by="educ", draws=99)
    assert_same_tables(check, frozen, ["tests", "coefficients"])


@pytest.mark.parametrize("name", CHECKS)
@pytest.mark.slow
def test_a_check_of_the_second_release_gives_the_same_values(name):
    frozen, (file, options) = json.loads((TESTS / "frozen_2" / f"{name}.json").read_text()), CHECKS[name]
    check = sim.check(FILES / file, frozen["model"], draws=99, **options)
    tables = ["tests", "coefficients", "inference", "evidence", "outliers", "influence", "collinearity"]
    if "power" in options:
        tables.append("detectable")
        # The bits of the fitted values key these draws, so another processor gives other samples.
        power = pd.DataFrame(frozen["power"]).astype({"rate": float, "mcse": float})
        gaps = (check.power["rate"] - power["rate"]) / np.hypot(check.power["mcse"], power["mcse"]).clip(lower=0.02)
        assert gaps.isna().equals(power["rate"].isna()) and gaps.abs().max() < 4
    # In the clustered file, the dummy is constant on the BLUS base.
    assert_same_tables(check, frozen, tables, but_for=["vnr_blus", "geary_blus"] if name == "check" else [])
    assert {name: json.loads(check.to_json())["overall"][name] for name in frozen["overall"]} == pytest.approx(
        frozen["overall"], rel=1e-7
    )


@pytest.mark.parametrize("name", TWINS)
@pytest.mark.slow
def test_a_twin_and_the_grid_bootstrap_give_the_same_values(name):
    frozen, expected = TWINS[name], pd.DataFrame(TWINS[name]["inference"])
    check = sim.check(FILES / "assurance" / f"{name}.csv", frozen["formula"], **frozen["options"])
    found = expected[["term", "method"]].merge(check.inference)
    pd.testing.assert_frame_equal(found[expected.columns], expected, rtol=1e-7, check_dtype=False)


@pytest.mark.parametrize("name", [*STUDIES, "format_1"])
@pytest.mark.slow
def test_stored_results_replay_and_are_topped_up(name):
    for code in TESTS.glob("frozen*/*.py"):
        shutil.copy(code, ".")
    old = sim.load(shutil.copytree(TESTS / name, "old"))
    last = old.summary.iloc[-1]
    with warnings.catch_warnings(action="ignore" if name in CORRECTED else "error"):
        replayed = sim.replay("old", **last[:"n"].dropna(), replication=3).tests
    replayed = replayed[~replayed["test"].isin(CORRECTED.get(name, ()))]
    assert replayed["statistic"].tolist() == pytest.approx(replayed["stored_statistic"].tolist(), nan_ok=True)
    more = {
        "replications": int(last["replications"]) + 3,
        "tests": ["im_wald_kurt", *(t for t in old.config["tests"] if t != "im_wald_kurt")],
    }
    grown, fresh = (
        sim.run(TESTS / name / "config.yaml", out=out, workers=1, quiet=True, **more) for out in ("old", "fresh")
    )
    assert_same_to_rounding(grown, fresh)


@pytest.fixture(scope="module")
def frozen_studies():
    """Each study, with the names of the tests that have a stored value."""
    found = []
    for name in STUDIES:
        results = sim.load(TESTS / name)
        with_values = set(results.replications.query("reason.isna()")["test"])
        found.append((read_study(results.config, [TESTS / name]), with_values))
    return found


def test_every_test_and_option_has_a_frozen_value(frozen_studies):
    """To mend a failure, store a small study of what is new in the `tests/frozen_*` folder of the coming release."""
    frozen = set()
    for study, with_values in frozen_studies:
        for name in with_values:
            options = study.config["test_options"].get(name, {})
            test = options.get("use", name)
            settled = {**CATALOGUE[test].defaults, **options} if test in CATALOGUE else {}
            frozen |= {test, *options, *(f"{option}: {value}" for option, value in settled.items())}
    wanted = {*CATALOGUE, *JOINT_TESTS, *PROCEDURES, *COMMON_OPTIONS, "df: welch", "draws: warp", "draws: 19"}
    for entry in CATALOGUE.values():
        for name, option in entry.options.items():
            wanted |= {name, *(f"{name}: {choice}" for choice in option.choices)}
    assert wanted - frozen == set()


def test_every_way_to_draw_has_a_frozen_value(frozen_studies):
    frozen = set()
    for study, _ in frozen_studies:
        frozen |= {key for scenario in study.config["scenarios"].values() for key in scenario}
        for scenario in study.scenarios.values():
            for _, process in scenario.expand():
                frozen |= {process.design, *(call for expression in process.expressions for call in expression.calls)}
    wanted = {*FUNCTION_NAMES, *scenario_config.KEYS, *scenario_config.DESIGNS} - {"description"}
    assert wanted - frozen == set()
