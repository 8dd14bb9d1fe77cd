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
from sim.results.sketch import EVERYWHERE, Counted, Sketch, Windows, edges_around, scores
from sim.results.tally import Tally

# A baseline's first scores show where its critical values may lie: so many, or a share of them all.
_PILOT, _PILOT_SHARE = 32_768, 1 / 16
# In standard deviations of the pilot's quantile.
_MARGIN = 5.0
# A probability of rejecting is rounded to a binary grid, so its sum is exact however the cell is cut into files.
_GRID = 2**22


class Replications(Protocol):
    """Those of some cells, such as the `Parts` of a folder."""

    manifest: Manifest

    def draws(self, cell: int) -> Iterable[Draws]: ...


@dataclass(frozen=True)
class Critical:
    """Reject below `value`, and with probability `at_value` at it. Shaped (shares, levels)."""

    value: np.ndarray
    at_value: np.ndarray

    @classmethod
    def of(cls, baseline: Counted, levels: np.ndarray) -> "Critical":
        wanted = levels * baseline.total
        value = baseline.reaching(wanted)
        below, ties = baseline.below_and_at(value)
        return cls(value, (wanted - below) / ties)


def pilot_size(count: int) -> int:
    return max(_PILOT, int(count * _PILOT_SHARE))


def _edges(pilot: Counted, levels: np.ndarray, margin: float) -> np.ndarray:
    if pilot.total == 0:
        return EVERYWHERE
    reach = margin * np.sqrt(pilot.total * levels * (1 - levels)) + 1
    lowest, highest = levels * pilot.total - reach, levels * pilot.total + reach
    lows = np.where(lowest < 1, -np.inf, pilot.reaching(lowest))
    return edges_around(lows, np.where(highest > pilot.total, np.inf, pilot.reaching(highest)))


