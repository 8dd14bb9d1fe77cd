"""A seed keeps its draws: today's code against what the first release stored."""

import json
import shutil

import pandas as pd
import pytest
from helpers import REPOSITORY, WAGES

import sim

FROZEN = REPOSITORY / "tests" / "frozen"
STUDIES = ["tests", "distributions", "designs"]
pytestmark = pytest.mark.filterwarnings("ignore:A test was undefined")


def assert_same_to_rounding(first, second):
    for name in ("replications", "summary", "failures"):
        pd.testing.assert_frame_equal(getattr(first, name), getattr(second, name), rtol=1e-7, atol=1e-10)


@pytest.mark.parametrize("name", STUDIES)
def test_a_study_gives_the_same_values(name):
    assert_same_to_rounding(sim.run(FROZEN / name / "config.yaml", out="out", workers=1), sim.load(FROZEN / name))


def test_a_check_gives_the_same_values():
    frozen = json.loads((FROZEN / "check.json").read_text())
    names = [row["test"] for row in frozen["tests"]]
    now = json.loads(
        sim.check(pd.read_csv(WAGES).head(60), frozen["model"], tests=names, order_by="educ", draws=99).to_json()
    )
    for table in ("tests", "coefficients"):
        expected = pd.DataFrame(frozen[table])
        pd.testing.assert_frame_equal(pd.DataFrame(now[table])[expected.columns], expected, rtol=1e-7)


@pytest.mark.filterwarnings("error:(?!A test was undefined):UserWarning")
@pytest.mark.parametrize("name", [*STUDIES, "../format_1"])
def test_stored_results_replay_and_are_topped_up(name):
    shutil.copy(FROZEN / "frozen_code.py", ".")
    old = sim.load(shutil.copytree(FROZEN / name, "old"))
    last = old.summary.iloc[-1]
    replayed = sim.replay("old", **last[:"n"].dropna(), replication=3).tests
    assert replayed["statistic"].tolist() == pytest.approx(replayed["stored_statistic"].tolist(), nan_ok=True)
    more = {
        "replications": int(last["replications"]) + 3,
        "tests": ["sign", *(t for t in old.config["tests"] if t != "sign")],
    }
    grown, fresh = (sim.run(FROZEN / name / "config.yaml", out=out, workers=1, **more) for out in ("old", "fresh"))
    assert_same_to_rounding(grown, fresh)
