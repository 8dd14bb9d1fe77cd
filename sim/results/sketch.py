"""`Sketch`: a cell's scores, kept exactly only where a critical value may lie.

A score is lower the stronger the rejection. Outside some windows it is enough to count them, so a worker can sum up
its part in a few hundred numbers, and size correction is still exact.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sim.results.manifest import Ranking
from sim.results.parts import Draws

# For each test, rising edges. The windows are (edges[0], edges[1]], (edges[2], edges[3]] and so on.
Windows = Sequence[np.ndarray]
EVERYWHERE = np.array([-np.inf, np.inf])
# Sketches are merged this many at a time.
_PENDING = 32


def scores(draws: Draws, rankings: Sequence[Ranking]) -> np.ndarray:
    """The tests' scores, which are lower the stronger the rejection, shaped (tests, replications).

    A score is the p-value or, without one, the statistic signed by the test's tail. It is NaN where the test failed.
    """
    found = draws.p_value.T.copy()
    found[[ranking.by_statistic for ranking in rankings]] = np.nan
    for test in np.flatnonzero(~(found > 0).all(axis=1)).tolist():
        statistic, p_value = draws.statistic[:, test], found[test]
        by_statistic = {"lower": statistic, "upper": -statistic, "two-sided": -np.abs(statistic)}[rankings[test].tail]
        # P-values that underflow to zero are told apart by their statistics.
        by_p_value = np.where(p_value > 0, p_value, -np.abs(np.nan_to_num(statistic)))
        found[test] = np.where(np.isnan(p_value), by_statistic, by_p_value)
    return _to_ten_digits(found)


def _to_ten_digits(values: np.ndarray) -> np.ndarray:
    """Round to 32 bits of mantissa, so that a discrete response's scores tie where they are equal but for rounding."""
    dropped = 20
    bits = (values.view(np.int64) + (1 << dropped - 1)) >> dropped << dropped
    return bits.view(np.float64)


def edges_around(lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """The rising edges of windows that hold each interval from `lows` to `highs`. Windows that overlap are joined."""
    order = np.argsort(lows)
    lows, highs = np.nextafter(lows[order], -np.inf), np.maximum.accumulate(highs[order])
    is_apart = lows[1:] > highs[:-1]
    return np.column_stack([lows[np.append(True, is_apart)], highs[np.append(is_apart, True)]]).ravel()


@dataclass(frozen=True)
class ScoreCounts:
    """One test's scores in rising order, each with the number of replications that it stands for."""

    values: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, score: np.ndarray, edges: np.ndarray) -> "ScoreCounts":
        """Count one test's scores, keeping the exact values of only those in the windows that `edges` bound."""
        near = score[score <= edges[-1]]
        if edges[0] == -np.inf and edges[1] == np.inf:
            return cls(np.sort(near), np.ones(len(near), np.int64))
        place = np.searchsorted(edges, near)
        inside = np.sort(near[place % 2 == 1])
        # The scores in a gap all count as its upper edge.
        gaps = np.append(np.bincount(place, minlength=len(edges))[::2], np.count_nonzero(score > edges[-1]))
        return cls.merged([cls(inside, np.ones(len(inside), np.int64)), cls(np.append(edges[::2], np.inf), gaps)])

    @classmethod
    def merged(cls, pieces: Sequence["ScoreCounts"]) -> "ScoreCounts":
        """The counts of one test's scores in several sets of replications, taken together."""
        if len(pieces) == 1:
            return pieces[0]
        values, counts = np.concatenate([p.values for p in pieces]), np.concatenate([p.counts for p in pieces])
        order = np.argsort(values, kind="stable")
        order = order[counts[order] > 0]
        values = values[order]
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])
        return cls(values[starts], np.add.reduceat(counts[order], starts) if len(starts) else counts[:0])

    @property
    def total(self) -> int:
        """The number of scores, which is the number of replications in which the test did not fail."""
        return int(self.counts.sum())

    def below_and_at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The number of scores below each of `points`, and the number equal to each."""
        running = np.append(0, self.counts.cumsum())
        below = running[self.values.searchsorted(points)]
        return below, running[self.values.searchsorted(points, side="right")] - below

    def order_statistics(self, ranks: np.ndarray) -> np.ndarray:
        """The least score that has at least a given number of scores at or below it, for each number in `ranks`."""
        return self.values[self.counts.cumsum().searchsorted(ranks).clip(max=len(self.values) - 1)]


def edges_near(pilot: ScoreCounts, levels: np.ndarray, margin: float) -> np.ndarray:
    """The edges of windows that reach `margin` standard deviations to each side of a pilot's quantiles at `levels`."""
    if pilot.total == 0:
        return EVERYWHERE
    reach = margin * np.sqrt(pilot.total * levels * (1 - levels)) + 1
    lowest, highest = levels * pilot.total - reach, levels * pilot.total + reach
    lows = np.where(lowest < 1, -np.inf, pilot.order_statistics(lowest))
    return edges_around(lows, np.where(highest > pilot.total, np.inf, pilot.order_statistics(highest)))


@dataclass(frozen=True)
class Sketch:
    """Every test's scores in some replications: exact inside that test's windows, and only counted outside them."""

    windows: Windows
    tests: list[ScoreCounts]

    @classmethod
    def of(cls, draws: Draws, rankings: Sequence[Ranking], windows: Windows) -> "Sketch":
        """Sketch the scores of `draws`, given each test's ranking and windows."""
        return cls(windows, list(map(ScoreCounts.of, scores(draws, rankings), windows)))

    @classmethod
    def merged(cls, sketches: Iterable["Sketch"]) -> "Sketch":
        """Merge a stream of sketches that have the same windows, holding only a few in memory at a time."""
        pending: list[Sketch] = []
        for sketch in sketches:
            add_pending(sketch, pending)
        return cls.joined(pending)

    @classmethod
    def joined(cls, sketches: Sequence["Sketch"]) -> "Sketch":
        """Merge sketches that have the same windows, all in one step."""
        by_test = zip(*(sketch.tests for sketch in sketches), strict=True)
        return cls(sketches[0].windows, list(map(ScoreCounts.merged, by_test)))

    def is_exact_at(self, test: int, points: np.ndarray) -> bool:
        """Whether all of `points` lie inside a test's windows, where the sketch keeps its scores exactly."""
        edges = self.windows[test]
        return edges[0] == -edges[1] == -np.inf or bool((edges.searchsorted(points) % 2 == 1).all())


def add_pending(sketch: Sketch, pending: list[Sketch]) -> None:
    """Add a sketch to those that wait to be merged, and merge them into one if they have become many."""
    pending.append(sketch)
    if len(pending) == _PENDING:
        pending[:] = [Sketch.joined(pending)]
