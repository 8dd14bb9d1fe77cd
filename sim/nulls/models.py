"""Null models: ways to simulate one sample's response anew, with independent, correlated or clustered errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sim.caching import cached_property
from sim.compiled.kernels import Array
from sim.nulls.correlation import Correlation
from sim.nulls.simulated import Errors, Normals, ResidualPool, fit_with_errors, null_fit
from sim.regression.fit import Fit


class NullModel(Protocol):
    """A way to simulate new responses for one sample's regressors, with the null hypothesis true."""

    @property
    def fit(self) -> Fit:
        """The regression on the user's sample, which the simulated samples imitate."""

    def draw(self, normals: Normals) -> Fit:
        """Simulate and fit one sample for each row of the standard normal draws."""


@dataclass(frozen=True)
class IndependentErrors:
    """A null model whose errors are independent: normal, or bootstrapped from the residuals, as `errors` says."""

    fit: Fit
    errors: Errors

    def draw(self, normals: Normals) -> Fit:
        return null_fit(self.fit, self.errors, normals)


@dataclass(frozen=True, eq=False)
class Correlated:
    """A null model whose errors are correlated in time, within clusters, or both.

    Innovations are normal or bootstrapped from the whitened `residuals`, and are then given the `correlations`.
    """

    fit: Fit
    errors: Errors
    residuals: Array
    correlations: Sequence[Correlation]

    @cached_property
    def _innovations(self) -> ResidualPool:
        u = self.residuals
        for correlation in self.correlations:
            u = correlation.whitened(u)
        return ResidualPool(u, self.errors)

    def draw(self, normals: Normals) -> Fit:
        if self.errors == "normal":
            errors = np.sqrt(np.mean(self.residuals**2)) * normals.z
        else:
            errors = self._innovations.draw(normals)[0]
        for correlation in self.correlations[::-1]:
            errors = correlation.root(errors)
        return fit_with_errors(self.fit, errors[None])


@dataclass(frozen=True, eq=False)
class ClusterSigns:
    """A null model by the wild cluster bootstrap, which keeps any dependence within a cluster.

    All the residuals of a cluster are multiplied by one random sign.
    """

    fit: Fit
    residuals: Array
    cluster_of_row: Array

    def draw(self, normals: Normals) -> Fit:
        return fit_with_errors(self.fit, (normals.signs.take(self.cluster_of_row, axis=1) * self.residuals)[None])
