import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from sim.regression.design import Design
from sim.regression.products import explained_by_products


@pytest.mark.parametrize(("n", "slopes"), [(9, 2), (25, 3), (25, 1), (200, 6)])
def test_normal_equations_agree_with_orthogonalising(n, slopes):
    rng = np.random.default_rng(n)
    x = np.concatenate([np.ones((60, 1, n)), rng.lognormal(size=(60, slopes, n))], axis=1)
    # In some replications a square is aliased, or nearly so.
    x[::3, 1] = np.arange(n) % 2 + rng.normal(size=(20, n)) * np.geomspace(1e-12, 0.1, 20)[:, None]
    design, vectors = Design(x), rng.normal(size=(60, n))
    explained, rank = explained_by_products(design, vectors)
    alone = [explained_by_products(Design(own[None]), vector[None]) for own, vector in zip(x, vectors, strict=True)]
    assert_allclose(explained, [own[0][0] for own in alone], rtol=1e-9, atol=1e-12)
    assert_array_equal(rank, [own[1][0] for own in alone])
    assert explained_by_products(design.subset(slice(1, 2)), vectors[1:2])[0] == explained[1]


def test_rounding_adds_nothing_to_the_rank_of_the_products():
    """x² is |x|², so the two have four products. An explosive x is nearly |x|, which magnifies rounding."""
    rng = np.random.default_rng(1)
    x = np.concatenate(
        [-rng.uniform(0.2, 3, (200, 8)), 1.78 ** np.arange(4, 26) * rng.uniform(0.2, 2, (200, 1))], axis=1
    )
    assert set(Design(np.stack([np.ones_like(x), x, np.abs(x)], axis=1)).products[1]) == {4}
