"""Imhof's method, the ratio's tail and the order statistics, against exact distributions and each other."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sim.dgp.streams import stream
from sim.diagnostics.outliers import normal_deviate
from sim.nulls import order_statistics
from sim.nulls.chi_square_tail import chi_square_upper
from sim.nulls.exact_power import Normal
from sim.nulls.imhof import probability_below, probability_negative
from sim.nulls.ratio import difference_roots, ratio_lower_tail
from sim.nulls.studentised import t_power


@pytest.mark.parametrize(("a", "b"), [(1, 1), (1, 4), (3, 10), (20, 30), (150, 200)])
def test_a_ratio_with_two_roots_is_beta_far_into_the_tail(a, b):
    d = stats.beta.ppf([1e-30, 1e-8, 0.01, 0.3, 0.6, 0.999], a / 2, b / 2)
    assert_allclose(ratio_lower_tail(np.r_[np.ones(a), np.zeros(b)], d), stats.beta.cdf(d, a / 2, b / 2), rtol=1e-7)


@pytest.mark.parametrize(("n", "k"), [(5, 3), (12, 2), (30, 4), (120, 6), (400, 3)])
@pytest.mark.slow
def test_the_determinant_route_equals_the_confined_roots(n, k):
    rng = np.random.default_rng(n)
    whole = np.linalg.qr(np.c_[np.eye(n)[:, :2] + 0.01 * rng.normal(size=(n, 2)), rng.normal(size=(n, n - 2))])[0]
    roots = difference_roots(n)
    confined = np.linalg.eigvalsh(whole[:, k:].T * roots @ whole[:, k:])
    d = confined[0] + np.ptp(confined) * np.array([0.001 if n < 300 else 0.2, 0.25, 0.4, 0.5, 0.6, 0.9])
    ours = ratio_lower_tail(roots, d, whole[:, :k].T[None])
    assert_allclose(ours, ratio_lower_tail(confined, d), rtol=1e-6)
    twin = [probability_negative(np.diag(confined - x), np.zeros(n - k), np.eye(n - k)) for x in d]
    assert_allclose(ours, twin, atol=1e-9)


def test_outside_its_range_a_ratio_is_certain():
    assert_allclose(ratio_lower_tail(np.array([1.0, 2.0]), np.array([0.5, 3, np.nan])), [0, 1, np.nan])


@pytest.mark.parametrize("df", [1, 2, 9])
@pytest.mark.parametrize("shift", [0.01, 1, 30])
def test_imhof_gives_the_noncentral_chi_square(df, shift):
    levels = np.array([0.001, 0.3, 0.9])
    thresholds = stats.ncx2.ppf(levels, df, df * shift**2)
    assert_allclose(probability_below(np.ones(df), np.full((3, df), shift), thresholds), levels, atol=1e-8)


@pytest.mark.parametrize(("m", "critical"), [(2, 6.3), (12, 1.8), (12, -0.7), (200, 1.65)])
def test_one_sided_power_gives_the_noncentral_t(m, critical):
    w = Normal(np.full(m, 1.5 / np.sqrt(m)), np.eye(m))
    (power,) = t_power(w, "upper", [stats.t.sf(critical, m - 1)])
    assert power == pytest.approx(stats.nct.sf(critical, m - 1, 1.5), abs=1e-7)


def test_moments_of_normal_order_statistics():
    assert_allclose(order_statistics.expected_values(3), np.array([-1.5, 0, 1.5]) / np.sqrt(np.pi), atol=1e-9)
    for n in (3, 18, 45):
        m, q = order_statistics.expected_values(n), order_statistics.covariance(n)
        # Each row of the covariance sums to one, and the squares sum to n on average.
        assert_allclose(q.sum(axis=1), 1, atol=1e-8)
        assert np.trace(q) + m @ m == pytest.approx(n)
        assert_allclose(order_statistics.exact_weights(n), order_statistics.royston_weights(n), atol=2e-3)


@pytest.mark.parametrize(("transform", "error"), [("wallace_simple", 1.2e-2), ("wallace", 1.4e-3), ("hill", 3e-7)])
def test_normalising_transforms(transform, error):
    tails = np.geomspace(5e-5, 0.49, 50)
    assert_allclose(normal_deviate(stats.t.isf(tails, 10), np.array(10), transform), stats.norm.isf(tails), atol=error)


def test_our_draws_are_numpys():
    ours, numpy = stream("key"), stream("key")
    for _ in range(2):
        assert_allclose(ours.normals((500, 1000)), numpy.standard_normal((500, 1000)), rtol=1e-12)
        assert (ours.uniforms((3, 7)) == numpy.random((3, 7))).all()
        assert ours.standard_t(3) == numpy.standard_t(3)


def test_the_chi_square_tail_equals_scipys():
    df, x = (
        grid.ravel() for grid in np.meshgrid([1, 2, 3, 9, 14, 59, 60, 61, 500], [0, *np.geomspace(1e-9, 1600, 200)])
    )
    assert_allclose(chi_square_upper(df, x), stats.chi2.sf(x, df), rtol=1e-11, atol=1e-300)
