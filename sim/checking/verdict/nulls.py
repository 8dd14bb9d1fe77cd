"""The null models that the verdict's tests are simulated under. Each keeps the faults that its test is not about."""

from collections.abc import Callable
from functools import partial

import numpy as np

from sim.caching import cached_property
from sim.checking.model.regression import CLUSTER, SECOND_CLUSTER, Regression
from sim.compiled.kernels import Array
from sim.diagnostics.curvature import bends, t_of_bends
from sim.diagnostics.reset import added_by_powers
from sim.nulls.correlation import AR1Errors, ClusteredErrors, Correlation, with_fitted_rho
from sim.nulls.models import ClusterSigns, Correlated, IndependentErrors, NullModel
from sim.nulls.simulated import Errors, scaled_residuals
from sim.regression.fit import Fit
from sim.regression.inference.dependence import clusters
from sim.regression.inference.wild import FEWEST_CLUSTERS_FOR_SIGNS
from sim.regression.orthogonal import extend, orthonormalise, residualise, squares_by_row
from sim.regression.ties import first_largest

_MOST_LEVERAGE = 0.7
_LEVERAGE_STEPS = 8
# Below the median, so that rho errs on the high side: too low a rho adds more false alarms than too high a one saves.
_RHO_QUANTILE = 1 / 3
_LEFT_BY_A_PLAIN_SHIFT = 0.5  # as a share of the sum of squared residuals


def bounded_leverage_residuals(fit: Fit) -> Array:
    """Residuals from a fit that downweights rows of over twice the mean leverage, rescaled to the errors' size.

    Least squares spreads a far row's error over the others. A wild bootstrap of its residuals would then never draw one
    large error at that row, and would take the real one for curvature.
    """
    if fit.design.effects:  # the effects would have to be refitted at each step
        return scaled_residuals(fit)
    most, weights = min(_MOST_LEVERAGE, 2 * fit.k / fit.n), np.ones((1, fit.n))
    basis, leverage = fit.basis, fit.design.leverage
    for _ in range(_LEVERAGE_STEPS if fit.n * fit.k**2 < 1e8 else 1):
        excess = (leverage > 1.01 * most) & (leverage < 1 - 1e-9)
        if not excess.any():
            break
        weights[excess] *= np.sqrt(most / (1 - most) * (1 / leverage[excess] - 1))
        basis = orthonormalise(fit.basis * weights)[0]
        leverage = squares_by_row(basis)
    return residualise(basis, fit.residuals * weights) / weights / np.sqrt(np.maximum(1 - leverage, 1e-9))


