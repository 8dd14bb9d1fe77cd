"""Ordinary least squares as a `LinearEstimate`."""

from dataclasses import dataclass

import numpy as np

from sim.caching import cached_property, shared
from sim.compiled.kernels import Array
from sim.regression.design import Design
from sim.regression.dummies import Dummies
from sim.regression.effects import Effects
from sim.regression.inference.cluster_leverage import adjusted
from sim.regression.inference.contrasts import Contrasts, contrasts
from sim.regression.inference.dependence import Clusters, Dependence
from sim.regression.inference.estimate import LinearEstimate
from sim.regression.inference.satterthwaite import satterthwaite_df
from sim.regression.orthogonal import squares_by_row


@dataclass(frozen=True)
class _Projection:
    """The hat matrix of least squares, Q'Q + EE', which implements `Hat`.

    E has the orthonormal dummies of the largest absorbed factor, if there is one. Q, the `basis`, has all the rest.
    """

    regressors: Array  # an orthonormal basis of X within the effects
    effects: Effects | None

    @cached_property
    def basis(self) -> Array:
        if self.effects is None or not self.effects.column_count:
            return self.regressors
        others = np.broadcast_to(
            self.effects.columns, (len(self.regressors), self.effects.column_count, self.effects.n)
        )
        return np.concatenate([others, self.regressors], axis=1)

    def dummies_across(self, clusters: Clusters) -> Dummies | None:
        if self.effects is None or self.effects.largest.is_nested_in(clusters.of_row[0]):
            return None
        return self.effects.largest

    @cached_property
    def leverage(self) -> Array:
        leverage = squares_by_row(self.regressors)
        return leverage if self.effects is None else leverage + self.effects.leverage

    def residuals_of(self, rows: Array) -> Array:
        rows = self.effects.within(rows) if self.effects else rows
        return rows - rows @ self.regressors[0].T @ self.regressors[0]

    def adjusted_by_cluster(self, weights: Array, clusters: Clusters, power: float) -> Array:
        return adjusted(self.basis, self.dummies_across(clusters), clusters, weights, power)

    def satterthwaite_df(self, weights: Array, dependence: Dependence) -> Array:
        dummies = self.effects.largest if self.effects else None
        if isinstance(dependence, Clusters):
            dummies = self.dummies_across(dependence)
        return satterthwaite_df(self.basis, dummies, dependence, weights)


@shared
def _hat(design: Design) -> _Projection | None:
    has_leverages = design.effects is None or design.effects.has_leverages
    return _Projection(design.basis, design.effects) if has_leverages else None


def with_ols_residuals(design: Design, weights: Contrasts) -> LinearEstimate:
    """A `LinearEstimate` with the given weights on y, and the residuals and hat matrix of OLS on `design`."""
    return LinearEstimate(weights, lambda fit: fit, design.df, _hat(design), design.effects)


@shared
def ols(design: Design, columns: tuple[int, ...]) -> LinearEstimate:
    """The least squares estimator of the coefficients of the given columns of X."""
    return with_ols_residuals(design, contrasts(design, columns))
