"""The least squares kernels against plain NumPy twins."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sim.regression.gram import gram, inverse_form, solve
from sim.regression.orthogonal import (
    combine,
    dot,
    explained,
    extend,
    extend_by_powers,
    extend_by_products,
    orthonormalise,
    project,
    residualise,
)
from sim.regression.scaled import gram_of_difference, gram_of_scaled

SHAPES = [(1, 7), (3, 25), (4, 33), (9, 100)]


def projector(columns):
    return columns.T @ np.linalg.pinv(columns.T, rtol=1e-9)


@pytest.mark.parametrize(("k", "n"), SHAPES)
def test_bases_equal_those_of_qr(k, n):
    x = np.random.default_rng(k).normal(size=(5, k + 2, n))
    first, kept = orthonormalise(x[:, :k])
    second, _ = extend(first, x[:, k:])
    q, r = np.linalg.qr(x.transpose(0, 2, 1))
    assert kept.all()
    twin = q.transpose(0, 2, 1) * np.sign(np.diagonal(r, axis1=1, axis2=2))[:, :, None]
    assert_allclose(np.concatenate([first, second], axis=1), twin, atol=1e-12)


def test_products_and_powers_equal_extending_by_their_columns():
    rng = np.random.default_rng(0)
    q, f = orthonormalise(rng.normal(size=(3, 3, 21)))[0], rng.normal(size=(3, 21))
    products = np.stack([q[:, 1] ** 2, q[:, 1] * q[:, 2], q[:, 2] ** 2], axis=1)
    assert_allclose(extend_by_products(q, np.zeros(len(q)))[0], extend(q, products)[0], atol=1e-12)
    assert_allclose(extend_by_powers(q, f, (5, 2))[0], extend(q, np.stack([f**2, f**5], axis=1))[0], atol=1e-12)


def test_aliased_columns_are_found_in_each_replication():
    x = np.random.default_rng(0).normal(size=(2, 4, 20))
    x[1, 2] = 3 * x[1, 0] - x[1, 1]
    basis, kept = orthonormalise(x)
    assert kept.tolist() == [[True] * 4, [True, True, False, True]]
    assert not basis[1, 3].any()
    assert_allclose(basis[1].T @ basis[1], projector(x[1]), atol=1e-12)


def test_a_badly_conditioned_basis_stays_orthonormal():
    years = np.arange(1980.0, 2020)
    basis, kept = orthonormalise(np.array([[years**p for p in range(4)]]), relative=1e-11)
    assert kept.all()
    assert_allclose(basis[0] @ basis[0].T, np.eye(4), atol=1e-13)


@pytest.mark.parametrize(("k", "n"), SHAPES)
@pytest.mark.parametrize("designs", [1, 6])
def test_projections(k, n, designs):
    rng = np.random.default_rng(n)
    q, y = orthonormalise(rng.normal(size=(designs, k, n)))[0], rng.normal(size=(6, n))
    coefficients = (q @ y[:, :, None])[:, :, 0]
    fitted = (coefficients[:, None] @ q)[:, 0]
    assert_allclose(project(q, y), coefficients, atol=1e-12)
    assert_allclose(combine(q, coefficients), fitted, atol=1e-12)
    assert_allclose(residualise(q, y), y - fitted, atol=1e-12)
    assert_allclose(explained(q, y), (fitted**2).sum(axis=1))
    assert_allclose(dot(y, fitted), (y * fitted).sum(axis=1))


@pytest.mark.parametrize(("k", "n"), SHAPES)
def test_weighted_gram_solves(k, n):
    rng = np.random.default_rng(n)
    a, w, c = rng.normal(size=(4, k, n)), rng.uniform(size=(4, n)), rng.normal(size=(4, k))
    twin = (a * w[:, None]) @ a.transpose(0, 2, 1)
    solution = np.linalg.solve(twin, c[:, :, None])[:, :, 0]
    assert_allclose(gram(a, w), twin)
    assert_allclose(solve(twin, c), solution)
    assert_allclose(inverse_form(twin, c), (c * solution).sum(axis=1))


@pytest.mark.parametrize("n", [7, 256, 257, 1000])
@pytest.mark.parametrize("designs", [1, 3])
def test_gram_matrices_of_columns_that_are_never_stored(n, designs):
    rng = np.random.default_rng(n)
    q, other = rng.normal(size=(designs, 3, n)), rng.normal(size=(3, 2, n))
    u, v, s = rng.normal(size=(3, n)), rng.normal(size=(3, n)), rng.normal(size=(3, 3, 3))
    a, d = np.hstack([q * u[:, None], other * v[:, None]]), (s @ q) * u[:, None] - q * v[:, None]
    # Empty parts make up the five that the diagnostics pass, so that the kernel has one signature.
    parts = [(q, u), (other, v)] + [(q[:, :0], u)] * 3
    assert_allclose(gram_of_scaled(parts), a @ a.transpose(0, 2, 1))
    mixed = a[:, 3:] + s[:, :2] @ a[:, :3]
    assert_allclose(gram_of_scaled(parts, s[:, :2]), mixed @ mixed.transpose(0, 2, 1))
    assert_allclose(gram_of_difference(s, q, u, v), d @ d.transpose(0, 2, 1))


def test_nan_keeps_its_meaning_and_stays_in_its_replication():
    matrices = np.array([np.ones((2, 2)), np.eye(2), np.diag([2.0, 0])])
    assert_allclose(inverse_form(matrices, np.array([[1.0, 2], [1, 2], [2, 0]])), [np.nan, 5, 2])
    y = np.ones((2, 40))
    y[0, 7] = np.nan
    assert_allclose(dot(y, y), [np.nan, 40])
