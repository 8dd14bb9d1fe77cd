"""How often a method rejects a true coefficient on this X: exactly if that is affordable, or else by simulation."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import special

from sim.checking.inference.lines import POINTS, Bootstrap, variance_along
from sim.checking.inference.methods import Methods, degrees
from sim.checking.inference.patterns import Pattern
from sim.dgp.streams import stream
from sim.nulls.studentised import central_beyond
from sim.regression.design import Undefined
from sim.regression.fit import Fit
from sim.regression.inference.sandwich import Sandwich

# Budgets, for all terms together, in multiplications.
_EXACT_WORK = 6e7
_SIMULATED_WORK, _MOST_WORK = 3e9, 5e10
# A pass over one row costs about as much as this many more columns.
_PASS = 50
_FEWEST_LINES, _IDLE_LINES, _MOST_LINES = 8, 200, 1500
# A line's rejection probability has a standard deviation of about 0.16 / sqrt(df). This many lines times df give 0.001.
_LINES_TIMES_DF = 26_000
_FURTHEST_Z = 5.0
_GROUPS_IN_THE_CACHE = 4000


@dataclass(frozen=True)
class Size:
    rate: float
    mcse: float = 0.0


def bootstrap_work(methods: Methods, draws: int) -> float:
    """Of one bootstrap test."""
    fit, groups = methods.fit, int(methods.drawn_together.count[0])
    slowness = 4 if groups > _GROUPS_IN_THE_CACHE else 1
    return (fit.k + 2) * (4 * fit.n + slowness * draws * groups / 4)


def critical_value(sandwich: Sandwich, alpha: float) -> float:
    """The value of |t| beyond which a check rejects with that standard error."""
    return float(-special.stdtrit(degrees(sandwich), alpha / 2))


def _integrated(rejects: Callable[[np.ndarray], np.ndarray], lines: int, points: int) -> Size:
    """Over a standard normal z. Each line's grid is shifted a little further, so together they leave no gap."""
    step = 2 * _FURTHEST_Z / points
    z = -_FURTHEST_Z + step * (np.arange(points) + (np.arange(lines)[:, None] + 0.5) / lines)
    rates = (rejects(z) * np.exp(-z * z / 2)).sum(axis=1) * step / np.sqrt(2 * np.pi)
    return Size(float(rates.mean()), float(rates.std(ddof=1) / np.sqrt(lines)))


class Sizes:
    """For `terms` coefficients, which share the budgets."""

    def __init__(self, methods: Methods, terms: int) -> None:
        self.methods, self.fit, self.terms = methods, methods.fit, terms
        self.alpha, self.draws = methods.regression.settings.alpha, methods.regression.draws
        # Fewer draws than the test's own change its size little, unless it takes every pattern of signs.
        is_enumerated = methods.bootstrap(min(self.draws, 1024)).enumerates(methods.drawn_together)
        self.wild = methods.bootstrap(min(self.draws, 1024 if is_enumerated else round(10 / self.alpha) - 1))

    def _affordable(
        self, work_of_a_sample: float, patterns: Sequence[Pattern], budget: float = _SIMULATED_WORK
    ) -> float:
        return budget / (self.terms * len(patterns) * len(POINTS) * work_of_a_sample)

    def _count(self, *limits: float) -> int:
        return int(max(_FEWEST_LINES, min(_MOST_LINES, self.draws, *limits)))

    def _is_exact(self, sandwich: Sandwich) -> bool:
        n = self.fit.n
        return self.terms * n * sandwich.dependence.rows_of_root(n) ** 2 <= _EXACT_WORK

    def _lines(self, direction: np.ndarray, pattern: Pattern, count: int) -> tuple[Fit, float]:
        """Errors whose estimate is -1, 0 and 1 times its sd, and are otherwise as drawn; and that sd."""
        errors = pattern.root(stream(self.fit.design.seed, "sizes").normals((count, self.fit.n)))
        covariance = pattern.root(pattern.root_transposed(direction[None]))[0]
        sd = np.sqrt(covariance @ direction)
        estimates = errors @ direction / sd
        y = (POINTS - estimates[:, None])[:, :, None] * (covariance / sd)
        y += errors[:, None]
        return Fit(self.fit.design, y.reshape(-1, self.fit.n), np.arange(count).repeat(3) + self.fit.keys[0]), sd

    def _simulated(self, sandwich: Sandwich, lines: Fit, sd: float) -> Size:
        variance, critical = sandwich.variance(lines), critical_value(sandwich, self.alpha)
        return _integrated(lambda z: (sd * z) ** 2 > critical**2 * variance_along(variance, z), len(lines) // 3, 100)

    def _bootstrapped(self, sandwich: Sandwich, lines: Fit, sd: float) -> Size:
        bootstrap = Bootstrap(lines, sd, sandwich, self.wild, self.methods.drawn_together)
        return _integrated(lambda z: bootstrap.p_values(z) <= self.alpha + 1e-12, len(lines) // 3, 40)

    def of(self, sandwiches: Sequence[Sandwich], patterns: Sequence[Pattern], df: float) -> dict[str, list[Size]]:
        """By method and pattern, for one coefficient with `df` effective degrees of freedom."""
        sizes: dict[str, list[Size]] = {}
        for sandwich in filter(self._is_exact, sandwiches):
            with suppress(Undefined):  # a dependence with no root
                loadings, critical = sandwich.loadings(), critical_value(sandwich, self.alpha)
                rates = (central_beyond(pattern.root_transposed(loadings), critical) for pattern in patterns)
                sizes[sandwich.kind.name] = list(map(Size, rates))
        drawn = [sandwich for sandwich in sandwiches if sandwich.kind.name not in sizes]
        count = self._count(_LINES_TIMES_DF / df, self._affordable(self.fit.n * (self.fit.k + _PASS), patterns))
        for pattern in patterns if drawn else []:
            lines, sd = self._lines(drawn[0].directions[0, 0], pattern, count)
            for sandwich in drawn:
                sizes.setdefault(sandwich.kind.name, []).append(self._simulated(sandwich, lines, sd))
        sizes["classical"][0] = Size(self.alpha)  # by Student's theorem
        return sizes

    def of_the_bootstrap(
        self, sandwich: Sandwich, patterns: Sequence[Pattern], df: float, *, is_needed: bool
    ) -> list[Size]:
        """It is costly, so it is precise only if no other method will do. Empty if it cannot be afforded at all."""
        work = bootstrap_work(self.methods, self.wild.draws) + self.fit.n * _PASS
        if self._affordable(work, patterns, _MOST_WORK) < _FEWEST_LINES:
            return []
        if is_needed:
            count = self._count(self._affordable(work, patterns, _MOST_WORK / 5))
        else:
            count = self._count(self._affordable(work, patterns), _LINES_TIMES_DF / df / 4, _IDLE_LINES, self.draws / 4)
        return [self._bootstrapped(sandwich, *self._lines(sandwich.directions[0, 0], own, count)) for own in patterns]
