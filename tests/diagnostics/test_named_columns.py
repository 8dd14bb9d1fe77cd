"""Tests whose options name expressions, against R on the reference sample."""

import numpy as np
import pandas as pd
import pytest
from helpers import REPOSITORY, study

import sim

SAMPLE = REPOSITORY / "tests" / "reference" / "sample.csv"


def on_the_sample(test, k, **options):
    scenario = {"data": str(SAMPLE), "mean": "y", "error": "1e-13 * normal()", "model": [f"x{j}" for j in range(1, k)]}
    config = study(scenarios={"a": scenario}, sample_sizes=[60], tests=[test], test_options={test: options})
    return sim.run(config, replications=1, quiet=True).replications.iloc[0]


@pytest.mark.parametrize(
    ("k", "t", "p_value"),
    [
        (2, 2.41094437558, 0.01915778799927),
        (3, 2.045949862115, 0.04546829118787),
        (4, 1.3802469106, 0.1730951721676),
        (5, 1.3913999274, 0.1698100797583),
        (6, 1.016157123049, 0.3141710381159),
    ],
)
def test_j_test(k, t, p_value):
    # jtest(m, lm(y ~ I(x1^2) + abs(x2)))
    row = on_the_sample("j_test", k, rival=["x1^2", "abs(x2)"])
    assert [row["statistic"], row["p_value"]] == pytest.approx([t, p_value], rel=1e-8)


@pytest.mark.parametrize(
    ("variables", "statistic"),
    [
        (["fitted", "fitted^2"], 2.27430322094),  # bptest(m, ~ f + I(f^2))
        (["x1 * x2", "exp(x3)"], 32.81271638812),  # bptest(m, ~ I(x1 * x2) + exp(x3))
    ],
)
def test_variables_as_expressions(variables, statistic):
    assert on_the_sample("breusch_pagan", 3, variables=variables)["statistic"] == pytest.approx(statistic, rel=1e-8)


def test_columns_that_cannot_serve_have_a_reason():
    assert "add nothing" in on_the_sample("j_test", 3, rival=["x1 + 2 * x2"])["reason"]
    assert "log(x1 - 100) is NaN" in on_the_sample("breusch_pagan", 3, variables="log(x1 - 100)")["reason"]


@pytest.mark.parametrize(
    ("test", "options", "message"),
    [
        ("j_test", {}, "list the rival"),
        ("j_test", {"rival": ["log(x9)"]}, "unknown variable 'x9'"),
        ("breusch_pagan", {"variables": ["normal()"]}, "may not draw"),
    ],
)
def test_mistakes_are_refused(test, options, message):
    with pytest.raises(sim.UserError, match=message):
        on_the_sample(test, 2, **options)


def test_a_column_may_follow_the_grid():
    options = {"breusch_pagan": {"variables": ["x1^p"]}}
    config = study({"grid": {"p": [1, 3]}}, tests=["breusch_pagan"], replications=5)
    rows = sim.run(config, test_options=options).replications
    plain = sim.run(
        config | study(tests=["breusch_pagan"], replications=5), test_options={"breusch_pagan": {"variables": "x1"}}
    )
    assert rows["statistic"][:5].tolist() == plain.replications["statistic"].tolist() != rows["statistic"][5:].tolist()


def test_check_gives_the_break_date():
    year = np.arange(1960, 2020)
    data = pd.DataFrame({"year": year, "y": 5 * (year > 1984) + np.random.default_rng(0).normal(size=60)})[::-1]
    tests = sim.check(data, "y ~ 1", order_by="year", tests=["sup_f", "chow"], draws=19).tests.set_index("test")
    assert data["year"].iloc[tests.at["sup_f", "break_after"] - 1] == 1984
    assert "break is after row 36" in tests.at["sup_f", "variant"]
