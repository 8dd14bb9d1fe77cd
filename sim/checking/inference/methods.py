"""The standard errors and the bootstrap that apply to a regression, set up for one coefficient at a time."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sim.caching import cached_property
from sim.checking.inference.recursive import GridBootstrap
from sim.checking.model.autoregression import Autoregression
from sim.checking.model.regression import CLUSTER, SECOND_CLUSTER, Regression, weights_on_y
from sim.checking.model.settings import RECURSIVE, WILD
from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.configured import ConfiguredTest, configure
from sim.nulls.correlation import AR1Errors, ClusteredErrors, with_fitted_rho
from sim.regression.design import Design, Undefined
from sim.regression.effects import NO_LEVERAGES, Effects
from sim.regression.fit import Fit
from sim.regression.inference.dependence import Clusters, clusters
from sim.regression.inference.ols import ols
from sim.regression.inference.sandwich import ONE_WAY_ONLY, Sandwich
from sim.regression.inference.standard_errors import CLUSTERED, STANDARD_ERRORS
from sim.regression.inference.standard_errors.kind import Grouping
from sim.regression.inference.standard_errors.newey_west import default_lags
from sim.regression.inference.wild import FEWEST_CLUSTERS_FOR_SIGNS, Wild
from sim.regression.panel import PanelIndex

_BLOCK = "(block)"
_BY_PERIOD = "driscoll_kraay"
_FEWEST_BLOCKS = 6


class Methods:
    """The standard errors and the wild bootstrap that apply to one regression, with their lags, clusters or blocks.

    `fit` is the regression without its aliased terms, and with its rows in time order or else cluster by cluster.
    """

    def __init__(self, regression: Regression) -> None:
        self.regression, settings, n = regression, regression.settings, regression.fit.n
        self.has_newey_west = bool(regression.in_time) or settings.asks_for_lags
        groups, order = regression.groups, regression.fit.order(regression.sample.order_by)[0]
        if regression.lagged:
            order = regression.lagged.order
        elif regression.panel_index:
            order = regression.panel_index.order
        elif groups and not self.has_newey_west:
            order = np.argsort(groups.units, kind="stable")
        self.order = order
        variables = {CLUSTER: groups.units[None, order]} if groups else {}
        if regression.second_groups:
            variables[SECOND_CLUSTER] = regression.second_groups.units[None, order]
        # With lags of y among the regressors, the errors must be uncorrelated for any method to hold.
        self.in_time: AR1Errors | None = None
        if regression.in_time and not regression.lagged:
            self.in_time = replace(regression.in_time, order=np.arange(n))
        if self.in_time and not groups and n >= 2 * _FEWEST_BLOCKS:
            variables[_BLOCK] = np.arange(n)[None] * max(_FEWEST_BLOCKS, round(0.8 * np.sqrt(n))) // n
        full_design = regression.fit.design
        design = full_design.on_rows(order[None], x=full_design.x[:, regression.kept])
        calendar = regression.sample.structure.calendar
        self.has_periods = calendar is not None and calendar.times is not None and design.has_units
        if calendar and settings.se == _BY_PERIOD and not self.has_periods:  # the periods suffice, without units
            design = design.changed(panel=PanelIndex(np.arange(n), calendar.periods[order]))
            self.has_periods, self.has_newey_west = True, False
        design = design.changed(variables=variables, terms=[str(place) for place in regression.kept])
        self.fit = Fit(design, regression.fit.y[:, order])
        self.lags = default_lags(design) if settings.lags is None else settings.lags
        self.in_clusters = [ClusteredErrors(clusters(design, name)) for name in variables if name != _BLOCK]
        self.bootstrap_by = next(iter(variables), None)

    @property
    def names(self) -> list[str]:
        """The names of the methods that apply: each standard error whose clusters or lags exist, then the bootstrap."""
        has = {"lags": self.has_newey_west, "cluster": bool(self.in_clusters)}
        kinds = STANDARD_ERRORS.values()
        names = [k.name for k in kinds if (self.has_periods if k.needs_periods else all(map(has.get, k.takes)))]
        return [*names, WILD, *([RECURSIVE] if self.autoregression and not self.has_several_series else [])]

    @cached_property
    def scale(self) -> Array:
        """The square roots of the weights, in the order of these rows."""
        return self.regression.scale[self.order]

    @cached_property
    def follows(self) -> Array:
        """Whether each row continues the series of the row before: in time, or else in its cluster or in the file."""
        if panel := self.regression.panel_index:
            units, periods = panel.units.levels[self.order], panel.periods[self.order]
            return np.append(False, (units[1:] == units[:-1]) & (np.diff(periods) == 1))
        groups = None if self.regression.in_time else self.regression.groups
        return np.diff(groups.units[self.order] if groups else np.zeros(self.fit.n), prepend=np.nan) == 0

    def unit_effects(self, rows: Array) -> Effects | None:
        """An effect for each run of consecutive rows among these, or None if the rows are all one series."""
        runs, scale = np.cumsum(~self.follows)[rows], self.scale[rows]
        return Effects([runs], scale) if np.ptp(runs) else None

    @cached_property
    def lag_columns(self) -> list[int]:
        """The columns of the fit that are lags of the response."""
        lagged = self.regression.lagged
        return [column for column, j in enumerate(self.regression.kept) if lagged and j in lagged.lags]

    @cached_property
    def autoregression(self) -> Autoregression | None:
        """The model as an autoregression, or None if it has no lag of the response."""
        if not self.lag_columns or not self.regression.lagged:
            return None
        design, scale = self.fit.design, self.scale
        lags = [self.regression.lagged.lags[self.regression.kept[column]] for column in self.lag_columns]
        links = np.array([lag.holds * scale / np.roll(scale, lag.rows_back) for lag in lags])
        exogenous = design.changed(x=np.delete(design.x, self.lag_columns, axis=1))
        return Autoregression(
            exogenous, [lag.rows_back for lag in lags], links, design.x[0, self.lag_columns] * (links == 0)
        )

    @property
    def has_several_series(self) -> bool:
        """Whether the lags of the response start afresh many times, as they do in a panel, named or not."""
        model = self.autoregression
        restarts = np.count_nonzero(model.links[0, model.rows_back[0] :] == 0) / model.rows_back[0] if model else 0
        return self.fit.design.has_units or bool(restarts > max(2, 0.01 * self.fit.n))

    def grid_bootstrap(self, column: int) -> GridBootstrap:
        """The grid bootstrap of one coefficient. Unless that is of a lag of the response, it raises `Undefined`."""
        if self.autoregression is None or column not in self.lag_columns:
            raise Undefined("it is for a lag of the response alone")
        return GridBootstrap(self.autoregression, 1.0 * (np.array(self.lag_columns) == column))

    def fitted_autocorrelation(self, along: AR1Errors, share: float = 0.5) -> AR1Errors:
        """AR(1) errors in the order of `along`, fitted to the residuals. A lower `share` gives a higher rho."""
        design = self.fit.design
        return with_fitted_rho(along, lambda e: Fit(design, e).residuals, self.fit.residuals, design.seed, share)

    def estimates_for(self, y: Array) -> Array:
        """The least squares coefficients if the weighted response, in the order of these rows, were y."""
        return weights_on_y(self.fit.design) @ Fit(self.fit.design, y[None]).within[0]

    def options(self, method: str, draws: int) -> dict[str, Any]:
        """A method as options of the studies' `t_test` and `wald`. `draws` is for the wild bootstrap."""
        if method == WILD:
            wild, by = self.bootstrap(draws), self.bootstrap_by
            options = {"bootstrap": WILD, "draws": draws, "weights": wild.weights, "residuals": wild.residuals}
            return options | {"se": "cr1" if by else "hc1", "cluster": by}
        kind = STANDARD_ERRORS[method]
        cluster = self.regression.cluster_variables if "cluster" in kind.takes else None
        return {
            "se": method,
            "df": kind.df_in_a_check,
            "cluster": cluster,
            "lags": self.lags if "lags" in kind.takes else None,
        }

    @property
    def draws_on_a_twin(self) -> int:
        """The wild bootstrap's draws in each sample of a twin: few, unless the real test takes every set of signs."""
        if self.bootstrap(1024).enumerates(self.drawn_together):
            return min(self.regression.draws, 1024)
        return round(5 / self.regression.settings.alpha) - 1

    def t_test(self, column: int, method: str, value: float) -> ConfiguredTest:
        """The studies' t test that one coefficient is `value`, by that method, as it is applied to a twin."""
        tested = {"term": self.fit.design.terms[column], "value": float(value)}
        return configure("t_test", self.options(method, self.draws_on_a_twin) | tested)

    @property
    def most_careful(self) -> str:
        """The robust standard error with the best correction for a small sample that this model allows."""
        effects = self.fit.design.effects
        if effects and not effects.has_leverages:
            return "cr1" if self.in_clusters else "hc1"
        return ("hc2", "cr2", "cr3")[len(self.in_clusters)]

    @cached_property
    def correlated_by_period(self) -> ClusteredErrors | None:
        """The periods as groups with correlated errors, if the user's standard error is meant for that; else None."""
        index = self.fit.design.panel
        is_wanted = self.regression.settings.se == _BY_PERIOD
        return ClusteredErrors(Clusters.of(index.periods[None])) if index and is_wanted else None

    @cached_property
    def drawn_together(self) -> Clusters:
        """The groups of rows that share a weight in the wild bootstrap: clusters, blocks in time or single rows."""
        return clusters(self.fit.design, self.bootstrap_by)

    def bootstrap(self, draws: int) -> Wild:
        """The restricted wild bootstrap of this model, with Webb's weights if it has too few groups for signs."""
        weights = "rademacher" if self.drawn_together.count[0] >= FEWEST_CLUSTERS_FOR_SIGNS else "webb"
        return Wild(draws, weights, restricted=True, residuals="plain" if self.bootstrap_by else "hc3")

    def variant(self, method: str) -> str | None:
        """The lags, clusters or blocks that a method uses, in words; None if it uses none."""
        groups, count = self.regression.groups, int(self.drawn_together.count[0])
        if method in STANDARD_ERRORS and "lags" in STANDARD_ERRORS[method].takes:
            return f"{self.lags} lag{'' if self.lags == 1 else 's'}"
        if groups and method in (*CLUSTERED, WILD):
            ways = zip(self.in_clusters, filter(None, (groups, self.regression.second_groups)), strict=True)
            return " and ".join(f"{way.clusters.count[0]:,} clusters by {named.name}" for way, named in ways)
        return f"{count:,} blocks of neighbouring rows" if method == WILD and self.bootstrap_by else None

    def sandwich(self, column: int, method: str) -> Sandwich:
        """The sandwich estimator of one coefficient's standard error by that method.

        For the wild bootstrap, it is the standard error in the t ratio that is bootstrapped. A method that the model
        rules out raises `Undefined`.
        """
        design, se, cluster = self.fit.design, method, self.regression.cluster_variables
        if method == WILD:
            if self.regression.second_groups:
                raise Undefined(ONE_WAY_ONLY)
            if design.effects and not design.effects.has_leverages:
                raise Undefined(NO_LEVERAGES)
            se, cluster = "cr1" if self.bootstrap_by else "hc1", self.bootstrap_by or CLUSTER
        return Sandwich.of(design, ols(design, (column,)), se, Grouping(cluster, self.lags))

    def effective_df(self, column: int, sandwiches: Mapping[str, Sandwich]) -> float:
        """Satterthwaite's degrees of freedom of one coefficient, by CR2 or HC2; with two-way clusters, the fewer.

        Where there are no leverages, the absorbed effects are taken as known.
        """
        se = "cr2" if self.in_clusters else "hc2"
        if se in sandwiches:
            return float(np.nan_to_num(degrees(sandwiches[se])))
        design = self.fit.design
        if design.effects and not design.effects.has_leverages:
            design = self._with_known_effects
        ways = [name for name in design.variables if name != _BLOCK]
        by_way = [degrees(Sandwich.of(design, ols(design, (column,)), se, Grouping(way))) for way in ways or (None,)]
        return float(np.nan_to_num(by_way).min())

    @cached_property
    def _with_known_effects(self) -> Design:
        return self.fit.design.changed(x=self.fit.design.within, effects=None)


def degrees(sandwich: Sandwich) -> float:
    """The degrees of freedom of the t distribution that a check uses with this standard error."""
    return float(sandwich.degrees(sandwich.kind.df_in_a_check)[0])
