"""Satterthwaite's degrees of freedom, which match a sandwich's first two moments under independent normal errors.

For one coefficient they are Bell and McCaffrey's (2002). For several they are those of the approximating Wishart
matrix in the HTZ test of Pustejovsky and Tipton (2018).
"""

from typing import TYPE_CHECKING

import numpy as np

from sim.compiled.kernels import Array
from sim.regression.dummies import Dummies
from sim.regression.inference.dependence import Dependence, Independent
from sim.regression.orthogonal import dot, explained, inner_products

if TYPE_CHECKING:
    from scipy.sparse import csr_array

# A variance below this share of its leading term has been lost in cancellation.
_LOST = 1e-12


class _Absorbed:
    """What the absorbed `dummies` E add to the sandwich's moments, by sparse algebra on the root S of K = S'S.

    Each sparse operation has a high fixed cost, so that many `replications` are the blocks of one diagonal matrix.
    """

    def __init__(self, dummies: Dummies, dependence: Dependence, replications: int) -> None:
        self.dummies, self.replications = dummies, replications
        self.is_diagonal = isinstance(dependence, Independent)  # K is then the identity, and needs no sparse algebra
        if not self.is_diagonal:
            from scipy import sparse  # slow to import

            root, each = dependence.root(len(dummies.levels)), sparse.eye_array(replications)
            assert root is not None
            self.columns, self.root = (sparse.kron(each, matrix, "csr") for matrix in (dummies.sparse(), root))

    def _scores(self, weights: Array) -> "csr_array":
        """S diag(weights) E: each dummy's scores, as if it were the residuals."""
        return (self.root * weights.ravel()).tocsr() @ self.columns

    def _inner(self, first: "csr_array", second: "csr_array") -> Array:
        """Each replication's sum of the products of two matrices' entries."""
        return (first * second).sum(axis=1).reshape(self.replications, -1).sum(axis=1)

    def mean(self, weights: Array) -> Array:
        """Each replication's matrix of tr(E' K_rs E), where K_rs = diag(w_r) K diag(w_s)."""
        if self.is_diagonal:
            return inner_products(weights * self.dummies.entries**2, weights)
        scores = list(map(self._scores, weights.swapaxes(0, 1)))
        return np.array([[self._inner(first, second) for second in scores] for first in scores]).transpose(2, 0, 1)

    def variance(self, first: Array, second: Array) -> Array:
        """Each replication's 2 |E'CE|² - 4 |CE|², where C is the symmetric part of diag(first) K diag(second)."""
        if self.is_diagonal:
            image = first * second * self.dummies.entries
            return 2 * np.square(self.dummies.sums(image)).sum(axis=1) - 4 * dot(image, image)
        a, b = self._scores(first), self._scores(second)

        def form(left: "csr_array", weights: Array, right: "csr_array") -> Array:
            return self._inner(left, (self.root * weights.ravel()).tocsr() @ self.root.T @ right)

        images = form(b, first**2, b) + 2 * form(b, first * second, a) + form(a, second**2, a)
        if a.shape[1] <= a.shape[0]:
            product = a.T @ b
            return self._inner(product, product + product.T) - images
        # The same traces from the other side, so that no matrix has a row and a column for each of many levels.
        product = b @ a.T
        return self._inner(a @ a.T, b @ b.T) + self._inner(product, product.T) - images


def _mean(basis: Array, absorbed: _Absorbed | None, dependence: Dependence, weights: Array) -> Array:
    """The expected value of the sandwich covariance matrix, under independent errors of variance 1.

    Entry (r, s) is tr(K_rs M), where K_rs = diag(w_r) K diag(w_s) and M is the identity less the hat matrix.
    """
    mean = inner_products(weights, weights)
    for j in range(basis.shape[1]):
        scores = weights * basis[:, j, None]
        mean -= inner_products(scores, dependence.weighted(scores))
    return mean if absorbed is None else mean - absorbed.mean(weights)


def _variance(
    basis: Array, absorbed: _Absorbed | None, dependence: Dependence, first: Array, second: Array
) -> tuple[Array, Array]:
    """The variance of one entry of the sandwich covariance matrix under standard normal errors, and a bound on it.

    They are 2 tr(MCMC) and 2 tr(CC), where M is the identity less the hat matrix, and C is the symmetric part of
    diag(first) K diag(second).
    """
    mixed = first * second
    leading = dot(mixed[:, 0], dependence.weighted(mixed, squared=True)[:, 0])
    leading += dot((first**2)[:, 0], dependence.weighted(second**2, squared=True)[:, 0])
    variance = leading.copy()
    for j in range(basis.shape[1]):  # a column at a time, to spare memory
        image = (first * dependence.weighted(second * basis[:, j, None]))[:, 0]
        if second is not first:
            image = (image + (second * dependence.weighted(first * basis[:, j, None]))[:, 0]) / 2
        variance += 2 * explained(basis, image) - 4 * dot(image, image)
        if absorbed:
            variance += 4 * (absorbed.dummies.sums(image) ** 2).sum(axis=1)
    if absorbed:
        variance += absorbed.variance(first[:, 0], second[:, 0])
    return variance, leading


def satterthwaite_df(basis: Array, dummies: Dummies | None, dependence: Dependence, weights: Array) -> Array:
    """Satterthwaite's degrees of freedom of the sandwich with those weights on y; NaN where rounding has lost them.

    The hat matrix projects on the orthonormal `basis`, and on any absorbed `dummies`.
    """
    weights = np.nan_to_num(weights, posinf=0, neginf=0)
    absorbed = _Absorbed(dummies, dependence, len(weights)) if dummies else None
    eigenvalues, rotation = np.linalg.eigh(_mean(basis, absorbed, dependence, weights))
    standardised = (rotation / np.sqrt(eigenvalues)[:, None]).transpose(0, 2, 1) @ weights
    q = weights.shape[1]
    columns = [standardised[:, r, None] for r in range(q)]
    total, bound = np.zeros(len(basis)), np.zeros(len(basis))
    for r in range(q):
        for s in range(r + 1):
            variance, leading = _variance(basis, absorbed, dependence, columns[r], columns[s])
            total += variance if r == s else 2 * variance
            bound += leading
    return np.where(total > _LOST * bound, q * (q + 1) / total, np.nan)
