"""The standard errors and the bootstrap that apply to a regression, set up for one coefficient at a time."""

from dataclasses import dataclass, replace

import numpy as np

from sim.caching import cached_property
from sim.checking.model.regression import CLUSTER, Regression
from sim.checking.model.settings import WILD
from sim.nulls.correlation import InClusters, InTime
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.inference.contrasts import contrasts
from sim.regression.inference.dependence import Clusters, clusters
from sim.regression.inference.sandwich import CLUSTERED, Sandwich, dependence_for, usual_lags
from sim.regression.inference.wild import FEWEST_CLUSTERS_FOR_SIGNS, Wild

BY_ROW = ("classical", "hc0", "hc1", "hc2", "hc3", "hc4")
_BLOCK = "(block)"
_FEWEST_BLOCKS = 6


class Methods:
    """`fit` is the regression without its aliased terms, and with its rows in time or else cluster by cluster."""

    def __init__(self, regression: Regression) -> None:
        self.regression, settings, n = regression, regression.settings, regression.fit.n
        self.lags = usual_lags(n) if settings.lags is None else settings.lags
        self.has_newey_west = bool(regression.in_time) or settings.asks_for_lags
        groups, order = regression.groups, regression.fit.order(regression.sample.order_by)[0]
        if groups and not self.has_newey_west:
            order = np.argsort(groups.units, kind="stable")
        variables = {CLUSTER: groups.units[None, order]} if groups else {}
        # With lags of y among the regressors, the errors must be uncorrelated for any method to hold.
        self.in_time: InTime | None = None
        if regression.in_time and not regression.lagged:
            self.in_time = replace(regression.in_time, order=np.arange(n))
        if self.in_time and not groups and n >= 2 * _FEWEST_BLOCKS:
            variables[_BLOCK] = np.arange(n)[None] * max(_FEWEST_BLOCKS, round(0.8 * np.sqrt(n))) // n
        x = regression.fit.design.x[:, regression.kept][:, :, order]
        design = Design(
            np.ascontiguousarray(x), constant=regression.fit.design.constant, variables=variables, seed=settings.seed
        )
        self.fit = Fit(design, regression.fit.y[:, order])
        self.in_clusters = InClusters(clusters(design, CLUSTER)) if groups else None
        self._drawn_by = next(iter(variables), None)

    @property
    def names(self) -> list[str]:
        in_time = ["newey_west"] if self.has_newey_west else []
        return [*BY_ROW, *in_time, *(CLUSTERED if self.in_clusters else ()), WILD]

    @cached_property
    def drawn_together(self) -> Clusters:
        """The rows that share a sign in the bootstrap."""
        return clusters(self.fit.design, self._drawn_by)

    def bootstrap(self, draws: int) -> Wild:
        weights = "rademacher" if self.drawn_together.count[0] >= FEWEST_CLUSTERS_FOR_SIGNS else "webb"
        return Wild(draws, weights, restricted=True, residuals="plain" if self._drawn_by else "hc3")

    def variant(self, method: str) -> str | None:
        groups, count = self.regression.groups, int(self.drawn_together.count[0])
        if method == "newey_west":
            return f"{self.lags} lag{'' if self.lags == 1 else 's'}"
        if groups and method in (*CLUSTERED, WILD):
            return f"{count:,} clusters by {groups.name}"
        return f"{count:,} blocks of neighbouring rows" if method == WILD and self._drawn_by else None

    def estimator(self, column: int, method: str) -> "Estimator":
        design, by = self.fit.design, CLUSTER
        kind = method
        if method == WILD:
            kind, by = "cr1" if self._drawn_by else "hc1", self._drawn_by or CLUSTER
        sandwich = Sandwich(
            design.basis, contrasts(design, (column,)), kind, dependence_for(design, kind, by, self.lags)
        )
        return Estimator(method, sandwich, self.fit.df)


@dataclass(frozen=True)
class Estimator:
    """For the bootstrap, `sandwich` gives the ratio that it draws."""

    method: str
    sandwich: Sandwich
    residual_df: int

    @property
    def direction(self) -> np.ndarray:
        """The estimate is a multiple of this unit vector times y."""
        return self.sandwich.contrasts.directions[0, 0]

    @cached_property
    def df(self) -> float:
        if self.method in ("hc2", "cr2"):
            return float(self.sandwich.matched_degrees[0])
        dependence = self.sandwich.dependence
        return float(dependence.count[0] - 1 if isinstance(dependence, Clusters) else self.residual_df)

    def variance(self, fit: Fit) -> np.ndarray:
        return self.sandwich.covariance(fit)[:, 0, 0]
