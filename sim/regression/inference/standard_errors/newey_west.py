"""Newey and West's standard error, which lets the errors of neighbouring rows be correlated."""

from dataclasses import dataclass

import numpy as np

from sim.compiled.kernels import Array, kernel, packed
from sim.regression.design import Design
from sim.regression.inference.dependence import Dependence
from sim.regression.inference.standard_errors.kind import Grouping, StandardError


def usual_lags(n: int) -> int:
    """The number of lags by the rule of Newey & West (1994) for Bartlett's weights."""
    return int(4 * (n / 100) ** (2 / 9))


@kernel
def _add_neighbours(values: Array, weights: Array, out: Array) -> None:
    """Add to each row of `out`, which starts as a copy of `values`, the weighted values of the rows on either side.

    `weights` are for rows 1, 2, ... apart.
    """
    for b in range(len(out)):
        for j in range(out.shape[1]):
            for lag in range(1, len(weights) + 1):
                weight, earlier, later = weights[lag - 1], values[b, j, :-lag], values[b, j, lag:]
                with_earlier, with_later = out[b, j, lag:], out[b, j, :-lag]
                for i in range(earlier.size):
                    with_earlier[i] += weight * earlier[i]
                for i in range(later.size):
                    with_later[i] += weight * later[i]


@dataclass(frozen=True)
class Bartlett(Dependence):
    """Bartlett's kernel: a pair of rows that are d apart has the weight 1 - d / (lags + 1)."""

    lags: int

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        weights = 1 - np.arange(1, min(self.lags + 1, values.shape[2])) / (self.lags + 1)
        values = packed(values)
        out = values.copy()
        _add_neighbours(values, weights**2 if squared else weights, out)
        return out

    def root(self, n: int) -> Array:
        """A square root of Bartlett's weights, with a row for each window of lags + 1 rows that overlaps the sample."""
        distances = np.arange(n + self.lags)[:, None] - np.arange(n)
        return ((distances >= 0) & (distances <= self.lags)) / np.sqrt(self.lags + 1)


def _bartlett(design: Design, grouping: Grouping) -> Bartlett:
    return Bartlett(usual_lags(design.n) if grouping.lags is None else grouping.lags)


KINDS = (StandardError("newey_west", "Newey-West", dependence=_bartlett, takes=("lags",)),)
