"""How often a method rejects a true coefficient on this X: exactly if that is affordable, or else by simulation.

A simulation draws lines of samples that differ only in the estimate (see `lines.py`), and integrates along each.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from sim.checking.inference.cluster_scores import has_scores, score_loadings, scores_work
from sim.checking.inference.lines import POINTS, Bootstrap, variance_along
from sim.checking.inference.methods import Methods, degrees
from sim.checking.inference.patterns import Pattern
from sim.dgp.streams import stream
from sim.nulls.studentised import two_sided_size
from sim.regression.design import Undefined
from sim.regression.fit import Fit
from sim.regression.inference.sandwich import Sandwich

# Budgets of work, in multiplications, for all terms together.
_EXACT_WORK = 6e7
_SIMULATED_WORK, _MOST_WORK = 3e9, 5e10
# The fixed cost of handling a row is about that of this many more columns.
_ROW_COST = 50
_FEWEST_LINES, _IDLE_LINES, _MOST_LINES = 8, 200, 1500  # "idle" is for a bootstrap that will not be recommended
# A line's rejection probability has an sd of about 0.16 / sqrt(df), so this / df lines give a standard error of 0.001.
_LINES_TIMES_DF = 26_000
_FURTHEST_Z = 5.0
_GROUPS_IN_THE_CACHE = 4000
_BATCH_VALUES = 3_000_000


@dataclass(frozen=True)
class Size:
    """How often a test rejects a true null, with the Monte Carlo standard error of that rate: 0 if it is exact."""

    rate: float
    mcse: float = 0.0


SizesByMethod = dict[str, list[Size]]  # with a size for each error pattern


def bootstrap_work(methods: Methods, draws: int, *, with_effects: bool) -> float:
    """The approximate cost of one wild bootstrap test with that many draws, in multiplications.

    Whether a term gets a bootstrap at all is judged without the cost of the fixed effects.
    """
    fit, groups = methods.fit, int(methods.drawn_together.count[0])
    slowness = 4 if groups > _GROUPS_IN_THE_CACHE else 1
    k, effects, across = fit.k if with_effects else methods.regression.slope_count, fit.design.effects, 0.0
    if effects and with_effects:
        k += effects.column_count
        across = 0 if effects.largest.is_nested_in(methods.drawn_together.of_row[0]) else draws * fit.n
    return (k + 2) * (4 * fit.n + slowness * draws * groups / 4) + across


def critical_value(sandwich: Sandwich, alpha: float) -> float:
    """The value of |t| beyond which a check rejects with that standard error."""
    return float(-special.stdtrit(degrees(sandwich), alpha / 2))


def _rates(rejects: Callable[[np.ndarray], np.ndarray], lines: "_Lines", points: int) -> np.ndarray:
    """A test's rejection rate on each line of samples: `rejects(z)` integrated over a standard normal z.

    Each line's grid of z is shifted a little further than the last, so together they leave no gap.
    """
    step = 2 * _FURTHEST_Z / points
    z = -_FURTHEST_Z + step * (np.arange(points) + lines.shifts[:, None])
    return (rejects(z) * np.exp(-z * z / 2)).sum(axis=1) * step / np.sqrt(2 * np.pi)


def _size(rates_by_batch: Sequence[np.ndarray]) -> Size:
    rates = np.concatenate(rates_by_batch)
    return Size(float(rates.mean()), float(rates.std(ddof=1) / np.sqrt(len(rates))))


@dataclass(frozen=True)
class _Lines:
    """A batch of lines of three samples each, with the estimate's true sd and each line's shift of its grid of z."""

    fit: Fit
    sd: float
    shifts: np.ndarray


class Sizes:
    """Works out the methods' true sizes on one regression, within work budgets that `terms` coefficients share."""

    def __init__(self, methods: Methods, terms: int) -> None:
        self.methods, self.fit, self.terms = methods, methods.fit, terms
        self.alpha, self.draws = methods.regression.settings.alpha, methods.regression.draws
        # The bootstrap's size changes little with fewer draws, unless the real test takes every pattern of signs.
        is_enumerated = methods.bootstrap(min(self.draws, 1024)).enumerates(methods.drawn_together)
        self.wild = methods.bootstrap(min(self.draws, 1024 if is_enumerated else round(10 / self.alpha) - 1))

    def _affordable(
        self, work_of_a_sample: float, patterns: Sequence[Pattern], budget: float = _SIMULATED_WORK
    ) -> float:
        """How many lines of samples the budget allows for each coefficient and error pattern."""
        return budget / (self.terms * len(patterns) * len(POINTS) * work_of_a_sample)

    def _count(self, *limits: float) -> int:
        """The number of lines of samples to draw: the least of the limits, kept within fixed bounds."""
        return int(max(_FEWEST_LINES, min(_MOST_LINES, self.draws, *limits)))

    def _is_exact(self, sandwich: Sandwich) -> bool:
        """Whether the exact size of this standard error's t test is cheap enough to compute."""
        n = self.fit.n
        return self.terms * n * sandwich.dependence.rows_of_root(n) ** 2 <= _EXACT_WORK

    def _lines(self, direction: np.ndarray, pattern: Pattern, count: int) -> Iterator[_Lines]:
        """Draw `count` lines of samples, and yield them in batches.

        A line's samples have the same errors, but shifted so that the estimate is -1, 0 and 1 times its sd.
        """
        n, rng = self.fit.n, stream(self.fit.design.seed, "sizes")
        covariance = pattern.root(pattern.root_transposed(direction[None]))[0]
        sd, step = np.sqrt(covariance @ direction), max(1, _BATCH_VALUES // (len(POINTS) * n))
        for first in range(0, count, step):
            numbers = np.arange(first, min(first + step, count))
            errors = pattern.draw(rng, len(numbers), n)
            y = (POINTS - (errors @ direction / sd)[:, None])[:, :, None] * (covariance / sd)
            y += errors[:, None]
            fit = Fit(self.fit.design, y.reshape(-1, n), numbers.repeat(3) + self.fit.keys[0])
            yield _Lines(fit, sd, (numbers + 0.5) / count)

    def _t_test_rates(self, sandwich: Sandwich, lines: _Lines) -> np.ndarray:
        """A t test's rejection rate on each line. A sample whose variance is not positive counts as a rejection."""
        variances = [covariance[:, 0, 0] for covariance in sandwich.covariances(lines.fit)]
        critical = critical_value(sandwich, self.alpha)

        def rejects(z: np.ndarray) -> np.ndarray:
            return (lines.sd * z) ** 2 > critical**2 * np.max([variance_along(v, z) for v in variances], axis=0)

        return _rates(rejects, lines, 100)

    def _wild_rates(self, sandwich: Sandwich, lines: _Lines) -> np.ndarray:
        bootstrap = Bootstrap(lines.fit, lines.sd, sandwich, self.wild, self.methods.drawn_together)
        return _rates(lambda z: bootstrap.p_values(z) <= self.alpha + 1e-12, lines, 40)

    def _from_loadings(self, sandwiches: Sequence[Sandwich], patterns: Sequence[Pattern]) -> SizesByMethod:
        """The exact sizes that are cheap to compute from each t ratio's loadings on all n errors."""
        sizes = {}
        for sandwich in filter(self._is_exact, sandwiches):
            with suppress(Undefined):  # a dependence with no root
                loadings, critical = sandwich.loadings(), critical_value(sandwich, self.alpha)
                rates = (two_sided_size(pattern.root_transposed(loadings), critical) for pattern in patterns)
                sizes[sandwich.kind.name] = list(map(Size, rates))
        return sizes

    def _from_scores(self, sandwiches: Sequence[Sandwich], patterns: Sequence[Pattern], work: float) -> SizesByMethod:
        """The exact sizes of clustered t tests from their scores, if those take at most that `work` for a pattern."""
        clustered = [each for each in sandwiches if has_scores(each, patterns) and scores_work(each) <= work]
        sizes: SizesByMethod = {sandwich.kind.name: [] for sandwich in clustered}
        for by_sandwich in score_loadings(clustered, patterns) if clustered else ():
            for sandwich, loadings in zip(clustered, by_sandwich, strict=True):
                sizes[sandwich.kind.name].append(Size(two_sided_size(loadings, critical_value(sandwich, self.alpha))))
        return sizes

    def _simulated(self, sandwiches: Sequence[Sandwich], patterns: Sequence[Pattern], count: int) -> SizesByMethod:
        """The sizes of t tests, on `count` lines of samples for each pattern."""
        sizes: SizesByMethod = {sandwich.kind.name: [] for sandwich in sandwiches}
        for pattern in patterns:
            batches = self._lines(sandwiches[0].directions[0, 0], pattern, count)
            by_batch = [[self._t_test_rates(sandwich, lines) for sandwich in sandwiches] for lines in batches]
            for sandwich, by_line in zip(sandwiches, zip(*by_batch, strict=True), strict=True):
                sizes[sandwich.kind.name].append(_size(by_line))
        return sizes

    def of(self, sandwiches: Sequence[Sandwich], patterns: Sequence[Pattern], df: float) -> SizesByMethod:
        """The size of one coefficient's t test by each standard error, as a list with an entry for each error pattern.

        `df` is the coefficient's effective degrees of freedom. The first pattern must be that of iid errors.
        """
        sizes, work = self._from_loadings(sandwiches, patterns), self.fit.n * (self.fit.k + _ROW_COST)
        count = self._count(_LINES_TIMES_DF / df, self._affordable(work, patterns))
        if not self.methods.regression.settings.draws:  # a stated number of draws is simulated, as it asks
            rest = [sandwich for sandwich in sandwiches if sandwich.kind.name not in sizes]
            sizes |= self._from_scores(rest, patterns, count * len(POINTS) * work)
        if rest := [sandwich for sandwich in sandwiches if sandwich.kind.name not in sizes]:
            sizes |= self._simulated(rest, patterns, count)
        if "classical" in sizes:
            sizes["classical"][0] = Size(self.alpha)  # by Student's theorem
        return sizes

    def of_the_bootstrap(
        self, sandwich: Sandwich, patterns: Sequence[Pattern], df: float, *, is_precise: bool
    ) -> list[Size]:
        """The wild bootstrap's size under each error pattern, or an empty list if that cannot be afforded at all.

        It is costly, so it is worth being precise only if the user chose the bootstrap, or no other method will do.
        """
        work, least_work = (
            bootstrap_work(self.methods, self.wild.draws, with_effects=is_whole) + self.fit.n * _ROW_COST
            for is_whole in (True, False)
        )
        if self._affordable(least_work, patterns, _MOST_WORK) < _FEWEST_LINES:
            return []
        if is_precise:
            count = self._count(self._affordable(work, patterns, _MOST_WORK / 5))
        else:
            count = self._count(self._affordable(work, patterns), _LINES_TIMES_DF / df / 4, _IDLE_LINES, self.draws / 4)
        by_pattern = (self._lines(sandwich.directions[0, 0], pattern, count) for pattern in patterns)
        return [_size([self._wild_rates(sandwich, lines) for lines in batches]) for batches in by_pattern]
