"""Size-corrected power: the rejection rate at the critical value that a baseline cell supplies.

Where the baseline has ties at the critical value, as a discrete statistic does, the test rejects there with
the probability that makes its size exactly alpha. Files are streamed, so memory hardly grows with them.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sim.results.manifest import Manifest
from sim.results.parts import Draws
from sim.results.sketch import EVERYWHERE, ScoreCounts, Sketch, Windows, edges_near, scores
from sim.results.tally import Tally

# A baseline's first scores show where its critical values may lie. The pilot is this many, or this share if more.
_PILOT, _PILOT_SHARE = 32_768, 1 / 16
# A window reaches this many standard deviations to each side of the pilot's quantile.
_MARGIN = 5.0
# A probability of rejecting is rounded to a binary grid, so its sum is exact however the cell is cut into files.
_GRID = 2**22


class Replications(Protocol):
    """A source of the tests' values in each cell of a manifest, such as the `Parts` of a folder."""

    manifest: Manifest

    def draws(self, cell: int) -> Iterable[Draws]: ...


@dataclass(frozen=True)
class Critical:
    """A test's randomised critical values: it rejects a score below `value`, and one at it with chance `at_value`.

    Both are shaped (shares, levels). A share is the number of members among which a joint test divides alpha, or 1.
    """

    value: np.ndarray
    at_value: np.ndarray

    @classmethod
    def of(cls, baseline: ScoreCounts, levels: np.ndarray) -> "Critical":
        """The critical values at which exactly the fractions `levels` of a baseline's scores are rejected."""
        wanted = levels * baseline.total
        value = baseline.order_statistics(wanted)
        below, ties = baseline.below_and_at(value)
        return cls(value, (wanted - below) / ties)


def pilot_size(count: int) -> int:
    """The number of a baseline's `count` replications that serve as a pilot, to locate its critical values."""
    return max(_PILOT, int(count * _PILOT_SHARE))


