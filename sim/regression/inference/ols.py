"""Ordinary least squares as a `LinearEstimate`."""

from dataclasses import dataclass

from sim.caching import cached_property, shared
from sim.compiled.kernels import Array
from sim.regression.design import Design
from sim.regression.inference.cluster_leverage import adjusted
from sim.regression.inference.contrasts import Contrasts, contrasts
from sim.regression.inference.dependence import Clusters, Dependence
from sim.regression.inference.estimate import LinearEstimate
from sim.regression.inference.satterthwaite import satterthwaite_df
from sim.regression.orthogonal import squares_by_row


@dataclass(frozen=True)
class _Projection:
    """The hat matrix of least squares: the projection Q'Q on an orthonormal basis Q. It implements `Hat`."""

    basis: Array

    @cached_property
    def leverage(self) -> Array:
        return squares_by_row(self.basis)

    def residuals_of(self, rows: Array) -> Array:
        return rows - rows @ self.basis[0].T @ self.basis[0]

    def adjusted_by_cluster(self, weights: Array, clusters: Clusters, power: float) -> Array:
        return adjusted(self.basis, clusters, weights, power)

    def satterthwaite_df(self, weights: Array, dependence: Dependence) -> Array:
        return satterthwaite_df(self.basis, dependence, weights)


@shared
def _hat(design: Design) -> _Projection:
    return _Projection(design.basis)


def with_ols_residuals(design: Design, weights: Contrasts) -> LinearEstimate:
    """A `LinearEstimate` with the given weights on y, and the residuals and hat matrix of OLS on `design`."""
    return LinearEstimate(weights, lambda fit: fit, design.df, _hat(design))


@shared
def ols(design: Design, columns: tuple[int, ...]) -> LinearEstimate:
    """The least squares estimator of the coefficients of the given columns of X."""
    return with_ols_residuals(design, contrasts(design, columns))
