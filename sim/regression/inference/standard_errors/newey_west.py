"""Newey and West's standard error, which lets the errors of neighbouring rows be correlated."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sim.compiled.kernels import Array, kernel, packed
from sim.regression.design import Design
from sim.regression.inference.dependence import Dependence, sparse_matrix
from sim.regression.inference.standard_errors.kind import Grouping, StandardError
from sim.regression.orthogonal import inner_products
from sim.regression.panel import PanelIndex

if TYPE_CHECKING:
    from scipy.sparse import csr_array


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

    def root(self, n: int) -> "csr_array":
        return windows(np.arange(n), self.lags)


def windows(times: Array, lags: int) -> "csr_array":
    """A square root of Bartlett's weights on rows at these whole `times`: a row for each window of lags + 1 periods."""
    ends, rows = np.unique(times[:, None] + np.arange(lags + 1), return_inverse=True)
    columns = np.arange(len(times)).repeat(lags + 1)
    return sparse_matrix(rows.ravel(), columns, (lags + 1) ** -0.5, (len(ends), len(times)))


@dataclass(frozen=True)
class BartlettInUnits(Dependence):
    """Bartlett's kernel in a panel: two rows of one unit, d periods apart, have the weight 1 - d / (lags + 1)."""

    panel: PanelIndex
    lags: int

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        out = values.copy()
        for lag in range(1, min(self.lags + 1, self.panel.span)):
            (later, earlier), weight = self.panel.pairs(lag), (1 - lag / (self.lags + 1)) ** (2 if squared else 1)
            out[..., later] += weight * values[..., earlier]
            out[..., earlier] += weight * values[..., later]
        return out

    def covariance(self, weights: Array, residuals: Array) -> Array:
        scores = weights * residuals[:, None]
        total = inner_products(scores, scores)
        for lag in range(1, min(self.lags + 1, self.panel.span)):
            products = inner_products(*(scores.take(rows, axis=2) for rows in self.panel.pairs(lag)))
            total += (1 - lag / (self.lags + 1)) * (products + products.transpose(0, 2, 1))
        return total

    def rows_of_root(self, n: int) -> int:
        return n + self.lags * self.panel.units.count

    def root(self, n: int) -> "csr_array":
        units = self.panel.units.levels.astype(np.int64)
        return windows(units * (self.panel.span + self.lags) + self.panel.periods, self.lags)


def default_lags(design: Design) -> int:
    """The usual number of lags for a design: from its number of periods if it is a panel, and otherwise of rows."""
    return usual_lags(design.panel.dates.count if design.panel else design.n)


def _bartlett(design: Design, grouping: Grouping) -> Dependence:
    lags = default_lags(design) if grouping.lags is None else grouping.lags
    return BartlettInUnits(design.panel, lags) if design.panel else Bartlett(lags)


KINDS = (StandardError("newey_west", "Newey-West", dependence=_bartlett, takes=("lags",)),)
