"""Small blocks are fitted together, which must change no value."""

import pytest
from helpers import study
from numpy.testing import assert_array_equal

from sim.engine import job
from sim.study.study import read_study

TESTS = {
    "white": {},
    "wild": {"use": "t_test", "term": "x1", "se": "cr1", "cluster": "g", "bootstrap": "wild", "draws": 19},
    "within": {"use": "t_test", "term": "x1", "absorb": ["g"]},
    "in_logs": {"use": "reset", "response": "log(y + 1.5)", "rows": "i > 2"},  # which fails in some samples
}


@pytest.mark.parametrize("design", ["random", "fixed"])
def test_joined_blocks_give_the_values_of_single_ones(monkeypatch, design):
    regressors = {"g": "ceil(i / 4)", "x1": "uniform()", "x2": "uniform()"}
    config = study({"regressors": regressors, "model": ["x1", "x2"], "design": design}, sample_sizes=[20])
    read = read_study(config | {"tests": list(TESTS), "test_options": TESTS, "seed": 1, "alphas": [0.05]}, [])

    def batches_and_draws():
        of_cell = job.Job(read.cells[0], read.tests, 1, {})
        return len(list(of_cell.batches(1000, 3100))), of_cell.draws(1000, 3100)

    batches, joined = batches_and_draws()
    monkeypatch.setattr(job, "_JOINED_VALUES", 0)
    single_batches, single = batches_and_draws()
    assert (batches, single_batches) == (1, 4)
    assert (joined.reason >= 0).any()
    for name in ("statistic", "p_value", "reason"):
        assert_array_equal(getattr(joined, name), getattr(single, name))
