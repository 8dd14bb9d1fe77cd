"""`Sketch`: a cell's scores, kept exactly only where a critical value may lie.

A score is lower the stronger the rejection. Outside some windows it is enough to count them, so a worker can sum up
its part in a few hundred numbers, and size correction is still exact.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sim.results.parts import Draws

# For each test, rising edges. The windows are (edges[0], edges[1]], (edges[2], edges[3]] and so on.
Windows = Sequence[np.ndarray]
EVERYWHERE = np.array([-np.inf, np.inf])
# Sketches are merged so many at a time.
_PENDING = 32


def scores(draws: Draws, tails: Sequence[str]) -> np.ndarray:
    """Shaped (tests, replications), and NaN where the test failed."""
    found = draws.p_value.T.copy()
    for test in np.flatnonzero(~(found > 0).all(axis=1)).tolist():
        statistic, p_value = draws.statistic[:, test], found[test]
        by_statistic = {"lower": statistic, "upper": -statistic, "two-sided": -np.abs(statistic)}[tails[test]]
        # P-values that underflow to zero are told apart by their statistics.
        by_p_value = np.where(p_value > 0, p_value, -np.abs(np.nan_to_num(statistic)))
        found[test] = np.where(np.isnan(p_value), by_statistic, by_p_value)
    return _to_ten_digits(found)


def _to_ten_digits(values: np.ndarray) -> np.ndarray:
    """Round to 32 bits, so that the scores of a discrete response tie where they are equal but for rounding."""
    dropped = 20
    bits = (values.view(np.int64) + (1 << dropped - 1)) >> dropped << dropped
    return bits.view(np.float64)


def edges_around(lows: np.ndarray, highs: np.ndarray) -> np.ndarray:
    """Of windows that hold each interval from a low to its high. Those that overlap are joined."""
    order = np.argsort(lows)
    lows, highs = np.nextafter(lows[order], -np.inf), np.maximum.accumulate(highs[order])
    is_apart = lows[1:] > highs[:-1]
    return np.column_stack([lows[np.append(True, is_apart)], highs[np.append(is_apart, True)]]).ravel()


@dataclass(frozen=True)
class Counted:
    """One test's scores in rising order, each with the number that it stands for."""

    values: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, score: np.ndarray, edges: np.ndarray) -> "Counted":
        near = score[score <= edges[-1]]
        if edges[0] == -np.inf and edges[1] == np.inf:
            return cls(np.sort(near), np.ones(len(near), np.int64))
        place = np.searchsorted(edges, near)
        inside = np.sort(near[place % 2 == 1])
        # The scores in a gap all count as its upper edge.
        gaps = np.append(np.bincount(place, minlength=len(edges))[::2], np.count_nonzero(score > edges[-1]))
        return cls.merged([cls(inside, np.ones(len(inside), np.int64)), cls(np.append(edges[::2], np.inf), gaps)])

    @classmethod
    def merged(cls, pieces: Sequence["Counted"]) -> "Counted":
        if len(pieces) == 1:
            return pieces[0]
        values, counts = np.concatenate([own.values for own in pieces]), np.concatenate([own.counts for own in pieces])
        order = np.argsort(values, kind="stable")
        order = order[counts[order] > 0]
        values = values[order]
        starts = np.flatnonzero(np.append(True, values[1:] != values[:-1])[: len(values)])
        return cls(values[starts], np.add.reduceat(counts[order], starts) if len(starts) else counts[:0])

    @property
    def total(self) -> int:
        return int(self.counts.sum())

    def below_and_at(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        running = np.append(0, self.counts.cumsum())
        below = running[self.values.searchsorted(points)]
        return below, running[self.values.searchsorted(points, side="right")] - below

    def reaching(self, counts: np.ndarray) -> np.ndarray:
        """The least values with so many scores at or below them."""
        return self.values[self.counts.cumsum().searchsorted(counts).clip(max=len(self.values) - 1)]


@dataclass(frozen=True)
class Sketch:
    windows: Windows
    tests: list[Counted]

    @classmethod
    def of(cls, draws: Draws, tails: Sequence[str], windows: Windows) -> "Sketch":
        return cls(windows, list(map(Counted.of, scores(draws, tails), windows)))

    @classmethod
    def merged(cls, sketches: Iterable["Sketch"]) -> "Sketch":
        """They must have the same windows."""
        pending: list[Sketch] = []
        for sketch in sketches:
            set_aside(sketch, pending)
        return cls.joined(pending)

    @classmethod
    def joined(cls, sketches: Sequence["Sketch"]) -> "Sketch":
        by_test = zip(*(own.tests for own in sketches), strict=True)
        return cls(sketches[0].windows, list(map(Counted.merged, by_test)))

    def is_exact_at(self, test: int, points: np.ndarray) -> bool:
        edges = self.windows[test]
        return edges[0] == -edges[1] == -np.inf or bool((edges.searchsorted(points) % 2 == 1).all())


def set_aside(sketch: Sketch, pending: list[Sketch]) -> None:
    """Add a sketch to those that wait to be merged, and merge them into one if they have become many."""
    pending.append(sketch)
    if len(pending) == _PENDING:
        pending[:] = [Sketch.joined(pending)]