def _with_bends(fit: Fit) -> Array:
    """The fit's basis, extended by powers that absorb smooth curvature, which would otherwise pass for correlation."""
    likeliest = bends(fit.design).directions[:, first_largest(np.abs(t_of_bends(fit)[0])), None]
    new, added = extend(fit.basis, np.concatenate([likeliest, added_by_powers(fit, (2, 3, 4))], axis=1))
    return np.concatenate([fit.basis, new[:, : min(added.sum(), fit.df // 3)]], axis=1)


def _without_a_shift(residuals: Array, order: Array) -> Array:
    """Each row of residuals less the one shift in level, along the time `order`, that explains most of it."""
    u, n = residuals[:, order] - residuals.mean(axis=1, keepdims=True), len(order)
    before = np.arange(1, n)
    sums = u.cumsum(axis=1)[:, :-1]
    best = np.argmax(sums**2 / (before * (n - before)), axis=1)[:, None]
    total = np.take_along_axis(sums, best, axis=1)
    return (u - np.where(np.arange(n) <= best, total / (best + 1), -total / (n - best - 1)))[:, np.argsort(order)]


class Nulls:
    """The null models for the verdict's tests on one regression.

    `correlations` are those of the errors that the sample shows, as fitted: within clusters, in time, both or neither.
    """

    def __init__(self, regression: Regression) -> None:
        self.regression, self.fit = regression, regression.fit
        self.correlations: list[Correlation] = []
        # With lags of y among the regressors, correlated errors would leave the fit itself wrong.
        if regression.has_residuals and not regression.lagged and (regression.groups or regression.in_time):
            self.correlations = self._fitted_correlations(lambda u: u)
        self._by_errors: dict[Errors, NullModel] = {}

    def _fitted_correlations(self, cleaned: Callable[[Array], Array]) -> list[Correlation]:
        """The errors' correlation within clusters, and then the autocorrelation that remains, where there is any.

        `cleaned` is applied to the sample's residuals and to simulated ones alike.
        """
        regression, found = self.regression, []
        basis, design = _with_bends(self.fit_for_the_mean), self.fit.design

        def residuals_of(errors: Array) -> Array:
            return cleaned(residualise(basis, design.effects.within(errors) if design.effects else errors))

        ways = [name for name in (CLUSTER, SECOND_CLUSTER) if name in design.variables]
        kinds: list[Correlation] = [ClusteredErrors(clusters(design, name)) for name in ways]
        if regression.in_time:
            kinds.append(regression.in_time)
        elif regression.groups and regression.has_cluster_effects:  # a cluster's rows often run in time
            order = np.argsort(regression.groups.units, kind="stable")
            kinds.append(AR1Errors(order, np.diff(regression.groups.units[order], prepend=np.nan) == 0))
        u = cleaned(residualise(basis, self.fit.residuals))
        for kind in kinds:
            fitted = with_fitted_rho(kind, residuals_of, u, design.seed, _RHO_QUANTILE)
            if fitted.rho:
                found.append(fitted)
                u = fitted.whitened(u)
        return found

    @cached_property
    def of_stability(self) -> NullModel:
        """The null model for tests of a break. A shift in level would pass for autocorrelation, and so hide itself.

        So where one series has a plain shift, its correlation is fitted without that.
        """
        in_time, u = self.regression.in_time, self.fit.residuals
        if not self.correlations or in_time is None or self.regression.groups:
            return self.with_correlation("heteroscedastic")
        cleaned = partial(_without_a_shift, order=in_time.order)
        if np.sum(cleaned(u) ** 2) > _LEFT_BY_A_PLAIN_SHIFT * np.sum(u**2):
            return self.with_correlation("heteroscedastic")
        return Correlated(self.fit, "heteroscedastic", cleaned(u), self._fitted_correlations(cleaned))

    @cached_property
    def fit_for_the_mean(self) -> Fit:
        """The fit on which the mean is tested.

        In a weighted model its design carries the weights, so that powers are taken of the unweighted regressors and
        are then weighted like them.
        """
        if not self.regression.is_weighted:
            return self.fit
        return Fit(self.fit.design.changed(scale=self.regression.scale), self.fit.y)

    @cached_property
    def of_the_mean(self) -> NullModel:
        """The null model for tests of the mean: any variances, and any correlation that the order or clusters allow."""
        fit, groups = self.fit_for_the_mean, self.regression.groups
        residuals = bounded_leverage_residuals(fit)
        if groups and not self.regression.second_groups:
            labels, cluster_of_row = np.unique(groups.units, return_inverse=True)
            if len(labels) >= FEWEST_CLUSTERS_FOR_SIGNS:
                return ClusterSigns(fit, residuals, cluster_of_row)
        return Correlated(fit, "heteroscedastic", residuals, self.correlations)

    def with_correlation(self, errors: Errors) -> NullModel:
        """The null model with this kind of errors, and with whatever correlation was fitted to the sample."""
        if not self.correlations:
            return IndependentErrors(self.fit, errors)
        if errors not in self._by_errors:
            self._by_errors[errors] = Correlated(self.fit, errors, scaled_residuals(self.fit), self.correlations)
        return self._by_errors[errors]
