"""Each valid test's p-value is uniform under the null: exactly, or in a large sample."""

from pathlib import Path

import numpy as np
import pytest
from helpers import apply, assert_rate, make_fit
from scipy import stats

from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.declaration import SPECIFICATION

EXACT = ["reset", "psi", "durbin_watson", "vnr_blus", "vnr_recursive", "chow", "rainbow", "goldfeld_quandt"]
ASYMPTOTIC = [
    *("reset_wald", "reset_lm", "white_ff_1", "white_ff_2"),
    *("white", "breusch_pagan", "breusch_pagan_f", "breusch_pagan_original", "jarque_bera", "im_hall_1984"),
    *("serial", "im_hall_serial", "breusch_godfrey", "breusch_godfrey_f", "cusum", "cusum_squares"),
    *("sup_f", "ols_cusum", "arch", "ljung_box", "anderson_darling", "doornik_hansen"),
    *("curvature", "glejser"),
    *("im_hall", "im_hall_het", "im_hall_skew", "im_hall_kurt"),
    *("im_ct", "im_ct_het", "im_ct_skew", "im_ct_kurt", "im_wald_het", "im_wald_skew", "im_wald_kurt"),
]


# These claim no level: they bound one, or show what goes wrong with OLS residuals.
NO_CLAIM = ["dw_lower", "dw_upper", "geary_ols"]


def test_every_test_with_a_null_distribution_is_checked_here():
    text = Path(__file__).read_text(encoding="utf-8")
    for name, entry in CATALOGUE.items():
        if entry.question in SPECIFICATION and entry.valid and entry.facts["Null"] != "None is known":
            assert name in NO_CLAIM or f'"{name}"' in text, f"add {name} to EXACT or ASYMPTOTIC"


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
@pytest.mark.slow
def test_asymptotic_tests_are_near_uniform_in_a_large_sample(test, large_sample):
    p_values = apply(test, large_sample).p_value
    # im_wald_het restricts q + 1 coefficients on q df, as the paper does; h2 has mean zero, so one is free.
    assert stats.kstest(p_values, "uniform").statistic < 0.06
    assert 0.03 < np.mean(p_values <= 0.05) < 0.08


@pytest.mark.parametrize("test", ["im_hall_full", "im_white", "im_opg"])
def test_the_slow_forms_are_oversized_but_approach_their_limit(test, large_sample):
    assert 9 < apply(test, large_sample.subset(slice(0, 600))).statistic.mean() < 11.5


@pytest.mark.parametrize("test", ["shapiro_wilk", "max_studentized", "cusum_squares", "hadi_simonoff"])
def test_approximate_p_values_are_near_their_level(test):
    assert 0.04 < np.mean(apply(test, null_fit(6000, 40, 2, fixed=True)).p_value <= 0.05) < 0.075


@pytest.mark.parametrize(
    ("test", "size"), [("sign", 158 / 4096), ("geary_blus", 67 / 2048), ("geary_recursive", 67 / 2048)]
)
def test_discrete_tests_have_their_binomial_size(test, size):
    assert_rate(np.mean(apply(test, null_fit(20_000, 15, 2, fixed=False)).p_value <= 0.05), size, 20_000)


def test_goldfeld_quandt_with_unequal_groups():
    p_values = apply("goldfeld_quandt", null_fit(20_000, 60, 2, fixed=True), split=15).p_value
    assert_rate(np.mean(p_values <= 0.05), 0.05, 20_000)


@pytest.mark.parametrize("test", EXACT)
def test_a_step_dummy_and_tied_rows_leave_the_size_exact(test):
    x = np.c_[[1, *range(1, 30)], np.arange(30) > 19]
    p_values = apply(test, make_fit(np.random.default_rng(0).normal(size=(8000, 30)), x)).p_value
    assert_rate(np.mean(p_values <= 0.05), 0.05, 8000)


def test_the_invalid_forms_do_reject_a_true_null():
    fit = null_fit(300, 200, 2, fixed=False)
    for test in ("white_ff_3", "white_ff_2_as_run"):
        assert np.mean(apply(test, fit).p_value <= 0.05) > 0.5
