"""The correlation of two tests' statistics over a cell's replications."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from sim.results.parts import Parts


@dataclass(frozen=True)
class Correlation:
    """A correlation coefficient that was estimated from `count` replications, with its Monte Carlo error."""

    value: float
    spread: float  # the standard error times the root of the count
    count: int

    @property
    def se(self) -> float:
        """The Monte Carlo standard error of the correlation."""
        return float(self.spread / np.sqrt(self.count))


def correlation(parts: Parts, cell: int, first: str, second: str) -> Correlation:
    """Pearson's correlation of two tests' statistics in a cell, over the replications where both are defined.

    Its standard error is by the delta method, and does not assume normal statistics.
    """
    names = [test.name for test in parts.manifest.tests]

    def pairs() -> Iterator[np.ndarray]:
        for draws in parts.draws(cell):
            pair = draws.statistic[:, [names.index(first), names.index(second)]]
            yield pair[~np.isnan(pair).any(axis=1)]

    count, total, products = 0, np.zeros(2), np.zeros((2, 2))
    for pair in pairs():
        count, total, products = count + len(pair), total + pair.sum(axis=0), products + pair.T @ pair
    if count < 3:
        return Correlation(np.nan, np.nan, 1)
    mean = total / count
    covariance = products / count - np.outer(mean, mean)
    sd = np.sqrt(np.diag(covariance))
    r = covariance[0, 1] / sd.prod()
    standardised = ((pair - mean) / sd for pair in pairs())
    influence = sum(((z.prod(axis=1) - r * (z**2).sum(axis=1) / 2) ** 2).sum() for z in standardised)
    return Correlation(float(r), float(np.sqrt(influence / count)), count)
