"""The exact size of a clustered t test at any n, from the covariance of its G + 1 sums of the errors.

The t ratio is the estimate over the length of the G clusters' scores. Let e be the errors, Q the model's orthonormal
basis, and S sum by cluster with the sandwich's weights. The scores are S e - (S Q) Q'e, so the covariance of S e and
Q'e settles the size, and no matrix of G by n is formed.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from sim.checking.inference.patterns import Pattern
from sim.compiled.kernels import Array
from sim.regression.dummies import Dummies
from sim.regression.inference.dependence import Clusters
from sim.regression.inference.sandwich import Sandwich

_VALUES_IN_THE_CACHE = 100_000


def has_scores(sandwich: Sandwich, patterns: Sequence[Pattern]) -> bool:
    """Whether `score_loadings` applies: one-way clusters, which no pattern or largest effect reaches across."""
    groups, hat = sandwich.dependence, sandwich.estimate.hat
    if not isinstance(groups, Clusters) or hat is None or hat.dummies_across(groups):
        return False
    return all(pattern.stays_within(groups.of_row[0]) for pattern in patterns)


def scores_work(sandwich: Sandwich) -> float:
    """The approximate cost of `score_loadings`, and of the sizes from them, for one pattern, in multiplications."""
    _, k, n = sandwich.hat.basis.shape
    return n * k * (13 + k / 9) + 3.0 * sandwich.dependence.rows_of_root(n) ** 3


def score_loadings(sandwiches: Sequence[Sandwich], patterns: Sequence[Pattern]) -> Iterator[list[Array]]:
    """Yield, for each pattern, each sandwich's matrix L such that its t ratio is w[0] / |w[1:]| for w = L z.

    z is standard normal, with G + 1 entries. The sandwiches must be of one coefficient, on the same clusters.
    """
    first = sandwiches[0]
    assert isinstance(first.dependence, Clusters)
    groups, basis = Dummies(first.dependence.of_row[0]), first.hat.basis[0]
    # Each t ratio's estimate and scores, as combinations of the entries of S e and Q'e.
    estimate = np.append(np.zeros(groups.count), basis @ first.directions[0, 0])
    combinations = [
        np.vstack([estimate, np.hstack([np.eye(groups.count), -groups.sums(basis, sandwich.weights[0]).T])])
        for sandwich in sandwiches
    ]
    of_basis, step = np.empty(basis.shape), max(1, _VALUES_IN_THE_CACHE // basis.shape[1])
    for pattern in patterns:
        for j in range(0, len(basis), step):
            of_basis[j : j + step] = pattern.root_transposed(basis[j : j + step])
        within_basis, found = of_basis @ of_basis.T, []
        for sandwich, combination in zip(sandwiches, combinations, strict=True):
            of_sums = pattern.root_transposed(sandwich.weights[0])
            between = groups.sums(of_basis, of_sums)
            covariance = np.block([[np.diag(groups.sums(of_sums, of_sums)[0]), between.T], [between, within_basis]])
            variances, axes = np.linalg.eigh(combination @ covariance @ combination.T)
            found.append(axes * np.sqrt(variances.clip(min=0)))
        yield found
