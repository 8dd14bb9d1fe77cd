"""Two-way clusters (Cameron, Gelbach & Miller 2011): errors may be correlated if two rows share either cluster."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.caching import shared
from sim.compiled.kernels import Array
from sim.regression.design import Design
from sim.regression.inference.dependence import ONE_CLUSTER, Clusters, Dependence, clusters


@dataclass(frozen=True)
class TwoWay(Dependence):
    """The dependence K₁ + K₂ - K₁₂ of two ways to cluster, where K₁₂ is for the `pairs` of clusters, counted twice.

    It has no root, as it is not positive semi-definite. So a variance can come out negative.
    """

    first: Clusters
    second: Clusters
    pairs: Clusters

    @property
    def one_way_parts(self) -> Sequence[Clusters]:
        return self.first, self.second, self.pairs

    @property
    def count(self) -> Array:
        """The smaller number of clusters of the two ways, in each replication."""
        return np.minimum(self.first.count, self.second.count)

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        first, second, pairs = (part.weighted(values) for part in self.one_way_parts)
        return first + second - pairs

    def covariance(self, weights: Array, residuals: Array) -> Array:
        first, second, pairs = (part.covariance(weights, residuals) for part in self.one_way_parts)
        total = first + second - pairs
        # What is left of a cancellation is rounding error, whose sign must not decide whether there is a variance.
        is_lost = np.einsum("bii->b", total) <= 1e-12 * np.einsum("bii->b", pairs)
        return np.where(is_lost[:, None, None], np.minimum(total, 0), total)

    def default_df(self, residual_df: int) -> Array:
        return self.count - 1.0

    @property
    def undefined(self) -> Mapping[str, Array]:
        return {ONE_CLUSTER: self.count < 2}


@shared
def two_way(design: Design, first: str, second: str) -> TwoWay:
    """The two-way clusters by the design's variables of those names."""
    one, other = clusters(design, first), clusters(design, second)
    return TwoWay(one, other, Clusters.of(one.of_row * design.n + other.of_row))
