"""A seed keeps its draws: today's code against what the first release stored."""

import json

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
