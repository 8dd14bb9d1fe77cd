"""`Regression`: the user's sample, fitted, with the clusters and time order in which errors may be correlated."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from sim.caching import cached_property, shared
from sim.checking.model.lagged_response import LaggedResponse, lagged_response, notes_on_lags
from sim.checking.model.settings import Settings
from sim.errors import UserError
from sim.formula.ordering import Panel
from sim.nulls.correlation import AR1Errors, ClusteredErrors
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE
from sim.regression.inference.dependence import clusters
from sim.regression.inference.standard_errors import CLUSTERED
from sim.sample.sample import Sample

# Names of the design's variables. The brackets keep them apart from the user's columns.
CLUSTER, AFTER_SPLIT = "(cluster)", "(after the split)"
# A factor with more dummies than this is taken for fixed effects, which are seldom read one by one.
_MANY_LEVELS = 12
_LONGEST_SEASON = 12


@shared
def _r_factor(design: Design) -> np.ndarray:
    """The triangular factor R of X = QR for one sample, without its aliased columns."""
    return design.basis[0] @ design.x[0, design.kept[0]].T


@shared
def weights_on_y(design: Design) -> np.ndarray:
    """The matrix (X'X)^-1 X' of one sample, with a row for each term that is not aliased."""
    return solve_triangular(_r_factor(design), np.eye(design.rank)) @ design.basis[0]


@dataclass(frozen=True)
class Regression:
    """A user's sample and the options of its check, from which the least squares fit is computed on demand.

    It raises `UserError` if the clusters, split, standard error or lags do not suit the sample.
    """

    sample: Sample
    settings: Settings

    def __post_init__(self) -> None:
        structure, se = self.sample.structure, self.settings.se
        if structure.clusters and not self.groups:
            raise UserError(f"{structure.clusters.name} has one value in the rows used. Clusters need at least two.")
        if structure.split and len(np.unique(structure.split.after)) < 2:
            raise UserError("The split leaves no usable row on one side. Choose a value nearer the middle.")
        if se in CLUSTERED and not self.groups:
            raise UserError(f"The standard error {se} needs clusters. Name their column with the option cluster.")
        if (self.settings.lags or 0) >= len(self.sample.y):
            raise UserError(f"lags must be fewer than the {len(self.sample.y):,} rows used.")

    @cached_property
    def scale(self) -> np.ndarray:
        """Each row's multiplier in the fit: the square root of its weight, or 1 without weights."""
        weights = self.sample.structure.weights
        return np.ones(len(self.sample.y)) if weights is None else np.sqrt(weights.values)

    @property
    def is_weighted(self) -> bool:
        """Whether the rows have unequal weights."""
        return bool(np.ptp(self.scale) > 0)

    @cached_property
    def groups(self) -> Panel | None:
        """The clusters of rows, which by default are a panel's units; None unless there are at least two."""
        groups = self.sample.structure.clusters or self.sample.structure.panel
        return groups if groups and np.ptp(groups.units) > 0 else None

    @cached_property
    def lagged(self) -> LaggedResponse | None:
        """The regressors that are lags of the response, or None if there are none."""
        return lagged_response(self.sample, self.scale)

    @cached_property
    def fit(self) -> Fit:
        """The least squares fit of the weighted rows, as a batch of one sample.

        Its design carries the ordering, clusters and split as variables, so that tests can name them.
        """
        sample, variables = self.sample, {}
        if sample.ordering and sample.ordering.key is not None:
            variables[sample.ordering.name.removeprefix("-")] = sample.ordering.key[None]
        if self.groups:
            variables[CLUSTER] = self.groups.units[None]
        if sample.structure.split:
            variables[AFTER_SPLIT] = sample.structure.split.after[None].astype(float)
        design = Design(
            (sample.x if sample.structure.weights is None else sample.x * self.scale)[None],
            constant=sample.constant and not self.is_weighted,
            variables=variables,
            seed=self.settings.seed,
            rebuild=self.lagged.rebuilt if self.lagged else None,
        )
        return Fit(design, (sample.y * self.scale)[None])

    @property
    def draws(self) -> int:
        """The number of simulated samples behind each Monte Carlo p-value."""
        return self.settings.draws_for(self.fit.n)

    @property
    def has_residuals(self) -> bool:
        """Whether the fit leaves residuals to test: it has residual degrees of freedom, and is not perfect."""
        return self.fit.df > 0 and not self.fit.perfect[0]

    @cached_property
    def kept(self) -> np.ndarray:
        """The indices of the terms that are not aliased."""
        return np.flatnonzero(self.fit.design.kept[0])

    @property
    def weights_on_y(self) -> np.ndarray:
        """The matrix (X'X)^-1 X', whose product with the weighted y gives the coefficients that are not aliased."""
        return weights_on_y(self.fit.design)

    @cached_property
    def estimates(self) -> np.ndarray:
        """The least squares coefficients of the terms that are not aliased."""
        return solve_triangular(_r_factor(self.fit.design), self.fit.coordinates[0])

    @cached_property
    def leverage_one_rows(self) -> np.ndarray:
        """The positions of the rows of leverage 1, which are fitted exactly and so have no residual."""
        return np.flatnonzero(1 - self.fit.design.leverage[0] < FULL_LEVERAGE)

    @cached_property
    def rests_on_one_row(self) -> np.ndarray:
        """For each term that is not aliased, whether its estimate depends on a row of leverage 1."""
        squares = self.weights_on_y**2
        return (squares[:, self.leverage_one_rows] > 1e-14 * squares.sum(axis=1, keepdims=True)).any(axis=1)

    def _are_cluster_dummies(self, columns: list[int]) -> bool:
        """Whether these columns of X are cluster dummies: about one for each cluster, and each zero outside it."""
        if self.groups is None or len(columns) < max(2, len(np.unique(self.groups.units)) - 1):
            return False
        return all(np.ptp(self.groups.units[self.sample.x[j] != 0]) == 0 for j in columns if self.sample.x[j].any())

    @cached_property
    def _fixed_effects(self) -> set[str]:
        """The names of the factors taken as fixed effects: those with many levels, or with one for each cluster.

        The set is empty if the model has nothing else.
        """
        by_source = self.sample.columns_by_source
        found = {name for name, js in by_source.items() if len(js) > _MANY_LEVELS or self._are_cluster_dummies(js)}
        return found if len(found) + self.sample.constant < len(by_source) else set()

    def is_fixed_effect(self, term: int) -> bool:
        """Whether the term at this index is a dummy of a factor that is taken as fixed effects."""
        return self.sample.sources[term] in self._fixed_effects

    def is_intercept(self, term: int) -> bool:
        return self.sample.constant and term == 0

    @property
    def clock(self) -> str | None:
        """The name of a time column that the rows are sorted by, though the user did not name it; otherwise None."""
        clock = self.sample.structure.clock
        return clock.name if clock and clock.orders_the_rows else None

    @property
    def is_ordered(self) -> bool:
        """Whether the order of the rows is known to mean something."""
        return bool(self.sample.ordering or self.clock or self.settings.asks_for_lags)

    @cached_property
    def has_ties(self) -> bool:
        """Whether some rows have the same value in the column that orders them."""
        key = self.sample.ordering.key if self.sample.ordering else None
        return key is not None and len(np.unique(key)) < len(key)

    @cached_property
    def in_time(self) -> AR1Errors | None:
        """The rows as a time series, or as one for each unit of a panel, along which errors may be autocorrelated.

        It is None if the rows have no known order, or one that cannot be time: by the fitted values, or with ties
        across clusters.
        """
        ordering, panel = self.sample.ordering, self.sample.structure.panel
        if not self.is_ordered:
            return None
        if ordering and ordering.key is None and ordering.name != "row":
            return None
        if self.has_ties and self.groups:
            return None
        order = self.sample.in_order
        units = panel.units[order] if panel else np.zeros(len(order))
        return AR1Errors(order, np.append(False, units[1:] == units[:-1]))

    @property
    def along_the_rows(self) -> AR1Errors:
        """The rows as a series in the order that the tests use, whether that is time or not."""
        return self.in_time or AR1Errors(self.fit.order(self.sample.order_by)[0], np.arange(self.fit.n) > 0)

    @cached_property
    def autocorrelations(self) -> np.ndarray:
        """The residuals' autocorrelations from lag 1 to lag 12, or to n / 4 in a short series."""
        return self.along_the_rows.autocorrelations(self.fit.residuals, min(_LONGEST_SEASON, self.fit.n // 4))

    @cached_property
    def in_clusters(self) -> ClusteredErrors | None:
        """The clusters as a structure within which errors may be correlated, or None without clusters."""
        return ClusteredErrors(clusters(self.fit.design, CLUSTER)) if self.groups else None

    @property
    def notes(self) -> list[str]:
        """The report's notes on reading the data, and on any lags of the response, weights and split."""
        notes, structure = [*self.sample.notes, *notes_on_lags(self.sample, self.lagged)], self.sample.structure
        if structure.weights:
            notes.append(
                f"Weighted by {structure.weights.name}, taken as 1 / variance. The tests are of the model with each "
                "row multiplied by the root of its weight."
            )
        if structure.split:
            after = int(structure.split.after.sum())
            notes.append(
                f"The split leaves {self.fit.n - after:,} rows before it, and {after:,} {structure.split.words}."
            )
        return notes
