"""Classical, robust and clustered variances of coefficients, all in one shape, and the t ratios made from them.

With u the residuals, the covariance of two estimates is (w_r u)' K (w_s u). The w are their weights on y, adjusted
for leverage, and K is a `Dependence`. Both depend on X alone.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, NamedTuple

import numpy as np

from sim.caching import cached_property, shared
from sim.compiled.kernels import Array
from sim.regression.design import Design, Undefined
from sim.regression.effects import NO_LEVERAGES
from sim.regression.fit import Fit
from sim.regression.gram import inverse_form
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE
from sim.regression.inference.dependence import Dependence
from sim.regression.inference.estimate import Hat, LinearEstimate
from sim.regression.inference.ols import ols
from sim.regression.inference.standard_errors import STANDARD_ERRORS
from sim.regression.inference.standard_errors.kind import Grouping, StandardError
from sim.regression.orthogonal import project

NOT_IDENTIFIED = "the tested term is aliased with other regressors, so its coefficient is not identified"
SPANNED_BY_EFFECTS = "the absorbed effects, with any other regressors, span the tested term, so it is not identified"
DECIDED_BY_ONE_ROW = "the estimate rests on a row of leverage 1, whose variance cannot be estimated"
NO_VARIANCE = "the standard error is zero, or the covariance singular: too few clusters or rows bear on the terms"
NOT_POSITIVE = "the two-way variance is not positive, as can happen with few clusters. cr3 always has one"
ONE_WAY_ONLY = "it has no form for two-way clusters"
NO_DEGREES = "Satterthwaite's degrees of freedom are too few, or are lost to rounding"
DF_RULES = ("residual", "clusters", "satterthwaite", "normal")
# A variance below this share of the classical one is rounding error.
_NEGLIGIBLE = 1e-20


class TRatio(NamedTuple):
    """One coefficient's t ratio and its parts, for each replication. All but the estimate are NaN with no variance."""

    t: Array
    estimate: Array
    se: Array
    departure: Array  # the estimate less the null value, along the sandwich's direction: (replications, 1)
    sd: Array  # the standard error in the units of `departure`


