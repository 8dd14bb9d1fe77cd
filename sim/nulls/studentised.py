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
    """The variances that are not zero, and their directions as columns."""
    variances, axes = np.linalg.eigh(covariance)
    varies = variances > _NEGLIGIBLE * scale
    return variances[varies], axes[:, varies]


def central_beyond(loadings: Array, critical: float) -> float:
    """P(|t| > critical) for w = loadings times independent standard normals, several times quicker than `Studentised`.

    Imhof's quadratic form then has one negative weight, and Craig's form of the normal tail makes his integral real.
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
    def __init__(self, w: Normal) -> None:
        scale = np.sqrt(np.trace(w.covariance))
        self.mean, self.covariance = w.mean / scale, w.covariance / scale**2

    @cached_property
    def _root(self) -> Array:
        variances, axes = _principal_axes(self.covariance, 1.0)
        return axes * np.sqrt(variances)

    def beyond(self, critical: float) -> float:
        """P(|t| > critical): the quadratic form critical^2 |w[1:]|^2 - w[0]^2 is negative."""
        signs = np.append(-1.0, np.full(len(self.mean) - 1, critical**2))
        weights, rotation = np.linalg.eigh((self._root.T * signs) @ self._root)
        counts = np.abs(weights) > _NEGLIGIBLE * np.abs(weights).max()
        weights, rotation = weights[counts], rotation[:, counts]
        shifts = (signs * self.mean) @ self._root @ rotation / weights
        # What is left on completing the squares comes from any part of the mean along which w does not vary.
        threshold = weights @ shifts**2 - signs @ self.mean**2
        if threshold >= 0:
            return float(probability_below(weights, shifts[None], np.array([threshold]))[0])
        return 1 - float(probability_below(-weights, shifts[None], np.array([-threshold]))[0])

    def above(self, critical: float, sign: int) -> float:
        """P(sign t > critical), which is no quadratic form: condition on w[0], and integrate over that."""
        centre, sd = sign * self.mean[0], np.sqrt(self.covariance[0, 0])
        if critical < 0:
            return 1 - self.above(-critical, -sign)
        if sd < _NEGLIGIBLE:
            return self.beyond(critical) if centre > 0 else 0.0
        if critical == 0:
            return float(special.ndtr(centre / sd))
        low, loading = max(-8.0, -centre / sd), sign * self.covariance[0, 1:] / sd
        nodes, node_weights = special.roots_legendre(_NODES)
        half = max(0.0, 8 - low) / 2
        z = low + half * (nodes + 1)
        variances, axes = _principal_axes(self.covariance[1:, 1:] - np.outer(loading, loading), 1.0)
        means = self.mean[1:] + z[:, None] * loading
        along = means @ axes
        room = ((centre + sd * z) / critical) ** 2 - (means**2).sum(axis=1) + (along**2).sum(axis=1)
        if len(variances):
            inner = probability_below(variances, along / np.sqrt(variances), room.clip(min=0)) * (room > 0)
        else:
            inner = (room > 0).astype(float)
        return float(half * node_weights @ (inner * np.exp(-z * z / 2)) / np.sqrt(2 * np.pi))

    def rejection_rate(self, tail: Tail, df: float, alpha: float) -> float:
        """When t is compared with Student's distribution."""
        if tail == "two-sided":
            return self.beyond(-special.stdtrit(df, alpha / 2))
        return self.above(-special.stdtrit(df, alpha), 1 if tail == "upper" else -1)


def t_power(w: Normal, tail: Tail, alphas: Sequence[float]) -> list[float]:
    """The exact rejection rates of Student's test that the entries of the normal vector w have mean zero."""
    m = len(w.mean)
    t = Studentised(w.mapped(np.column_stack([np.full(m, m**-0.5), (np.eye(m) - 1 / m) / np.sqrt(m - 1)])))
    return [t.rejection_rate(tail, m - 1, alpha) for alpha in alphas]
