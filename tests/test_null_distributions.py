"""Each valid test's p-value is uniform under the null: exactly, or in a large sample."""

import numpy as np
import pytest
from helpers import apply, assert_rate, make_fit
from scipy import stats

EXACT = ["reset"]
ASYMPTOTIC = [
    *("reset_wald", "reset_lm", "white_ff_1", "white_ff_2"),
    *("im_hall", "im_hall_het", "im_hall_skew", "im_hall_kurt"),
    *("im_ct", "im_ct_het", "im_ct_skew", "im_ct_kurt", "im_wald_het", "im_wald_skew", "im_wald_kurt"),
]


def null_fit(replications, n, slopes, *, fixed, seed=0):
    rng = np.random.default_rng([seed, n, slopes])
    # The mean varies widely: with nearly equal weights, White's contrast is close to singular.
    x = rng.uniform(0, 2, size=(1 if fixed else replications, n, slopes))
    return make_fit(1 + 3 * x.sum(axis=2) + rng.normal(size=(replications, n)), x)


@pytest.fixture(scope="module")
def large_sample():
    return null_fit(2000, 5000, 2, fixed=True)


@pytest.mark.parametrize("test", EXACT)
@pytest.mark.parametrize(("slopes", "fixed"), [(1, True), (3, False)])
def test_exact_tests_are_uniform_in_a_small_sample(test, slopes, fixed):
    p_values = apply(test, null_fit(8000, 18, slopes, fixed=fixed)).p_value
    assert stats.kstest(p_values, "uniform").pvalue > 1e-4
    assert_rate(np.mean(p_values <= 0.05), 0.05, len(p_values))


@pytest.mark.parametrize("test", ASYMPTOTIC)
def test_asymptotic_tests_are_near_uniform_in_a_large_sample(test, large_sample):
    p_values = apply(test, large_sample).p_value
    # im_wald_het restricts q + 1 coefficients on q df, as the paper does; h2 has mean zero, so one is free.
    assert stats.kstest(p_values, "uniform").statistic < 0.06
    assert 0.03 < np.mean(p_values <= 0.05) < 0.08


def test_the_invalid_forms_do_reject_a_true_null():
    fit = null_fit(300, 200, 2, fixed=False)
    for test in ("white_ff_3", "white_ff_2_as_run"):
        assert np.mean(apply(test, fit).p_value <= 0.05) > 0.5
