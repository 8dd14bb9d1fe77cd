import json

import numpy as np
import pytest
from helpers import study, write_study
from scipy import special

import sim
from sim.cli.main import main
from sim.solving.search import Axis, Point, RootSearch

# power.t.test(delta = 0.5, power = 0.8, strict = TRUE)$n, doubled; and its $delta for n = 20
ROWS, EFFECT = 2 * 63.76561, 0.9091290


def two_groups(design, **scenario):
    groups = {"design": design, "regressors": {"x": "i % 2"}, "mean": "delta * x", "grid": {"delta": [0.5]}}
    return study(
        scenarios={"two": groups | scenario}, tests=["t_test"], sample_sizes=[40], replications=10_000, workers=1
    )


@pytest.mark.slow
def test_exact_rates_give_exact_answers():
    rows = sim.solve(two_groups("fixed"), between=(10, 400))
    assert list(rows) == ["scenario", "delta", "test", "alpha", "value", "low", "high", "reason"]
    assert rows.loc[0, ["value", "low", "high"]].tolist() == [128] * 3
    effect = sim.solve(two_groups("fixed"), over="delta", between=(0, 3)).iloc[0]
    assert effect["value"] == pytest.approx(EFFECT, rel=1e-5)
    assert effect["n"] == 40 and effect.isna()["reason"]


@pytest.mark.parametrize(("over", "between", "answer"), [("n", (10, 2000), ROWS), ("delta", (0, 3), EFFECT)])
def test_simulated_answers_are_those_of_r(over, between, answer):
    row = sim.solve(two_groups("random"), over=over, between=between).iloc[0]
    assert row["value"] == pytest.approx(answer, rel=0.02)
    assert row["low"] <= row["value"] <= row["high"] < 1.04 * row["low"]


def test_a_baseline_corrects_the_size():
    config = two_groups("random", grid={"delta": [0, 0.5]}, baseline={"delta": 0})
    options = {"t_test": {"df": 1}}  # far too cautious, but its statistic is the usual one
    corrected = sim.solve(config, over="delta", between=(0, 3), test_options=options).iloc[0]
    assert corrected["value"] == pytest.approx(EFFECT, rel=0.02)


@pytest.mark.parametrize("shape", [lambda v: special.ndtr(3 * v - 2), lambda v: special.ndtr(3 - 3 * v**2)])
def test_intervals_cover_the_answer_95_times_in_100(shape):
    rng, values = np.random.default_rng(0), np.linspace(0, 3, 300_001)
    answer = values[np.abs(shape(values) - 0.8).argmin()]

    def power(value, count):
        rate = rng.binomial(count, shape(value)) / count
        return Point(value, rate, max(np.sqrt(rate * (1 - rate) / count), 1 / count))

    found = [RootSearch(power, Axis("gamma", 0, 3, whole=False), 0.8, 10_000).solve() for _ in range(1000)]
    assert 0.92 < np.mean([own.low <= answer <= own.high for own in found]) < 0.975


@pytest.mark.parametrize(
    ("between", "reason"), [((0, 0.3), "never reached"), ((2, 3), "reached throughout"), ((-3, 3), "not monotone")]
)
@pytest.mark.parametrize("design", ["fixed", "random"])
@pytest.mark.slow
def test_no_solution_has_a_reason_and_no_number(design, between, reason):
    row = sim.solve(two_groups(design), over="delta", between=between).iloc[0]
    assert reason in row["reason"]
    assert row[["value", "low", "high"]].isna().all()


@pytest.mark.parametrize(
    ("question", "message"),
    [
        ({"over": "detla", "between": (0, 1)}, "Did you mean 'delta'"),
        ({"between": (50, 10)}, "the smaller first"),
        ({"between": (2, 10)}, "n = 2 is too small"),
        ({"between": (10, 50), "power": 80}, "between 0 and 1"),
    ],
)
def test_a_wrong_question_is_refused(question, message):
    with pytest.raises(sim.UserError, match=message):
        sim.solve(two_groups("fixed"), **question)


@pytest.mark.slow
def test_the_command(capsys):
    command = ["solve", str(write_study(two_groups("fixed"))), "--for", "delta", "--between", "-3,0"]
    assert main(command) == 0
    assert "-0.9091 (exact)" in capsys.readouterr().out
    assert main([*command, "--json", "alphas=[0.05,1e-9]", "--power", "0.9999"]) == 0
    solved, unsolved = json.loads(capsys.readouterr().out)
    assert solved["reason"] is None and unsolved["value"] is None
