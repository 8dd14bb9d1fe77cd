"""The standard errors and the bootstrap that apply to a regression, set up for one coefficient at a time."""

from dataclasses import replace

import numpy as np

from sim.caching import cached_property
from sim.checking.model.regression import CLUSTER, Regression
from sim.checking.model.settings import WILD
from sim.nulls.correlation import AR1Errors, ClusteredErrors
from sim.regression.fit import Fit
from sim.regression.inference.dependence import Clusters, clusters
from sim.regression.inference.ols import ols
from sim.regression.inference.sandwich import Sandwich
from sim.regression.inference.standard_errors import CLUSTERED, STANDARD_ERRORS
from sim.regression.inference.standard_errors.kind import Grouping
from sim.regression.inference.standard_errors.newey_west import usual_lags
from sim.regression.inference.wild import FEWEST_CLUSTERS_FOR_SIGNS, Wild

_BLOCK = "(block)"
_FEWEST_BLOCKS = 6


class Methods:
    """The standard errors and the wild bootstrap that apply to one regression, with their lags, clusters or blocks.

    `fit` is the regression without its aliased terms, and with its rows in time order or else cluster by cluster.
    """

    def __init__(self, regression: Regression) -> None:
        self.regression, settings, n = regression, regression.settings, regression.fit.n
        self.lags = usual_lags(n) if settings.lags is None else settings.lags
        self.has_newey_west = bool(regression.in_time) or settings.asks_for_lags
        groups, order = regression.groups, regression.fit.order(regression.sample.order_by)[0]
        if groups and not self.has_newey_west:
            order = np.argsort(groups.units, kind="stable")
        variables = {CLUSTER: groups.units[None, order]} if groups else {}
        # With lags of y among the regressors, the errors must be uncorrelated for any method to hold.
        self.in_time: AR1Errors | None = None
        if regression.in_time and not regression.lagged:
            self.in_time = replace(regression.in_time, order=np.arange(n))
        if self.in_time and not groups and n >= 2 * _FEWEST_BLOCKS:
            variables[_BLOCK] = np.arange(n)[None] * max(_FEWEST_BLOCKS, round(0.8 * np.sqrt(n))) // n
        full_design = regression.fit.design
        design = full_design.on_rows(order[None], x=full_design.x[:, regression.kept]).changed(variables=variables)
        self.fit = Fit(design, regression.fit.y[:, order])
        self.in_clusters = ClusteredErrors(clusters(design, CLUSTER)) if groups else None
        self._bootstrap_by = next(iter(variables), None)

    @property
    def names(self) -> list[str]:
        """The names of the methods that apply: each standard error whose clusters or lags exist, then the bootstrap."""
        has = {"lags": self.has_newey_west, "cluster": self.in_clusters is not None}
        return [*(name for name, kind in STANDARD_ERRORS.items() if all(map(has.get, kind.takes))), WILD]

    @cached_property
    def drawn_together(self) -> Clusters:
        """The groups of rows that share a weight in the wild bootstrap: clusters, blocks in time or single rows."""
        return clusters(self.fit.design, self._bootstrap_by)

    def bootstrap(self, draws: int) -> Wild:
        """The restricted wild bootstrap of this model, with Webb's weights if it has too few groups for signs."""
        weights = "rademacher" if self.drawn_together.count[0] >= FEWEST_CLUSTERS_FOR_SIGNS else "webb"
        return Wild(draws, weights, restricted=True, residuals="plain" if self._bootstrap_by else "hc3")

    def variant(self, method: str) -> str | None:
        """The lags, clusters or blocks that a method uses, in words; None if it uses none."""
        groups, count = self.regression.groups, int(self.drawn_together.count[0])
        if method != WILD and "lags" in STANDARD_ERRORS[method].takes:
            return f"{self.lags} lag{'' if self.lags == 1 else 's'}"
        if groups and method in (*CLUSTERED, WILD):
            return f"{count:,} clusters by {groups.name}"
        return f"{count:,} blocks of neighbouring rows" if method == WILD and self._bootstrap_by else None

    def sandwich(self, column: int, method: str) -> Sandwich:
        """The sandwich estimator of one coefficient's standard error by that method.

        For the wild bootstrap, it is the standard error in the t ratio that is bootstrapped.
        """
        design, se, cluster = self.fit.design, method, CLUSTER
        if method == WILD:
            se, cluster = "cr1" if self._bootstrap_by else "hc1", self._bootstrap_by or CLUSTER
        return Sandwich.of(design, ols(design, (column,)), se, Grouping(cluster, self.lags))


def degrees(sandwich: Sandwich) -> float:
    """The degrees of freedom of the t distribution that a check uses with this standard error."""
    return float(sandwich.degrees(sandwich.kind.df_in_a_check)[0])
