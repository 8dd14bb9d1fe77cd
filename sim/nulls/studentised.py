"""The exact distribution of t = w[0] / |w[1:]| for a normal vector w, whose covariance may be singular.

Every t ratio of a coefficient has this form, whatever its standard error.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import special

from sim.compiled.kernels import Array
from sim.nulls.distributions import Tail
from sim.nulls.exact_power import Normal
from sim.nulls.imhof import probability_below

# Eigenvalues below this share of the largest are rounding error.
_NEGLIGIBLE = 1e-12
_NODES = 200
_CRAIG_NODES, _CRAIG_WEIGHTS = np.polynomial.legendre.leggauss(64)


def _principal_axes(covariance: Array, scale: float) -> tuple[Array, Array]:
    """The eigenvalues of `covariance` that are not negligible beside `scale`, and their eigenvectors as columns."""
    variances, axes = np.linalg.eigh(covariance)
    varies = variances > _NEGLIGIBLE * scale
    return variances[varies], axes[:, varies]


def two_sided_size(loadings: Array, critical: float) -> float:
    """The exact P(|t| > critical) for t = w[0] / |w[1:]|, where w is `loadings` times independent standard normals.

    This is several times quicker than `Studentised`: with a mean of zero, Imhof's quadratic form has one negative
    weight, and Craig's form of the normal tail makes the integral real.
    """
    if len(loadings) < loadings.shape[1]:
        loadings = np.transpose(np.linalg.qr(loadings.T, mode="r"))
    weights = np.linalg.eigvalsh(critical**2 * (loadings[1:].T @ loadings[1:]) - np.outer(loadings[0], loadings[0]))
    if weights[0] >= 0:
        return 0.0
    squared_sines = np.sin(np.pi / 4 * (_CRAIG_NODES + 1)) ** 2
    ratios = weights[1:].clip(min=0) / -weights[0]
    return float(_CRAIG_WEIGHTS @ np.exp(-np.log1p(ratios / squared_sines[:, None]).sum(axis=1) / 2) / 2)


class Studentised:
    """The exact distribution of the t ratio w[0] / |w[1:]|, for a normal vector w with any mean and covariance."""

    def __init__(self, w: Normal) -> None:
        scale = np.sqrt(np.trace(w.covariance))
        self.mean, self.covariance = w.mean / scale, w.covariance / scale**2

    @cached_property
    def _root(self) -> Array:
        """A matrix R for which R R' is the covariance, with a column for each direction in which w varies."""
        variances, axes = _principal_axes(self.covariance, 1.0)
        return axes * np.sqrt(variances)

    def beyond(self, critical: float) -> float:
        """P(|t| > critical), which is the chance that the quadratic form critical^2 |w[1:]|^2 - w[0]^2 is negative."""
        signs = np.append(-1.0, np.full(len(self.mean) - 1, critical**2))
        weights, rotation = np.linalg.eigh((self._root.T * signs) @ self._root)
        nonzero = np.abs(weights) > _NEGLIGIBLE * np.abs(weights).max()
        weights, rotation = weights[nonzero], rotation[:, nonzero]
        shifts = (signs * self.mean) @ self._root @ rotation / weights
        # What is left on completing the squares comes from any part of the mean along which w does not vary.
        threshold = weights @ shifts**2 - signs @ self.mean**2
        if threshold >= 0:
            return float(probability_below(weights, shifts[None], np.array([threshold]))[0])
        return 1 - float(probability_below(-weights, shifts[None], np.array([-threshold]))[0])

    def above(self, critical: float, sign: int) -> float:
        """The one-sided probability P(sign t > critical), where `sign` is 1 or -1.

        This event is not one of a quadratic form, so we condition on w[0] and integrate over it.
        """
        centre, sd = sign * self.mean[0], np.sqrt(self.covariance[0, 0])
        if critical < 0:
            return 1 - self.above(-critical, -sign)
        if sd < _NEGLIGIBLE:
            return self.beyond(critical) if centre > 0 else 0.0
        if critical == 0:
            return float(special.ndtr(centre / sd))
        low, loading = max(-8.0, -centre / sd), sign * self.covariance[0, 1:] / sd
        nodes, node_weights = special.roots_legendre(_NODES)
        half_width = max(0.0, 8 - low) / 2
        z = low + half_width * (nodes + 1)
        variances, axes = _principal_axes(self.covariance[1:, 1:] - np.outer(loading, loading), 1.0)
        means = self.mean[1:] + z[:, None] * loading
        along = means @ axes
        bound = ((centre + sd * z) / critical) ** 2 - (means**2).sum(axis=1) + (along**2).sum(axis=1)
        if len(variances):
            given_z = probability_below(variances, along / np.sqrt(variances), bound.clip(min=0)) * (bound > 0)
        else:
            given_z = (bound > 0).astype(float)
        return float(half_width * node_weights @ (given_z * np.exp(-z * z / 2)) / np.sqrt(2 * np.pi))

    def rejection_rate(self, tail: Tail, df: float, alpha: float) -> float:
        """The exact rejection rate at level alpha, when critical values come from Student's t distribution on `df`."""
        if tail == "two-sided":
            return self.beyond(-special.stdtrit(df, alpha / 2))
        return self.above(-special.stdtrit(df, alpha), 1 if tail == "upper" else -1)


def t_power(w: Normal, tail: Tail, alphas: Sequence[float]) -> list[float]:
    """The exact rejection rates of Student's test that the entries of the normal vector w have mean zero."""
    m = len(w.mean)
    t = Studentised(w.mapped(np.column_stack([np.full(m, m**-0.5), (np.eye(m) - 1 / m) / np.sqrt(m - 1)])))
    return [t.rejection_rate(tail, m - 1, alpha) for alpha in alphas]