@dataclass(frozen=True)
class Sandwich:
    """One kind of standard error applied to one estimate.

    It estimates the covariance of y's coordinates on `directions`, an orthonormal basis of the estimate's weights.
    """

    estimate: LinearEstimate
    kind: StandardError
    dependence: Dependence

    @classmethod
    def of(cls, design: Design, estimate: LinearEstimate, se: str, grouping: Grouping) -> "Sandwich":
        """The sandwich for the standard error named `se`, applied to an estimate on `design`."""
        kind = STANDARD_ERRORS[se]
        if kind.needs_hat and estimate.hat is None:
            raise _without_hat(estimate)
        if "cluster" in kind.takes and isinstance(grouping.cluster, tuple) and not kind.two_way:
            raise Undefined(ONE_WAY_ONLY)
        return cls(estimate, kind, kind.dependence(design, grouping))

    @property
    def directions(self) -> Array:
        """An orthonormal basis of the estimates' weights on y, shaped (replications or 1, coefficients, n)."""
        return self.estimate.contrasts.directions

    @property
    def hat(self) -> Hat:
        """The estimator's hat matrix. Raises `Undefined` if it has none."""
        if self.estimate.hat is None:
            raise _without_hat(self.estimate)
        return self.estimate.hat

    @cached_property
    def weights(self) -> Array:
        """The weights on y (`directions`), adjusted for leverage or degrees of freedom as this kind prescribes."""
        return self.kind.weights(self.estimate, self.dependence)

    @cached_property
    def undefined(self) -> Mapping[str, Array]:
        """Each reason for which X alone can rule this standard error out, mapped to the replications where it does."""
        aliased = SPANNED_BY_EFFECTS if self.estimate.effects else NOT_IDENTIFIED
        reasons = {aliased: ~self.estimate.contrasts.identified, **self.dependence.undefined}
        if self.kind.divides_by_leverage and self.hat.leverage.max() >= 1 - FULL_LEVERAGE:
            has_no_residual = self.hat.leverage[:, None] >= 1 - FULL_LEVERAGE
            reasons[DECIDED_BY_ONE_ROW] = (has_no_residual & (np.abs(self.directions) > 1e-7)).sum(axis=(1, 2)) > 0
        return reasons

    @cached_property
    def _satterthwaite_df(self) -> Array:
        return self.hat.satterthwaite_df(self.weights, self.dependence)

    def degrees(self, rule: str | float | None) -> Array:
        """A test's degrees of freedom. `rule` is one of `DF_RULES`, a number, or None for the dependence's default."""
        if rule == "satterthwaite" and not self.kind.pools_variances:
            return self._satterthwaite_df
        if rule in (None, "clusters"):
            return self.dependence.default_df(self.estimate.df)
        if rule in ("residual", "satterthwaite"):
            return np.array([float(self.estimate.df)])
        return np.array([np.inf if rule == "normal" else rule], dtype=float)

    @property
    def no_variance(self) -> str:
        """The reason to give where `variance` or `wald` is NaN."""
        return NOT_POSITIVE if self.dependence.one_way_parts and not self._one_way else NO_VARIANCE

    @cached_property
    def _one_way(self) -> list["Sandwich"]:
        """The sandwiches of which a two-way one is made, if each way adjusts the weights for its own leverage."""
        return [replace(self, dependence=part) for part in self.dependence.one_way_parts if self.kind.needs_hat]

    def covariances(self, fit: Fit) -> list[Array]:
        """The estimates' covariance along `directions`, (replications, coefficients, coefficients), singular or not.

        There is one, but for a two-way jackknife. That has three, of which a test takes the most cautious: each way's
        own, and their sum less that of the pairs (MacKinnon, Nielsen & Webb 2024).
        """
        if self._one_way:
            first, second, pairs = (part.covariances(fit)[0] for part in self._one_way)
            return [first, second, first + second - pairs]
        solved = self.estimate.residuals(fit)
        if self.kind.pools_variances:
            return [(solved.ssr / self.estimate.df)[:, None, None] * np.eye(self.directions.shape[1])]
        return [self.dependence.covariance(self.weights, solved.residuals)]

    def _usable_covariances(self, fit: Fit) -> list[Array]:
        """The `covariances`, with NaN for one that is not positive definite."""
        found = self.covariances(fit)
        if not self.kind.pools_variances:
            floor = _NEGLIGIBLE * self.estimate.residuals(fit).ssr / self.estimate.df
            for covariance in found:
                covariance[~_is_nonsingular(covariance, floor)] = np.nan
        return found

    def variance(self, fit: Fit) -> Array:
        """Each replication's estimated variance of y's coordinate on the first of `directions`; NaN if it has none."""
        return reduce(np.fmax, (covariance[:, 0, 0] for covariance in self._usable_covariances(fit)))

    def wald(self, fit: Fit, departures: Array) -> Array:
        """Each replication's Wald statistic for those `departures` from the null; NaN if the covariance is singular."""
        return reduce(np.fmin, (inverse_form(matrix, departures) for matrix in self._usable_covariances(fit)))

    def departures(self, fit: Fit, values: Any) -> Array:
        """The estimates' distances from the null `values` along `directions`, shaped (replications, coefficients)."""
        return project(self.directions, fit.within) - (self.estimate.contrasts.moves * values).sum(axis=2)

    def t_ratio(self, fit: Fit, value: float = 0) -> TRatio:
        """The t ratio for the null that the one coefficient equals `value`."""
        coordinate, sd = project(self.directions, fit.within)[:, 0], np.sqrt(self.variance(fit))
        move = self.estimate.contrasts.moves[:, 0, 0]
        departure = coordinate - value * move
        return TRatio(departure / sd, coordinate / move, sd / move, departure[:, None], sd)

    def loadings(self) -> Array:
        """The matrix L for which one coefficient's t ratio is w[0] / |w[1:]|, where w is L times the errors.

        It exists on a fixed design, if the dependence has a root. Exact sizes and powers are worked out from it.
        """
        n, hat = self.estimate.n, self.hat
        if self.kind.pools_variances:
            spread = np.eye(n) / np.sqrt(self.estimate.df)
        elif (root := self.dependence.root(n)) is not None:
            spread = root.toarray() * self.weights[0, 0]
        else:
            raise Undefined("this standard error has no exact size")
        return np.vstack([self.directions[0, 0], hat.residuals_of(spread)])


def _without_hat(estimate: LinearEstimate) -> Undefined:
    return Undefined(NO_LEVERAGES if estimate.effects else "it needs a hat matrix, which this estimator has not")


def _is_nonsingular(covariance: Array, floor: Array) -> Array:
    """Whether each covariance matrix's least eigenvalue exceeds `floor`, and is not negligible beside its largest."""
    if covariance.shape[1] == 1:
        return covariance[:, 0, 0] > floor
    eigenvalues = np.linalg.eigvalsh(np.nan_to_num(covariance, posinf=0, neginf=0))
    return eigenvalues[:, 0] > np.maximum(floor, 1e-13 * eigenvalues[:, -1])


@shared
def sandwich(design: Design, columns: tuple[int, ...], se: str, grouping: Grouping) -> Sandwich:
    """The sandwich for the standard error `se` of the given columns' OLS coefficients, cached on the design."""
    return Sandwich.of(design, ols(design, columns), se, grouping)
