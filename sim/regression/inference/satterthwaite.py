"""Satterthwaite's degrees of freedom, which match a sandwich's first two moments under independent normal errors.

For one coefficient they are Bell and McCaffrey's (2002). For several they are those of the approximating Wishart
matrix in the HTZ test of Pustejovsky and Tipton (2018).
"""

import numpy as np

from sim.compiled.kernels import Array
from sim.regression.inference.dependence import Dependence
from sim.regression.orthogonal import dot, inner_products

# A variance below this share of its leading term has been lost in cancellation.
_LOST = 1e-12


def _sum_of_squares(values: Array) -> Array:
    flat = values.reshape(len(values), -1)
    return dot(flat, flat)


def _mean(basis: Array, dependence: Dependence, weights: Array) -> Array:
    """The expected value of the sandwich covariance matrix, under independent errors of variance 1.

    Entry (r, s) is tr(K_rs M), where K_rs = diag(w_r) K diag(w_s) and M = I - QQ'.
    """
    mean = inner_products(weights, weights)
    for j in range(basis.shape[1]):
        scores = weights * basis[:, j, None]
        mean -= inner_products(scores, dependence.weighted(scores))
    return mean


def _variance(basis: Array, dependence: Dependence, first: Array, second: Array) -> tuple[Array, Array]:
    """The variance of one entry of the sandwich covariance matrix under standard normal errors, and a bound on it.

    They are 2 tr(MCMC) and 2 tr(CC), where M = I - QQ' and C is the symmetric part of diag(first) K diag(second).
    """
    image = first * dependence.weighted(second * basis)
    if second is not first:
        image = (image + second * dependence.weighted(first * basis)) / 2
    mixed = first * second
    leading = dot(mixed[:, 0], dependence.weighted(mixed, squared=True)[:, 0])
    leading += dot((first**2)[:, 0], dependence.weighted(second**2, squared=True)[:, 0])
    return leading - 4 * _sum_of_squares(image) + 2 * _sum_of_squares(inner_products(basis, image)), leading


def satterthwaite_df(basis: Array, dependence: Dependence, weights: Array) -> Array:
    """Satterthwaite's degrees of freedom of the sandwich with those weights on y; NaN where rounding has lost them."""
    weights = np.nan_to_num(weights, posinf=0, neginf=0)
    eigenvalues, rotation = np.linalg.eigh(_mean(basis, dependence, weights))
    standardised = (rotation / np.sqrt(eigenvalues)[:, None]).transpose(0, 2, 1) @ weights
    q = weights.shape[1]
    columns = [standardised[:, r, None] for r in range(q)]
    total, bound = np.zeros(len(basis)), np.zeros(len(basis))
    for r in range(q):
        for s in range(r + 1):
            variance, leading = _variance(basis, dependence, columns[r], columns[s])
            total += variance if r == s else 2 * variance
            bound += leading
    return np.where(total > _LOST * bound, q * (q + 1) / total, np.nan)
