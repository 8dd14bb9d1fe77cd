"""Driscoll and Kraay's (1998) standard error, which lets any two rows in nearby periods have correlated errors."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from sim.caching import cached_property
from sim.compiled.kernels import Array
from sim.regression.design import Design, Undefined
from sim.regression.inference.dependence import Dependence, sparse_matrix
from sim.regression.inference.standard_errors.kind import Grouping, StandardError
from sim.regression.inference.standard_errors.newey_west import BartlettInUnits, default_lags
from sim.regression.orthogonal import inner_products
from sim.regression.panel import PanelIndex

if TYPE_CHECKING:
    from scipy.sparse import csr_array


@dataclass(frozen=True)
class BartlettOnPeriods(Dependence):
    """Bartlett's kernel on each period's total: any two rows d periods apart have the weight 1 - d / (lags + 1)."""

    panel: PanelIndex
    lags: int

    @cached_property
    def _of_totals(self) -> BartlettInUnits:
        """Bartlett's kernel on the series of the periods' totals."""
        periods = np.unique(self.panel.periods)
        return BartlettInUnits(PanelIndex(np.zeros(len(periods)), periods), self.lags)

    def _totals(self, values: Array) -> Array:
        n = values.shape[2]
        return self.panel.dates.sums(values.reshape(-1, n), np.ones((1, n))).reshape(*values.shape[:2], -1)

    def weighted(self, values: Array, *, squared: bool = False) -> Array:
        return self._of_totals.weighted(self._totals(values), squared=squared).take(self.panel.dates.levels, axis=2)

    def covariance(self, weights: Array, residuals: Array) -> Array:
        totals = self._totals(weights * residuals[:, None])
        return inner_products(totals, self._of_totals.weighted(totals))

    def default_df(self, residual_df: int) -> Array:
        return np.array([self.panel.dates.count - 1.0])

    @property
    def undefined(self) -> Mapping[str, Array]:
        return {"there is only one period": np.array([self.panel.dates.count < 2])}

    def rows_of_root(self, n: int) -> int:
        return self.panel.dates.count + self.lags

    def root(self, n: int) -> "csr_array":
        dates = self.panel.dates
        return self._of_totals.root(dates.count) @ sparse_matrix(dates.levels, np.arange(n), 1.0, (dates.count, n))


def _on_periods(design: Design, grouping: Grouping) -> BartlettOnPeriods:
    if design.panel is None:
        raise Undefined("driscoll_kraay needs a panel")
    return BartlettOnPeriods(design.panel, default_lags(design) if grouping.lags is None else grouping.lags)


KINDS = (
    StandardError("driscoll_kraay", "Driscoll-Kraay", dependence=_on_periods, takes=("lags",), needs_periods=True),
)
