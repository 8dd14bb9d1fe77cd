"""Recursive and BLUS residuals, LTS and the searches, against plain NumPy twins."""

import itertools

import numpy as np
import pytest
from helpers import make_fit
from numpy.testing import assert_allclose, assert_array_equal

from sim.regression.lts import coverage, lts_residuals
from sim.regression.recursive import blus_residuals, recursive_residuals
from sim.regression.search import forward_search, hadi_simonoff_distances


def batch(n, k, designs):
    rng = np.random.default_rng([n, k])
    x = rng.normal(size=(designs, n, k - 1))
    y = rng.standard_t(3, size=(3, n))
    full = np.broadcast_to(np.concatenate([np.ones((designs, n, 1)), x], axis=2), (3, n, k))
    return make_fit(y, x), list(zip(full, y, strict=True))


def subset_fit(x, y, rows):
    """Residuals and leverages of all rows, relative to a fit on `rows`."""
    inverse = np.linalg.pinv(x[rows].T @ x[rows])
    return y - x @ inverse @ x[rows].T @ y[rows], np.einsum("ij,jk,ik->i", x, inverse, x)


def recursive_twin(x, y):
    w = []
    for j in range(1, len(y)):
        if np.linalg.matrix_rank(x[: j + 1]) == np.linalg.matrix_rank(x[:j]):
            e, h = subset_fit(x, y, np.arange(j))
            w.append(e[j] / np.sqrt(1 + h[j]))
    return w


sizes = pytest.mark.parametrize(("n", "k", "designs"), [(14, 1, 1), (16, 2, 3), (15, 3, 1), (13, 5, 3)])


@sizes
def test_recursive_residuals(n, k, designs):
    fit, samples = batch(n, k, designs)
    order = [*range(n - k, n), *range(n - k)]
    assert_allclose(recursive_residuals(fit, "first"), [recursive_twin(x, y) for x, y in samples], atol=1e-8)
    assert_allclose(
        recursive_residuals(fit, "last"), [recursive_twin(x[order], y[order]) for x, y in samples], atol=1e-8
    )


@pytest.mark.parametrize(
    "x", [np.c_[np.arange(20), np.arange(20) > 11], np.c_[[1, *range(1, 20)]]], ids=["step", "tie"]
)
def test_a_singular_start_still_gives_n_minus_k_residuals(x):
    y = np.random.default_rng(0).normal(size=20)
    w = recursive_residuals(make_fit(y, x), "first")[0]
    assert len(w) == 19 - x.shape[1]
    assert_allclose(w, recursive_twin(np.c_[np.ones(20), x], y), atol=1e-10)
    # An orthonormal map keeps the size exact.
    to_w = recursive_residuals(make_fit(np.eye(20), x), "first")
    assert_allclose(to_w.T @ to_w, np.eye(len(w)), atol=1e-12)


@sizes
def test_blus_residuals(n, k, designs):
    fit, samples = batch(n, k, designs)
    for ours, (x, y) in zip(blus_residuals(fit, "leverage"), samples, strict=True):
        m = np.eye(n) - x @ np.linalg.pinv(x)
        base = min(([*range(j), *range(n - k + j, n)] for j in range(k, -1, -1)), key=lambda b: m[b, b].sum().round(9))
        left, _, right = np.linalg.svd(np.delete(m, base, axis=0), full_matrices=False)
        assert_allclose(ours, left @ right @ y, atol=1e-10)


def lts_twin(x, y):
    n, k = x.shape
    sets = (list(rows) for rows in itertools.combinations(range(n), k))
    fits = (y - x @ np.linalg.solve(x[rows], y[rows]) for rows in sets if np.linalg.matrix_rank(x[rows]) == k)
    return min(fits, key=lambda r: np.sort(r**2)[: coverage(n, k)].sum())


@sizes
def test_lts(n, k, designs):
    fit, samples = batch(n, k, designs)
    assert_allclose(lts_residuals(fit, "all"), [lts_twin(x, y) for x, y in samples], atol=1e-9)


@pytest.mark.parametrize("trouble", ["gross outliers", "nearly dependent rows", "tiny units", "close rivals"])
def test_screening_in_single_precision_loses_no_best_set(trouble):
    rng = np.random.default_rng(1)
    x, y = rng.normal(size=(14, 2)), rng.normal(size=(30, 14))
    if trouble == "gross outliers":
        y[:, :3] *= 1e6
    elif trouble == "nearly dependent rows":
        x[7:] = x[:7] + 1e-6 * rng.normal(size=(7, 2))
    elif trouble == "tiny units":
        y *= 1e-50
    else:
        x[7:], y[:, 7:] = x[:7], -y[:, :7] * (1 + 1e-8 * rng.normal(size=(30, 7)))

    def trimmed(residuals):
        return np.sort(np.square(residuals))[:, : coverage(14, 3)].sum(axis=1)

    full = np.c_[np.ones(14), x]
    sets = [list(rows) for rows in itertools.combinations(range(14), 3) if np.linalg.cond(full[list(rows)]) < 1e12]
    best = np.min([trimmed(y - np.linalg.solve(full[rows], y[:, rows].T).T @ full.T) for rows in sets], axis=0)
    assert_allclose(
        trimmed(lts_residuals(make_fit(y, x), "all")), best, rtol=1e-11 if trouble == "close rivals" else 1e-7
    )


def test_sampled_lts_copes_with_many_dummies_and_resists_outliers():
    rng = np.random.default_rng(0)
    x = np.c_[rng.normal(size=200), np.eye(20)[np.arange(200) % 20, 1:]]
    y = x[:, 0] + 0.1 * rng.normal(size=200) + 50 * (np.arange(200) < 10)
    residuals = lts_residuals(make_fit(y, x), "auto")[0]
    assert (np.abs(residuals) < 1e-9).sum() == 21
    assert np.median(residuals[:10]) > 45


@sizes
def test_forward_search(n, k, designs):
    fit, samples = batch(n, k, designs)
    search = forward_search(fit, "all")
    for order, t, (x, y) in zip(search.order, search.t, samples, strict=True):
        rows = np.argsort(np.abs(lts_twin(x, y)))[: coverage(n, k)]
        rows, expected = list(rows[np.argsort(np.abs(subset_fit(x, y, rows)[0][rows]))]), []
        while len(rows) < n:
            e, h = subset_fit(x, y, rows)
            w = e / np.sqrt(1 + h)
            row = min(set(range(n)) - set(rows), key=lambda i: abs(w[i]))
            expected.append(w[row] / np.sqrt((e[rows] ** 2).sum() / (len(rows) - k)))
            rows.append(row)
        assert_array_equal(order, rows)
        assert_allclose(t, expected, atol=1e-8)


@sizes
def test_hadi_simonoff(n, k, designs):
    fit, samples = batch(n, k, designs)
    distances, tested = hadi_simonoff_distances(fit)
    for ours, (x, y) in zip(distances, samples, strict=True):
        e, h = subset_fit(x, y, np.arange(n))
        order, expected = np.argsort(np.abs(e) / np.sqrt(1 - h)), []
        for size in range(k + 1, n):
            rows = order[:size]
            e, h = subset_fit(x, y, rows)
            d = np.abs(e) / np.sqrt(np.where(np.isin(np.arange(n), rows), 1 - h, 1 + h))
            order = order[np.argsort(d[order].round(7), kind="stable")]
            expected.append(d[order[size]] / np.sqrt((e[rows] ** 2).sum() / (size - k)))
        assert_allclose(ours, expected[-len(tested) :], rtol=1e-6)
