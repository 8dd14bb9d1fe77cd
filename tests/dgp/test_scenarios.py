"""What each key of a scenario does to the samples."""

from pathlib import Path

import numpy as np
import pytest
from helpers import study
from numpy.testing import assert_allclose, assert_array_equal

from sim.dgp.sampler import Sampler
from sim.study.hydra.compose import Request, compose
from sim.study.study import read_study


def samplers(config):
    cells = read_study(config | {"seed": 1, "alphas": [0.05]}, []).cells
    return [Sampler(cell.scenario, cell.record.n, 1) for cell in cells]


def block(scenario, **changes):
    return samplers(study(scenario, **changes))[0].block(0)


def test_a_fixed_design_is_shared_by_blocks_and_by_scenarios_with_the_same_regressors():
    first, other = (samplers(study({"design": "fixed", "error": error}))[0] for error in ("normal()", "t(3)"))
    assert first.block(0).x.shape == (1, 3, 25)
    assert_array_equal(first.block(0).x, other.block(5).x)
    assert not np.array_equal(first.block(0).y, first.block(1).y)


def test_design_draws_are_different_fixed_designs():
    first, second = samplers(study({"design_draws": 2}))
    assert not np.array_equal(first.block(0).x, second.block(0).x)


def test_a_population_is_resampled_with_its_errors():
    small, large = samplers(study({"design": "population", "population": 50}, sample_sizes=[25, 40]))
    members = [{*zip(s.y.ravel(), s.x[:, 1].ravel(), strict=True)} for s in (small.block(0), large.block(3))]
    assert members[0] == members[1]
    assert len(members[0]) == 50


@pytest.mark.parametrize("design", ["random", "fixed", "population"])
def test_sorting_keeps_rows_together(design):
    samples = block({"design": design, "sort_by": "-x2", "error": 0})
    assert (np.diff(samples.x[:, 2]) <= 0).all()
    assert_allclose(samples.y - samples.x.sum(axis=1), 0, atol=1e-12)


def test_the_row_number_is_attached_after_sorting():
    samples = block({"sort_by": "x1", "regressors": {"x1": "-i", "x2": "i"}, "model": ["i", "x2"]})
    assert_array_equal(samples.x[0, 1:], [np.arange(1, 26), np.arange(25, 0, -1)])


@pytest.mark.parametrize("design", ["random", "fixed", "population"])
def test_target_r2(design):
    samples = block({"design": design, "r2": 0.3, "error": "5 * sqrt(x1) * normal()"})
    assert samples.x.sum(axis=1).var() / samples.y.var() == pytest.approx(0.3, abs=0.015)


def test_transform_and_no_constant():
    samples = block({"error": 0, "transform": "exp(y)", "constant": False, "model": ["x1", "x2"]})
    assert_allclose(samples.y, np.exp(1 + samples.x.sum(axis=1)))


def test_regressors_from_a_file():
    Path("d.csv").write_text("a;b c;unused\n" + "".join(f"{j},5;{j * j};?\n" for j in range(9)) + "NA;1;?\n")
    scenario = {"data": "d.csv", "regressors": {}, "mean": "a", "model": ["a", "`b c`"]}
    assert_array_equal(block(scenario, sample_sizes=None).x[0, 1:], [np.arange(9) + 0.5, np.arange(9) ** 2])
    resampled = block(scenario | {"design": "random"}).x
    assert_array_equal((resampled[:, 1] - 0.5) ** 2, resampled[:, 2])


def test_the_long_trivedi_population_has_the_published_correlations():
    sampler = samplers(compose(Request(overrides=["study=long_trivedi", "sample_sizes=[1000]"])))[0]
    samples = sampler.block(0)
    x = samples.x.transpose(1, 0, 2).reshape(4, -1)
    assert_allclose(np.corrcoef(x[1:])[np.triu_indices(3, 1)], [0.822, 0.563, 0.462], atol=0.015)
    assert (samples.y.ravel() - x.sum(axis=0)).std() == pytest.approx(2.47, abs=0.04)
