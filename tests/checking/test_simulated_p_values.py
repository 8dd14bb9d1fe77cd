"""The Monte Carlo p-values of `sim check`, singly and adjusted, hold their level at n = 25."""

import numpy as np
import pytest
from helpers import assert_rate, make_fit
from numpy.testing import assert_allclose

from sim.checking.battery.p_values import null_scores, p_values, under_own_nulls
from sim.dgp.streams import stream
from sim.diagnostics.plumbing.configured import configure


def rejections(names, error, count):
    rng, tests, rejected = np.random.default_rng(0), [configure(name) for name in names], []
    x = np.c_[rng.uniform(size=25), rng.chisquare(1, size=25)]
    for seed in range(count):
        fit = make_fit(1 + x.sum(axis=1) + error(rng, x), x)
        rejected.append(np.array(p_values(null_scores(under_own_nulls(fit, tests), 39, stream(seed, "check")))) <= 0.05)
    return np.array(rejected)


@pytest.mark.slow
def test_under_normal_errors():
    rejected = rejections(
        ["reset", "white", "jarque_bera", "im_hall_kurt", "psi"], lambda rng, x: rng.normal(size=25), 1500
    )
    for rate in [*rejected[:, 0].mean(axis=0), rejected[:, 1].any(axis=1).mean()]:
        assert_rate(rate, 0.05, 1500)


@pytest.mark.slow
def test_a_robust_test_stays_robust():
    plain, robust = rejections(["reset", "reset_lm"], lambda rng, x: (0.3 + x[:, 1]) * rng.normal(size=25), 1200)[
        :, 0
    ].mean(axis=0)
    assert plain > 0.3
    assert robust < 0.09


def test_step_down_by_hand():
    # The sample, then four draws. It is the most extreme for the first test, and in the middle for the second.
    simulated, adjusted = p_values(np.array([[90.0, 1, 2, 3, 4], [3, 5, 4, 2, 1]]))
    assert_allclose([simulated, adjusted], [[0.2, 0.6], [0.2, 0.6]])
    # Two tests that are each second most extreme: the first step counts the best of either, and bounds the next.
    simulated, adjusted = p_values(np.array([[4.0, 5, 1, 2, 3], [4, 1, 5, 2, 3]]))
    assert_allclose([simulated, adjusted], [[0.4, 0.4], [0.6, 0.6]])


def test_ties_count_against_rejection_and_undefined_draws_are_left_out():
    assert_allclose(p_values(np.array([[2.0, 2 - 1e-15, 1, np.nan, 1]]))[0], [0.5])
