"""`Regression`: the user's sample, fitted, with the clusters and time order in which errors may be correlated."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_triangular

from sim.caching import cached_property, shared
from sim.checking.model.fixed_effects import dummies_of, fixed_effects, with_bases_left_out
from sim.checking.model.lagged_response import LaggedResponse, lagged_response, notes_on_lags
from sim.checking.model.settings import RECURSIVE, WILD, Settings
from sim.checking.model.terms import named_terms
from sim.checking.words import listed
from sim.diagnostics.within_units import has_unit_effects
from sim.errors import UserError
from sim.formula.ordering import Panel
from sim.nulls.correlation import AR1Errors
from sim.regression.design import Design
from sim.regression.effects import Effects
from sim.regression.fit import Fit
from sim.regression.inference.cluster_leverage import FULL_LEVERAGE
from sim.regression.inference.contrasts import contrasts
from sim.regression.inference.standard_errors import CLUSTERED, STANDARD_ERRORS
from sim.regression.panel import PanelIndex
from sim.sample.sample import Sample

# Names of the design's variables. The brackets keep them apart from the user's columns.
CLUSTER, SECOND_CLUSTER, AFTER_SPLIT = "(cluster)", "(second cluster)", "(after the split)"
_LONGEST_SEASON = 12


@shared
def _r_factor(design: Design) -> np.ndarray:
    """The triangular factor R of X = QR for one sample, without its aliased columns."""
    return design.basis[0] @ design.within[0, design.kept[0]].T


@shared
def weights_on_y(design: Design) -> np.ndarray:
    """The matrix (X'X)^-1 X' of one sample, with a row for each term that is not aliased."""
    return solve_triangular(_r_factor(design), np.eye(design.rank)) @ design.basis[0]


@dataclass(frozen=True)
class Regression:
    """A user's sample and the options of its check, from which the least squares fit is computed on demand.

    It raises `UserError` if the clusters, split, standard error, terms or lags do not suit the sample.
    """

    sample: Sample
    settings: Settings

    def __post_init__(self) -> None:
        structure, se = self.sample.structure, self.settings.se
        for groups in (structure.clusters, structure.second_clusters):
            if groups and np.ptp(groups.units) == 0:
                raise UserError(f"{groups.name} has one value in the rows used. Clusters need at least two.")
        if self.second_groups and se in ("cr2", WILD):
            raise UserError(f"{se} has no form for two-way clusters. Choose cr1 or cr3, or cluster in one way.")
        has_times = structure.calendar is not None and structure.calendar.times is not None
        if se in STANDARD_ERRORS and STANDARD_ERRORS[se].needs_periods and not has_times:
            raise UserError(f"The standard error {se} needs periods. Name their column with the option order_by.")
        if structure.split and len(np.unique(structure.split.after)) < 2:
            raise UserError("The split leaves no usable row on one side. Choose a value nearer the middle.")
        if se in CLUSTERED and not self.groups:
            raise UserError(f"The standard error {se} needs clusters. Name their column with the option cluster.")
        if se == RECURSIVE and not self.lagged:
            raise UserError("recursive is for a lag of the response in one series. Add one, as in y ~ lag(y).")
        named_terms(self.sample, self.settings.terms)
        if (self.settings.lags or 0) >= len(self.sample.y):
            raise UserError(f"lags must be fewer than the {len(self.sample.y):,} rows used.")

    @classmethod
    def of(cls, sample: Sample, settings: Settings) -> "Regression":
        """The regression of a sample, in which a base level that the user chose is the one left out.

        It raises `UserError` if absorbed effects leave no term to estimate.
        """
        if sample.structure.clusters or sample.structure.panel:
            settings = settings.with_clusters()
        regression = cls(sample, settings)
        if sample.absorbed and regression.fit.k == 0:
            raise UserError(
                f"The absorbed effects span {listed(sample.terms)}, so nothing is left to estimate. Use a term that "
                "varies within their levels, or absorb less."
            )
        reordered = with_bases_left_out(sample, regression.fit.design.kept[0]) if sample.based else sample
        return regression if reordered is sample else cls(reordered, settings)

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

    @property
    def second_groups(self) -> Panel | None:
        """The other way of two-way clusters, or None."""
        return self.sample.structure.second_clusters

    @property
    def cluster_variables(self) -> str | tuple[str, str]:
        """The names under which the design carries the clusters, as a test's option `cluster` takes them."""
        return (CLUSTER, SECOND_CLUSTER) if self.second_groups else CLUSTER

    @property
    def cluster_names(self) -> str:
        """The clusters' columns in words, such as 'firm and year'."""
        return " and ".join(groups.name for groups in (self.groups, self.second_groups) if groups)

    @cached_property
    def has_cluster_effects(self) -> bool:
        """Whether the model has a mean for each cluster, or for each of its parts, by dummies or absorbed effects."""
        effects = self.fit.design.effects
        if self.groups and effects and any(dummies.is_nested_in(self.groups.units) for dummies in effects.factors):
            return True
        return bool(dummies_of(self.groups, self.sample))

    @cached_property
    def panel_index(self) -> PanelIndex | None:
        """The units and periods that serial tests, breaks and Newey-West errors follow, or None if they sort the rows.

        A series with absorbed effects is a panel of one unit.
        """
        structure, scale = self.sample.structure, self.scale if self.is_weighted else None
        if structure.panel:
            return PanelIndex(structure.panel.units, structure.calendar.periods, scale) if structure.calendar else None
        if self.sample.absorbed and self._is_a_series and not self.has_ties:
            return PanelIndex(np.zeros(len(self.sample.y)), np.argsort(self.sample.in_order), scale)
        return None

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
        if self.second_groups:
            variables[SECOND_CLUSTER] = self.second_groups.units[None]
        if sample.structure.split:
            variables[AFTER_SPLIT] = sample.structure.split.after[None].astype(float)
        factors = [groups.units for groups in sample.absorbed]
        design = Design(
            (sample.x if sample.structure.weights is None else sample.x * self.scale)[None],
            constant=sample.constant and not self.is_weighted,
            variables=variables,
            seed=self.settings.seed,
            rebuild=self.lagged.rebuilt if self.lagged else None,
            effects=Effects(factors, self.scale if self.is_weighted else None) if factors else None,
            panel=self.panel_index,
        )
        return Fit(design, (sample.y * self.scale)[None])

    @cached_property
    def total_ss(self) -> float:
        """The response's weighted sum of squares about its weighted mean."""
        weights = self.scale**2
        return float(weights @ (self.sample.y - np.average(self.sample.y, weights=weights)) ** 2)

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

    @cached_property
    def _fixed_effects(self) -> set[str]:
        return fixed_effects(self.sample)

    @cached_property
    def spanned_by_dummies(self) -> list[int]:
        """The slopes that have an estimate only because a fixed effect's dummy was left out in their place."""
        design = self.fit.design
        if not any(map(self.is_fixed_effect, np.flatnonzero(~design.kept[0]).tolist())):
            return []
        slopes = (int(j) for j in self.kept if not self.is_fixed_effect(j) and not self.is_intercept(j))
        return [j for j in slopes if not contrasts(design, (j,)).identified[0]]

    def is_slope(self, term: int) -> bool:
        """Whether a term is neither the intercept nor a fixed effect."""
        return not self.is_intercept(term) and not self.is_fixed_effect(term)

    def is_fixed_effect(self, term: int) -> bool:
        """Whether the term at this index is a dummy of a factor that is taken as fixed effects, and not asked for."""
        return self.sample.sources[term] in self._fixed_effects and term not in self._named

    @cached_property
    def _named(self) -> list[int]:
        return named_terms(self.sample, self.settings.terms)

    @cached_property
    def of_interest(self) -> list[int]:
        """The places of the terms that the user named; or else of the first term written that is no fixed effect."""
        by_source = self.sample.columns_by_source
        slopes = (list(filter(self.is_slope, by_source.get(source, []))) for source in self.sample.written)
        return self._named or next(filter(None, slopes), [0])

    def is_worth_a_word(self, term: int) -> bool:
        """Whether a finding may be about this term: it is of interest, or a control that is no dummy."""
        return term in self.of_interest or (self.is_slope(term) and len(np.unique(self.sample.x[term])) > 2)

    @cached_property
    def slope_count(self) -> int:
        """The number of coefficients that are estimated, other than the dummies of fixed effects."""
        return sum(not self.is_fixed_effect(j) for j in self.kept)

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

    @property
    def _is_a_series(self) -> bool:
        """Whether the rows have a known order that may be time: not one by the fitted values."""
        ordering = self.sample.ordering
        return self.is_ordered and not (ordering and ordering.key is None and ordering.name != "row")

    @cached_property
    def in_time(self) -> AR1Errors | None:
        """The rows as a time series, or as one for each unit of a panel, along which errors may be autocorrelated.

        It is None if the rows have no known order, or one that cannot be time: by the fitted values, or with ties
        across clusters.
        """
        if self.panel_index:
            return AR1Errors(self.panel_index.order, self.panel_index.follows)
        if not self._is_a_series or (self.has_ties and self.groups):
            return None
        panel = self.sample.structure.panel
        order = self.sample.in_order
        units = panel.units[order] if panel else np.zeros(len(order))
        return AR1Errors(order, np.append(False, units[1:] == units[:-1]))

    @property
    def along_the_rows(self) -> AR1Errors:
        """The rows as a series in the order that the tests use, whether that is time or not."""
        return self.in_time or AR1Errors(self.fit.order(self.sample.order_by)[0], np.arange(self.fit.n) > 0)

    @cached_property
    def autocorrelations(self) -> np.ndarray:
        """The residuals' autocorrelations from lag 1 to lag 12, or to n / 4 in a short series.

        With unit effects there is only the first, as demeaning makes the later ones negative whatever the errors are.
        """
        most = 1 if has_unit_effects(self.fit.design) else min(_LONGEST_SEASON, self.fit.n // 4)
        return self.along_the_rows.autocorrelations(self.fit.residuals, most)

    @property
    def notes(self) -> list[str]:
        """The report's notes on reading the data, and on any lags of the response, weights and split."""
        notes, structure = [*self.sample.notes, *notes_on_lags(self.sample, self.lagged)], self.sample.structure
        if self.settings.se == "newey_west" and not structure.panel and (self.has_ties or self.sample.absorbed):
            notes.append(
                "Newey-West takes all the rows as one series. If they are a panel, name its units with --panel."
            )
        if self.settings.se_as_typed:
            notes.append(f"The standard error {self.settings.se_as_typed} is taken as {self.settings.se}.")
        if structure.weights:
            notes.append(
                f"Weighted by {structure.weights.name}, taken as 1 / variance. These are not sampling weights: the "
                "estimates would be the same, but no test or size here allows for a survey's design."
            )
        if structure.split:
            after = int(structure.split.after.sum())
            notes.append(
                f"The split leaves {self.fit.n - after:,} rows before it, and {after:,} {structure.split.words}."
            )
        return notes
