"""Null models: ways to simulate one sample's response anew, with independent, correlated or clustered errors."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sim.caching import cached_property
from sim.compiled.kernels import Array
from sim.nulls.correlation import Correlation
from sim.nulls.simulated import Errors, ResidualPool, fit_with_errors, null_fit
from sim.regression.fit import Fit


class NullModel(Protocol):
    @property
    def fit(self) -> Fit:
        """The user's sample."""

    def draw(self, z: np.ndarray) -> Fit:
        """A sample for each row of standard normal draws."""


@dataclass(frozen=True)
class IndependentErrors:
    fit: Fit
    errors: Errors

    def draw(self, z: np.ndarray) -> Fit:
        return null_fit(self.fit, self.errors, z)


@dataclass(frozen=True, eq=False)
class Correlated:
    """Innovations like the whitened `residuals`, made to be correlated again."""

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

    def draw(self, z: Array) -> Fit:
        if self.errors == "normal":
            errors = np.sqrt(np.mean(self.residuals**2)) * z
        else:
            errors = self._innovations.draw(z[None])[0]
        for correlation in self.correlations[::-1]:
            errors = correlation.root(errors)
        return fit_with_errors(self.fit, errors[None])


@dataclass(frozen=True, eq=False)
class ClusterSigns:
    """Each cluster's residuals with one random sign, which keeps whatever binds them."""

    fit: Fit
    residuals: Array
    cluster_of_row: Array

    def draw(self, z: Array) -> Fit:
        return fit_with_errors(self.fit, (np.sign(z)[:, self.cluster_of_row] * self.residuals)[None])
