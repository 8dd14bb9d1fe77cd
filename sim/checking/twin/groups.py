"""Groups that the command did not name: columns of the data within which the residuals are correlated.

Only a column that could change some standard error is tested, so the allowance for looking at many stays small.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import special

from sim.checking.inference.methods import Methods
from sim.checking.model.autoregression import ONE_SE_BELOW
from sim.checking.twin.dependence import autocorrelated
from sim.checking.twin.twin import Twin, residual_pool
from sim.compiled.kernels import Array
from sim.dgp.streams import stream
from sim.factors import crossed
from sim.formula.tokens import mentions
from sim.nulls.correlation import AR1Errors
from sim.nulls.models import NullModel
from sim.nulls.simulated import Normals
from sim.regression.dummies import Dummies
from sim.regression.orthogonal import dot
from sim.sample.other_columns import GroupColumn

# The chance, as a multiple of alpha, that some column is taken for groups where there are none.
_SHARE_OF_ALPHA = 1.6
# A column is tested if perfect correlation within it would add this share to a slope's variance, and if that is this
# many standard deviations above what the weights of an unrelated regressor would give.
_LEAST_INFLATION, _BEYOND_CHANCE = 0.4, 3
_MOST_TWINS = 2
_SIMULATED_VALUES = 10_000_000


@dataclass(frozen=True, eq=False)
class _Suspect:
    """A way in which rows of one group may be correlated: all alike within `cells`, or else `in_time`."""

    column: GroupColumn
    cells: Dummies | None = None
    in_time: AR1Errors | None = None

    def statistic(self, u: Array) -> Array:
        """For each row of residuals, the share of their squares that lies between cells, or their autocorrelation."""
        if self.cells is None:
            assert self.in_time
            return self.in_time.measured(u)
        sums, numbers = self.cells.sums(u), self.column.numbers
        if numbers is not None and len(numbers) == self.cells.count:
            # Means that follow the column's own value mark an omitted regressor, such as age, and not groups.
            powers = np.vander((numbers - numbers.mean()) / numbers.std(), 3 if len(numbers) > 8 else 2)[:, :-1]
            smooth = np.linalg.qr(powers * np.sqrt(np.bincount(self.cells.levels))[:, None])[0]
            sums -= sums @ smooth @ smooth.T
        return dot(sums, sums) / dot(u, u)

    def p_value(self, observed: float, null: Array) -> float:
        """The statistic's upper tail, by a gamma or normal distribution with the moments of its `null` draws."""
        mean, variance = null.mean(), null.var(ddof=1)
        if self.cells is None:
            return float(special.ndtr((mean - observed) / np.sqrt(variance)))
        return float(special.gammaincc(mean**2 / variance, observed * mean / variance))


def _columns(methods: Methods) -> list[GroupColumn]:
    """The columns that may name groups, in the order of the methods' rows, less those that are used as numbers."""
    sample = methods.regression.sample
    by_source, clock = sample.columns_by_source, sample.structure.clock or sample.structure.calendar
    slopes = [sample.terms[columns[0]] for columns in by_source.values() if len(columns) == 1]
    factors = [source for source, columns in by_source.items() if len(columns) > 1]
    factors += [effect.name for effect in sample.absorbed]

    def is_used_as_a_number(column: GroupColumn) -> bool:
        names_it = partial(mentions, name=column.name)
        if names_it(sample.response):
            return True
        if column.numbers is None or (clock and clock.name == column.name):
            return False
        return any(map(names_it, slopes)) and not any(map(names_it, factors))

    columns = sample.structure.other_columns
    return [column.on_rows(methods.order) for column in columns if not is_used_as_a_number(column)]


def _times_within(column: GroupColumn, methods: Methods, others: Sequence[GroupColumn]) -> Array:
    """What orders each group's rows in time: the clock, a numeric column that they never share, or their places."""
    sample = methods.regression.sample
    if sample.structure.calendar:
        return sample.structure.calendar.periods[methods.order]
    if sample.structure.clock:
        ranks = sample.structure.clock.times.rank(na_option="bottom").to_numpy()
        rows_of_the_file = sample.rows["row"].to_numpy() - 1
        return ranks[rows_of_the_file[methods.order]]
    for other in others:
        if other.numbers is not None and len(np.unique(crossed([column.codes, other.codes]))) == len(column.codes):
            return other.numbers[other.codes]
    return methods.order


def _squared_sums(cells: Dummies, values: Array) -> Array:
    """For each row of `values`, the sum over the cells of its squared total in each."""
    return np.square(cells.sums(values, np.ones((1, values.shape[1])))).sum(axis=1)