class SizeCorrection:
    """Size-corrected rates for the cells of one results folder. `known` gives a cell's sketch, if one is at hand."""

    def __init__(
        self, parts: Replications, alphas: Sequence[float], known: Callable[[int], Sketch | None] = lambda cell: None
    ) -> None:
        self.parts, self.alphas, self.known = parts, np.asarray(alphas), known
        names = [test.name for test in parts.manifest.tests]
        self.tails = [test.tail for test in parts.manifest.tests]
        # A joint test rejects when any member does at its share of alpha.
        self.members = [[names.index(m) for m in test.members or [test.name]] for test in parts.manifest.tests]
        self.shares = sorted({len(members) for members in self.members})
        self._baselines: dict[int, list[Critical | None]] = {}

    def _steps(self, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sd of the critical value's true size, and how far to each side of alpha the rate is also taken."""
        size_sd = np.sqrt(self.alphas * (1 - self.alphas) / count)
        return size_sd, np.minimum(3 * size_sd, 0.75 * np.minimum(self.alphas, 1 - self.alphas))

    def _levels(self, count: np.ndarray) -> np.ndarray:
        """Shaped (tests, shares, levels)."""
        step = self._steps(count)[1]
        levels = np.concatenate([self.alphas + 0 * step, self.alphas - step, self.alphas + step], axis=1)
        return levels[:, None] / np.array(self.shares)[:, None]

    def _sketch(self, draws: Iterable[Draws], windows: Windows) -> Sketch:
        return Sketch.merged(Sketch.of(own, self.tails, windows) for own in draws)

    def _pilot(self, baseline: int, count: int) -> Sketch:
        def first_files() -> Iterable[Draws]:
            seen = 0
            for draws in self.parts.draws(baseline):
                yield draws
                seen += len(draws.statistic)
                if seen >= pilot_size(count):
                    return

        return self._sketch(first_files(), [EVERYWHERE] * len(self.tails))

    def windows(self, baseline: int, count: int, widening: float = 1) -> Windows:
        """Those that all but surely hold the critical values of a baseline that will have `count` replications."""
        levels = self._levels(np.full((len(self.tails), 1), count))
        return [
            _edges(own, row.ravel(), widening * _MARGIN)
            for own, row in zip(self._pilot(baseline, count).tests, levels, strict=True)
        ]

    def _critical_values(self, baseline: int, count: int, levels: np.ndarray) -> list[Critical | None]:
        sketch, widening = self.known(baseline), 1
        while True:
            if sketch is None and count <= _PILOT:
                sketch = self._pilot(baseline, count)
            sketch = sketch or self._sketch(self.parts.draws(baseline), self.windows(baseline, count, widening))
            found = [
                Critical.of(own, row) if own.total else None for own, row in zip(sketch.tests, levels, strict=True)
            ]
            if _is_exact(sketch, found):
                return found
            sketch, widening = None, 4 * widening

    def rates(self, cell: int, baseline: int, baseline_tally: Tally) -> tuple[np.ndarray, np.ndarray]:
        """Rates and standard errors, (tests, alphas).

        The critical value's true size has variance alpha (1 - alpha) / count. That reaches the rate through
        the slope of the size-power curve, taken over three standard deviations on each side.
        """
        count = np.maximum(baseline_tally.replications - baseline_tally.failed, 1)[:, None]
        size_sd, step = self._steps(count)
        if baseline not in self._baselines:
            self._baselines[baseline] = self._critical_values(
                baseline, baseline_tally.replications, self._levels(count)
            )
        rejected, valid = self._count(cell, self._baselines[baseline])
        with np.errstate(invalid="ignore", divide="ignore"):
            rate, lower, upper = (rejected / valid[:, None]).clip(0, 1).reshape(len(valid), 3, -1).transpose(1, 0, 2)
            variance = rate * (1 - rate) / valid[:, None] + ((upper - lower) / (2 * step) * size_sd) ** 2
        # With less than one baseline draw expected in the tail, there is no critical value to speak of.
        too_few = self.alphas * (count + 1) < np.array([len(members) for members in self.members])[:, None]
        return np.where(too_few, np.nan, rate), np.where(too_few, np.nan, np.sqrt(variance))

    def _count(self, cell: int, criticals: list[Critical | None]) -> tuple[np.ndarray, np.ndarray]:
        rejected, valid = np.zeros((len(criticals), 3 * len(self.alphas))), np.zeros(len(criticals))
        joint = [test for test, members in enumerate(self.members) if len(members) > 1]
        known = self.known(cell)
        is_known = known is not None and _is_exact(known, criticals)
        if known and is_known:
            self._add_single_tests(known.tests, criticals, rejected, valid)
        for draws in self.parts.draws(cell) if joint or not is_known else []:
            block = scores(draws, self.tails)
            if not is_known:
                self._add_single_tests([Counted.of(own, EVERYWHERE) for own in block], criticals, rejected, valid)
            for test in joint:
                self._add_joint_test(test, block, criticals, rejected, valid)
        return rejected, valid

    def _add_single_tests(
        self, counted: list[Counted], criticals: list[Critical | None], rejected: np.ndarray, valid: np.ndarray
    ) -> None:
        for test, (member, *others) in enumerate(self.members):
            critical = criticals[member]
            if critical and not others:
                below, ties = counted[member].below_and_at(critical.value[0])
                rejected[test] += below + ties * np.round(critical.at_value[0] * _GRID) / _GRID
                valid[test] += counted[member].total

    def _add_joint_test(
        self, test: int, block: np.ndarray, criticals: list[Critical | None], rejected: np.ndarray, valid: np.ndarray
    ) -> None:
        members = self.members[test]
        share, kept = self.shares.index(len(members)), np.ones((rejected.shape[1], block.shape[1]))
        for member in members:
            critical = criticals[member]
            if critical is None:
                return
            value, at_value = critical.value[share, :, None], critical.at_value[share, :, None]
            kept *= 1 - (block[member] < value) - at_value * (block[member] == value)
        usable = ~np.isnan(block[members]).any(axis=0)
        rejected[test] += np.round((1 - kept) * _GRID) @ usable / _GRID
        valid[test] += np.count_nonzero(usable)


def _is_exact(sketch: Sketch, criticals: list[Critical | None]) -> bool:
    return all(own is None or sketch.is_exact_at(test, own.value) for test, own in enumerate(criticals))
