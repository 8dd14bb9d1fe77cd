"""`Regression`: the user's sample, fitted, with what is known of how its errors may hang together."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from sim.caching import cached_property, shared
from sim.checking.model.lagged_response import LaggedResponse, lagged_response, notes_on_lags
from sim.checking.model.settings import Settings
from sim.errors import UserError
from sim.formula.ordering import Panel
from sim.nulls.correlation import InClusters, InTime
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
def _triangle(design: Design) -> np.ndarray:
    """The R of X = QR for one sample, without its aliased columns."""
    return design.basis[0] @ design.x[0, design.kept[0]].T


@shared
def weights_on_y(design: Design) -> np.ndarray:
    """The matrix (X'X)^-1 X' of one sample, with a row for each term that is not aliased."""
    return solve_triangular(_triangle(design), np.eye(design.rank)) @ design.basis[0]


@dataclass(frozen=True)
class Regression:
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
        """Each row is multiplied by the root of its weight."""
        weights = self.sample.structure.weights
        return np.ones(len(self.sample.y)) if weights is None else np.sqrt(weights.values)

    @property
    def is_weighted(self) -> bool:
        return bool(np.ptp(self.scale) > 0)

    @cached_property
    def groups(self) -> Panel | None:
        """The clusters, which by default are a panel's units."""
        groups = self.sample.structure.clusters or self.sample.structure.panel
        return groups if groups and np.ptp(groups.units) > 0 else None

    @cached_property
    def lagged(self) -> LaggedResponse | None:
        return lagged_response(self.sample, self.scale)

    @cached_property
    def fit(self) -> Fit:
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
        return self.settings.draws_for(self.fit.n)

    @property
    def has_residuals(self) -> bool:
        return self.fit.df > 0 and not self.fit.perfect[0]

    @cached_property
    def kept(self) -> np.ndarray:
        """The terms that are not aliased."""
        return np.flatnonzero(self.fit.design.kept[0])

    @property
    def weights_on_y(self) -> np.ndarray:
        """Each kept term's estimate is its row of these times the weighted y."""
        return weights_on_y(self.fit.design)

    @cached_property
    def estimates(self) -> np.ndarray:
        return solve_triangular(_triangle(self.fit.design), self.fit.coordinates[0])

    @cached_property
    def rows_alone(self) -> np.ndarray:
        """Those of leverage 1, which have no residual."""
        return np.flatnonzero(1 - self.fit.design.leverage[0] < FULL_LEVERAGE)

    @cached_property
    def _decided(self) -> np.ndarray:
        """Whether each kept term rests on each of `rows_alone`."""
        squares = self.weights_on_y**2
        return squares[:, self.rows_alone] > 1e-14 * squares.sum(axis=1, keepdims=True)

    @cached_property
    def is_decided(self) -> np.ndarray:
        """Whether each kept term rests on any of them."""
        return np.count_nonzero(self._decided, axis=1) > 0

    def _marks_the_clusters(self, columns: list[int]) -> bool:
        if self.groups is None or len(columns) < max(2, len(np.unique(self.groups.units)) - 1):
            return False
        return all(np.ptp(self.groups.units[self.sample.x[j] != 0]) == 0 for j in columns if self.sample.x[j].any())

    @cached_property
    def _fixed_effects(self) -> set[str]:
        """Factors with many levels, or with one for each cluster, unless the model has nothing else."""
        by_source = self.sample.columns_by_source
        found = {name for name, own in by_source.items() if len(own) > _MANY_LEVELS or self._marks_the_clusters(own)}
        return found if len(found) + self.sample.constant < len(by_source) else set()

    def is_fixed_effect(self, term: int) -> bool:
        return self.sample.sources[term] in self._fixed_effects

    def is_intercept(self, term: int) -> bool:
        return self.sample.constant and term == 0

    @property
    def clock(self) -> str | None:
        """A column, not named by the user, in whose order of time the rows stand."""
        clock = self.sample.structure.clock
        return clock.name if clock and clock.orders_the_rows else None

    @property
    def is_ordered(self) -> bool:
        """Whether the order of the rows is known to mean something."""
        return bool(self.sample.ordering or self.clock or self.settings.asks_for_lags)

    @cached_property
    def has_ties(self) -> bool:
        key = self.sample.ordering.key if self.sample.ordering else None
        return key is not None and len(np.unique(key)) < len(key)

    @cached_property
    def in_time(self) -> InTime | None:
        """None for an ordering that cannot be time: by the fitted values, or with ties across clusters."""
        ordering, panel = self.sample.ordering, self.sample.structure.panel
        if not self.is_ordered:
            return None
        if ordering and ordering.key is None and ordering.name != "row":
            return None
        if self.has_ties and self.groups:
            return None
        order = self.sample.in_order
        units = panel.units[order] if panel else np.zeros(len(order))
        return InTime(order, np.append(False, units[1:] == units[:-1]))

    @property
    def along_the_rows(self) -> InTime:
        """In the order of the tests, whether that is time or not."""
        return self.in_time or InTime(self.fit.order(self.sample.order_by)[0], np.arange(self.fit.n) > 0)

    @cached_property
    def autocorrelations(self) -> np.ndarray:
        return self.along_the_rows.autocorrelations(self.fit.residuals, min(_LONGEST_SEASON, self.fit.n // 4))

    @cached_property
    def in_clusters(self) -> InClusters | None:
        return InClusters(clusters(self.fit.design, CLUSTER)) if self.groups else None

    @property
    def notes(self) -> list[str]:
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