class SizeCorrection:
    """Size-corrected rates for the cells of one results folder. `known` gives a cell's sketch, if one is at hand."""

    def __init__(
        self, parts: Replications, alphas: Sequence[float], known: Callable[[int], Sketch | None] = lambda cell: None
    ) -> None:
        self.parts, self.alphas, self.known = parts, np.asarray(alphas), known
        names = [test.name for test in parts.manifest.tests]
        self.rankings = [test.ranking for test in parts.manifest.tests]
        # A joint test rejects when any member does at its share of alpha.
        self.members = [[names.index(m) for m in test.members or [test.name]] for test in parts.manifest.tests]
        self.shares = sorted({len(members) for members in self.members})
        self._baselines: dict[int, list[Critical | None]] = {}

    def _steps(self, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The standard deviation of a critical value's true size, and the step to each side of alpha for a slope.

        `count` has each test's number of valid replications in the baseline.
        """
        size_sd = np.sqrt(self.alphas * (1 - self.alphas) / count)
        return size_sd, np.minimum(3 * size_sd, 0.75 * np.minimum(self.alphas, 1 - self.alphas))

    def _levels(self, count: np.ndarray) -> np.ndarray:
        """The levels that need critical values, shaped (tests, shares, levels).

        They are each alpha, then a step below each and a step above, all divided by each size of joint test.
        """
        step = self._steps(count)[1]
        levels = np.concatenate([self.alphas + 0 * step, self.alphas - step, self.alphas + step], axis=1)
        return levels[:, None] / np.array(self.shares)[:, None]

    def _sketch(self, draws: Iterable[Draws], windows: Windows) -> Sketch:
        return Sketch.merged(Sketch.of(part, self.rankings, windows) for part in draws)

    def _pilot(self, baseline: int, count: int) -> Sketch:
        """A sketch that keeps every score in the first files of a baseline with `count` replications."""

        def first_files() -> Iterable[Draws]:
            seen = 0
            for draws in self.parts.draws(baseline):
                yield draws
                seen += len(draws.statistic)
                if seen >= pilot_size(count):
                    return

        return self._sketch(first_files(), [EVERYWHERE] * len(self.rankings))

    def windows(self, baseline: int, count: int, widening: float = 1) -> Windows:
        """The ranges of scores that all but surely hold the critical values of a baseline of `count` replications.

        They are found from the baseline's first files, so the rest need not exist yet.
        """
        levels = self._levels(np.full((len(self.rankings), 1), count))
        return [
            edges_near(counts, row.ravel(), widening * _MARGIN)
            for counts, row in zip(self._pilot(baseline, count).tests, levels, strict=True)
        ]

    def _critical_values(self, baseline: int, count: int, levels: np.ndarray) -> list[Critical | None]:
        """Each test's critical values in a baseline, or None for a test that always failed there.

        The windows of the baseline's sketch are widened until they hold every critical value, so these are exact.
        """
        sketch, widening = self.known(baseline), 1
        while True:
            if sketch is None and count <= _PILOT:
                sketch = self._pilot(baseline, count)
            sketch = sketch or self._sketch(self.parts.draws(baseline), self.windows(baseline, count, widening))
            found = [
                Critical.of(test, row) if test.total else None for test, row in zip(sketch.tests, levels, strict=True)
            ]
            if _is_exact(sketch, found):
                return found
            sketch, widening = None, 4 * widening

    def rates(self, cell: int, baseline: int, baseline_tally: Tally) -> tuple[np.ndarray, np.ndarray]:
        """A cell's size-corrected rejection rates and their standard errors, each shaped (tests, alphas).

        The critical value's true size has variance alpha (1 - alpha) / count. That reaches the rate through the slope
        of the size-power curve, taken over three standard deviations on each side.
        """
        count = np.maximum(baseline_tally.valid, 1)[:, None]
        size_sd, step = self._steps(count)
        if baseline not in self._baselines:
            self._baselines[baseline] = self._critical_values(
                baseline, baseline_tally.replications, self._levels(count)
            )
        rejected, valid = self._count_rejections(cell, self._baselines[baseline])
        with np.errstate(invalid="ignore", divide="ignore"):
            rate, lower, upper = (rejected / valid[:, None]).clip(0, 1).reshape(len(valid), 3, -1).transpose(1, 0, 2)
            variance = rate * (1 - rate) / valid[:, None] + ((upper - lower) / (2 * step) * size_sd) ** 2
        # With less than one baseline draw expected in the tail, there is no critical value to speak of.
        too_few = self.alphas * (count + 1) < np.array([len(members) for members in self.members])[:, None]
        return np.where(too_few, np.nan, rate), np.where(too_few, np.nan, np.sqrt(variance))

    def _count_rejections(self, cell: int, criticals: list[Critical | None]) -> tuple[np.ndarray, np.ndarray]:
        """Each test's rejections in a cell at each of its critical values, and its number of valid replications."""
        rejected, valid = np.zeros((len(criticals), 3 * len(self.alphas))), np.zeros(len(criticals))
        joint = [test for test, members in enumerate(self.members) if len(members) > 1]
        known = self.known(cell)
        is_known = known is not None and _is_exact(known, criticals)
        if known and is_known:
            self._add_single_tests(known.tests, criticals, rejected, valid)
        for draws in self.parts.draws(cell) if joint or not is_known else []:
            block = scores(draws, self.rankings)
            if not is_known:
                self._add_single_tests([ScoreCounts.of(row, EVERYWHERE) for row in block], criticals, rejected, valid)
            for test in joint:
                self._add_joint_test(test, block, criticals, rejected, valid)
        return rejected, valid

    def _add_single_tests(
        self, counted: list[ScoreCounts], criticals: list[Critical | None], rejected: np.ndarray, valid: np.ndarray
    ) -> None:
        """Add to `rejected` and `valid` the counts of each test that is not a joint test."""
        for test, (member, *others) in enumerate(self.members):
            critical = criticals[member]
            if critical and not others:
                below, ties = counted[member].below_and_at(critical.value[0])
                rejected[test] += below + ties * np.round(critical.at_value[0] * _GRID) / _GRID
                valid[test] += counted[member].total

    def _add_joint_test(
        self, test: int, block: np.ndarray, criticals: list[Critical | None], rejected: np.ndarray, valid: np.ndarray
    ) -> None:
        """Add to `rejected` and `valid` a joint test's counts in a block of scores. It rejects if any member does."""
        members = self.members[test]
        share, accepted = self.shares.index(len(members)), np.ones((rejected.shape[1], block.shape[1]))
        for member in members:
            critical = criticals[member]
            if critical is None:
                return
            value, at_value = critical.value[share, :, None], critical.at_value[share, :, None]
            accepted *= 1 - (block[member] < value) - at_value * (block[member] == value)
        usable = ~np.isnan(block[members]).any(axis=0)
        rejected[test] += np.round((1 - accepted) * _GRID) @ usable / _GRID
        valid[test] += np.count_nonzero(usable)


def _is_exact(sketch: Sketch, criticals: list[Critical | None]) -> bool:
    """Whether a sketch has kept the exact scores around every test's critical values."""
    return all(found is None or sketch.is_exact_at(test, found.value) for test, found in enumerate(criticals))