def _suspects(methods: Methods, slopes: Sequence[int]) -> Iterator[_Suspect]:
    """Each way in which the rows of some column's groups could be correlated so as to change a slope's variance."""
    regression, n, columns = methods.regression, methods.fit.n, _columns(methods)
    weights = np.vstack([methods.sandwich(column, "classical").directions[0] for column in slopes])
    named = [way.clusters.of_row[0] for way in methods.in_clusters]
    weighted_residuals = methods.fit.residuals * methods.scale

    def could_matter(cells: Dummies) -> bool:
        """Whether some slope's weights agree within the cells, beyond chance and beyond any named clusters."""
        within_named = [_squared_sums(Dummies(crossed([cells.levels, way])), weights) for way in named]
        beyond_named = _squared_sums(cells, weights) - (np.max(within_named, axis=0) if named else 1.0)
        sizes = np.bincount(cells.levels)
        sd_by_chance = np.sqrt(2 * np.sum(sizes * (sizes - 1.0))) / n
        return bool((beyond_named > max(_LEAST_INFLATION, _BEYOND_CHANCE * sd_by_chance)).any())

    def could_matter_in_time(groups: Dummies, in_time: AR1Errors) -> bool:
        """Whether the weights of some slope that varies within the groups are autocorrelated there, beyond chance."""
        varying = weights[np.square(groups.sums(weights)).sum(axis=1) < 0.5]
        # Taking out each group's mean leaves independent values an autocorrelation of -1 / its size.
        excess = in_time.measured(varying) + groups.count / n
        return bool((excess > max(_LEAST_INFLATION / 2, _BEYOND_CHANCE / np.sqrt(n))).any())

    for column in columns:
        groups = Dummies(column.codes)
        if any(map(groups.is_nested_in, named)):
            continue
        if _squared_sums(groups, weighted_residuals)[0] > 1e-12 * np.sum(weighted_residuals**2):
            if could_matter(groups):
                yield _Suspect(column, cells=groups)
            continue
        # The model has the groups' means, so only a correlation that changes with time is left to matter.
        times = _times_within(column, methods, columns)
        cells, order = Dummies(crossed([column.codes, times])), np.lexsort([times, column.codes])
        follows = np.diff(column.codes[order], prepend=-1) == 0
        for way in named:  # neighbours in one named cluster are allowed for already
            follows &= np.diff(way[order], prepend=-1) != 0
        in_time = AR1Errors(order, follows)
        if cells.count <= n / 2 and could_matter(cells):
            yield _Suspect(replace(column, numbers=None), cells=cells)
        elif not regression.lagged and could_matter_in_time(groups, in_time):
            yield _Suspect(column, in_time=in_time)


def _twin(methods: Methods, suspect: _Suspect, excess: float) -> Twin:
    """The twin in which the suspect's correlation is as fitted. `excess` is its statistic over the null's mean."""
    fit, name = methods.fit, suspect.column.name
    u, leverage, order = fit.residuals[0], fit.design.leverage[0], None
    if suspect.cells:
        rho = min(0.97, (excess - 1) / max(1, fit.n / suspect.cells.count - 1))
        data = {"residuals": residual_pool(u, leverage), "g": suspect.cells.levels.astype(float)}
        error = f"{np.sqrt(1 - rho):.6g} * resample(residuals) + per(g, normal(0, {np.sqrt(rho) * u.std():.6g}))"
        is_whole = suspect.cells.count == suspect.column.codes.max() + 1
        words = f"a correlation of {rho:.2g} within each {name}{'' if is_whole else ' and period'}"
    else:
        assert suspect.in_time
        errors = methods.fitted_autocorrelation(suspect.in_time, ONE_SE_BELOW)
        error, data = autocorrelated(errors, u, leverage)
        order = errors.order
        words = f"an autocorrelation of {errors.rho:.2f} within each {name}"
    data["fitted"] = fit.fitted[0] if order is None else fit.fitted[0, order]
    facts = {"name": name, "codes": suspect.column.codes, "y": fit.y}
    return Twin(
        "grouping", words, fit.design, methods.regression.estimates, data, "fitted", error, order=order, facts=facts
    )


def group_twins(methods: Methods, slopes: Sequence[int], null: NullModel) -> list[Twin]:
    """A twin for each of the clearest groupings in the residuals, beyond the dependence that `null` allows for."""
    if not slopes or not methods.regression.sample.structure.other_columns:
        return []
    suspects, fit = list(_suspects(methods, slopes)), methods.fit
    if not suspects:
        return []
    rng, count = stream(fit.design.seed, "groups"), int(np.clip(_SIMULATED_VALUES // fit.n, 30, 400))
    by_batch, step = [], max(1, 200_000 // fit.n)
    for _ in range(-(-count // step)):
        residuals = null.draw(Normals(rng.normals((min(step, count), fit.n)))).residuals[:, methods.order]
        by_batch.append([suspect.statistic(residuals) for suspect in suspects])
    found = []
    for suspect, draws in zip(suspects, np.concatenate(by_batch, axis=1), strict=True):
        observed, draws = suspect.statistic(fit.residuals)[0], draws[np.isfinite(draws)]
        p_value = suspect.p_value(observed, draws)
        if p_value <= _SHARE_OF_ALPHA * methods.regression.settings.alpha / len(suspects):
            found.append((p_value, -observed / draws.std(), suspect, observed / draws.mean()))
    return [_twin(methods, suspect, excess) for *_, suspect, excess in sorted(found, key=lambda f: f[:2])[:_MOST_TWINS]]
