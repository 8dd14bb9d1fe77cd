"""`draws`, on whole batches and at warp speed."""

import numpy as np
import pytest
from helpers import apply, assert_same_results, make_fit, study
from numpy.testing import assert_array_equal

import sim
from sim.cli.main import main
from sim.diagnostics.plumbing.configured import configure

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("test", ["reset", "reset_lm", "white", "im_ct_skew"])
@pytest.mark.parametrize("fixed", [True, False])
def test_a_batch_gives_each_sample_the_p_value_that_it_has_alone(test, fixed):
    rng = np.random.default_rng(0)
    x = rng.normal(size=(1 if fixed else 12, 20, 2))
    y = x.sum(axis=2) + rng.normal(size=(12, 20))
    y[3] = 0  # undefined
    if not fixed:
        x[5, :, 1] = 0  # another rank
    fit, configured = make_fit(y, x), configure(test, {"draws": 19})
    alone = [configured.apply(fit.subset(slice(b, b + 1)), lambda _, b=b: np.random.default_rng(b)) for b in range(12)]
    assert_array_equal(apply(test, fit, draws=19).p_value, [own.p_value[0] for own in alone])


def test_warp_speed_has_the_size_of_a_pivotal_test_and_an_honest_error():
    config = study({"design": "fixed"}, tests=["jarque_bera"], test_options={"jarque_bera": {"draws": "warp"}})
    config["scenarios"]["linear"] |= {"error": "s * normal()", "grid": {"s": list(range(1, 151))}}
    rows = sim.run(config, replications=2000, workers=1).summary
    z = (rows["rejection_rate"] - 0.05) / np.sqrt((rows["mcse"] ** 2).mean())
    assert abs(z.mean()) < 0.3
    assert 0.8 < z.std() < 1.2


WILD = {"use": "t_test", "term": "x1", "value": 0.5, "se": "hc1", "bootstrap": "wild"}


@pytest.mark.parametrize(
    "options", [WILD, WILD | {"tail": "upper"}, WILD | {"use": "wald", "term": None, "value": None}, {"use": "white"}]
)
def test_warp_speed_agrees_with_the_whole_bootstrap(options):
    options = {name: value for name, value in options.items() if value is not None}
    tests = {"warp": options | {"draws": "warp"}, "whole": options | {"draws": 99}}
    scenario = {"mean": "0.5 * x1 + 0.2 * x2", "error": "(1 + 0.3 * x1) * normal()"}
    rows = sim.run(study(scenario, tests=list(tests), test_options=tests, sample_sizes=[60]), replications=4000).summary
    assert abs(rows["rejection_rate"].diff().iloc[1]) < 4 * np.hypot(*rows["mcse"])


def test_a_warp_speed_study_grows_and_is_drawn():
    options = {"white": {"draws": "warp"}, "wild": WILD | {"draws": "warp"}}
    config = study({"mean": "0.5 * lag(y)", "model": ["x1", "lag(y)"]}, test_options=options)
    sim.run(config, tests=["white"], replications=300, out="grown", quiet=True)
    for out in ("grown", "fresh"):
        results = sim.run(config, tests=["wild", "white"], replications=1500, out=out, quiet=True)
    assert_same_results("grown", "fresh")
    assert results.replications["p_value"].isna().all() and results.summary["rejection_rate"].notna().all()
    assert results.estimates["coverage"].isna().all()
    assert main(["figures", "fresh"]) == 0
