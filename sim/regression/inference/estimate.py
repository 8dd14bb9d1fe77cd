"""`LinearEstimate`: all that a standard error needs to know of an estimator.

A new estimator whose coefficients are weighted sums of y supplies one, as `ols.py` does. Every standard error, its
degrees of freedom and its t and Wald tests then follow.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from sim.compiled.kernels import Array
from sim.regression.dummies import Dummies
from sim.regression.effects import Effects
from sim.regression.fit import Fit
from sim.regression.inference.contrasts import Contrasts
from sim.regression.inference.dependence import Clusters, Dependence


class Residuals(Protocol):
    """A batch of residuals, shaped (replications, n), and each replication's sum of their squares."""

    @property
    def residuals(self) -> Array: ...

    @property
    def ssr(self) -> Array: ...


class Hat(Protocol):
    """The operations that inference needs of the hat matrix H of an estimator whose residuals are (I - H) y.

    `weights` are shaped (replications or 1, coefficients, n).
    """

    @property
    def basis(self) -> Array:
        """The orthonormal columns that the wild bootstrap refits in each draw, shaped (replications or 1, k, n)."""

    def dummies_across(self, clusters: Clusters) -> Dummies | None:
        """The dummies of the largest absorbed factor, which `basis` lacks; None if each lies within one cluster.

        Such a dummy has no bearing on any cluster's score.
        """

    @property
    def leverage(self) -> Array:
        """Each row's leverage, the diagonal of the hat matrix, shaped (replications or 1, n)."""

    def residuals_of(self, rows: Array) -> Array:
        """The residuals of each of `rows` as a response on a fixed design: the row times I - H, for hat matrix H."""

    def adjusted_by_cluster(self, weights: Array, clusters: Clusters, power: float) -> Array:
        """Each cluster's weights times (I - H_gg)^-power, where H_gg is the cluster's block of the hat matrix."""

    def satterthwaite_df(self, weights: Array, dependence: Dependence) -> Array:
        """Satterthwaite's degrees of freedom of the sandwich with those weights; NaN where rounding has lost them."""


@dataclass(frozen=True)
class LinearEstimate:
    """An estimator of some of a model's coefficients, each as a weighted sum of y.

    It depends on X alone, and so serves every batch of responses.
    """

    contrasts: Contrasts  # the weights on y
    residuals: Callable[[Fit], Residuals]  # the estimator's residuals in a batch of samples
    df: int  # n less every parameter that was estimated, whether or not it has a column of X
    hat: Hat | None  # None where there is no hat matrix, as for two-stage least squares
    effects: Effects | None = None  # any that are absorbed, some of which CR1 does not count

    @property
    def n(self) -> int:
        return int(self.contrasts.directions.shape[2])
