"""Size-corrected power: the rejection rate at the critical value that a baseline cell supplies.

Where the baseline has ties at the critical value, as a discrete statistic does, the test rejects there with
the probability that makes its size exactly alpha. Files are streamed, so memory does not grow with them.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from sim.results.manifest import Manifest
from sim.results.parts import Draws
from sim.results.tally import Tally

# Baseline scores kept to bracket the critical values; larger baselines take two further passes.
_PILOT = 32_768


class Replications(Protocol):
    """Those of some cells, such as the `Parts` of a folder."""

    manifest: Manifest

    def draws(self, cell: int) -> Iterable[Draws]: ...


def scores(parts: Replications, cell: int) -> Iterator[np.ndarray]:
    """For each file, (tests, replications) scores that are lower the stronger the rejection; NaN if failed."""
    tails = np.array([test.tail for test in parts.manifest.tests])
    for draws in parts.draws(cell):
        signed = np.where(tails == "lower", draws.statistic, -draws.statistic)
        by_statistic = np.where(tails == "two-sided", -np.abs(draws.statistic), signed)
        # P-values that underflow to zero are told apart by their statistics.
        by_p_value = np.where(draws.p_value > 0, draws.p_value, -np.abs(np.nan_to_num(draws.statistic)))
        yield np.ascontiguousarray(np.where(np.isnan(draws.p_value), by_statistic, by_p_value).T)


@dataclass(frozen=True)
class Critical:
    """Reject below `value`, and with probability `at_value` at it. One entry for each level."""

    value: np.ndarray
    at_value: np.ndarray

    def rejections(self, score: np.ndarray) -> np.ndarray:
        """The probability of rejecting, shaped (levels, replications)."""
        value = self.value[:, None]
        return (score < value) + self.at_value[:, None] * (score == value)


def _valid(score: np.ndarray) -> np.ndarray:
    return score[~np.isnan(score)]


def _critical(values: np.ndarray, below: np.ndarray, ties: np.ndarray, wanted: np.ndarray) -> Critical:
    """From distinct values with the counts below and at each, so that `wanted` baseline draws reject."""
    index = np.searchsorted(below + ties, wanted).clip(max=len(values) - 1)
    return Critical(values[index], (wanted - below[index]) / ties[index])


def critical_values(parts: Replications, cell: int, levels: Sequence[np.ndarray]) -> list[Critical | None]:
    """For each test, the exact critical values of the baseline `cell` at that test's levels."""
    tests = range(len(levels))
    pilots: list[np.ndarray] = [np.empty(0) for _ in tests]
    totals = np.zeros(len(levels), np.int64)
    for block in scores(parts, cell):
        for test in tests:
            valid = _valid(block[test])
            totals[test] += len(valid)
            pilots[test] = np.append(pilots[test], valid[: _PILOT - len(pilots[test])])
    wanted = [levels[test] * totals[test] for test in tests]
    candidates = pilots if totals.max() <= _PILOT else _bracketing_scores(parts, cell, pilots, wanted)
    values = [np.unique(scores_of_test) for scores_of_test in candidates]
    below, ties = _counts(parts, cell, values) if candidates is not pilots else _counts_in(pilots, values)
    return [_critical(values[t], below[t], ties[t], wanted[t]) if totals[t] else None for t in tests]


Counts = tuple[list[np.ndarray], list[np.ndarray]]


def _counts_in(block: Sequence[np.ndarray], values: Sequence[np.ndarray]) -> Counts:
    """How many of each test's scores lie below, and at, each of its values."""
    below, ties = [], []
    for score, points in zip(block, values, strict=True):
        ordered = np.sort(score)  # NaN sorts last, above every value
        below.append(np.searchsorted(ordered, points))
        ties.append(np.searchsorted(ordered, points, side="right") - below[-1])
    return below, ties


def _counts(parts: Replications, cell: int, values: Sequence[np.ndarray]) -> Counts:
    below, ties = ([np.zeros(len(points), np.int64) for points in values] for _ in range(2))
    for block in scores(parts, cell):
        for running, new in zip((below, ties), _counts_in(list(block), values), strict=True):
            for total, count in zip(running, new, strict=True):
                total += count
    return below, ties


def _bracketing_scores(
    parts: Replications, cell: int, pilots: Sequence[np.ndarray], wanted: Sequence[np.ndarray]
) -> list[np.ndarray]:
    """The scores in those gaps between pilot values where a critical value must lie."""
    edges = [np.unique(pilot) for pilot in pilots]
    below, ties = _counts(parts, cell, edges)
    gaps = [np.searchsorted(b + t, w) for b, t, w in zip(below, ties, wanted, strict=True)]
    found = [np.empty(0) for _ in edges]
    for block in scores(parts, cell):
        for test, score in enumerate(map(_valid, block)):
            inside = np.isin(np.searchsorted(edges[test], score), gaps[test])
            found[test] = np.union1d(found[test], score[inside])
    return found


class SizeCorrection:
    """Size-corrected rates for the cells of one results folder."""

    def __init__(self, parts: Replications, alphas: Sequence[float]) -> None:
        self.parts, self.alphas = parts, np.asarray(alphas)
        names = [test.name for test in parts.manifest.tests]
        # A joint test rejects when any member does at its share of alpha.
        self.members = [[names.index(m) for m in test.members or [test.name]] for test in parts.manifest.tests]
        self.shares = sorted({len(members) for members in self.members})
        self._baselines: dict[int, list[Critical | None]] = {}

    def rates(self, cell: int, baseline: int, baseline_tally: Tally) -> tuple[np.ndarray, np.ndarray]:
        """Rates and standard errors, (tests, alphas).

        The critical value's true size has variance alpha (1 - alpha) / count. That reaches the rate through
        the slope of the size-power curve, taken over three standard deviations on each side.
        """
        count = np.maximum(baseline_tally.replications - baseline_tally.failed, 1)[:, None]
        size_sd = np.sqrt(self.alphas * (1 - self.alphas) / count)
        step = np.minimum(3 * size_sd, 0.75 * np.minimum(self.alphas, 1 - self.alphas))
        levels = np.concatenate([self.alphas + 0 * step, self.alphas - step, self.alphas + step], axis=1)
        if baseline not in self._baselines:
            by_share = [np.concatenate([row / share for share in self.shares]) for row in levels]
            self._baselines[baseline] = critical_values(self.parts, baseline, by_share)
        rejected, valid = self._count(cell, self._baselines[baseline], levels.shape[1])
        with np.errstate(invalid="ignore", divide="ignore"):
            rate, lower, upper = np.split((rejected / valid[:, None]).clip(0, 1), 3, axis=1)
            variance = rate * (1 - rate) / valid[:, None] + ((upper - lower) / (2 * step) * size_sd) ** 2
        # With less than one baseline draw expected in the tail, there is no critical value to speak of.
        too_few = self.alphas * (count + 1) < np.array([len(members) for members in self.members])[:, None]
        return np.where(too_few, np.nan, rate), np.where(too_few, np.nan, np.sqrt(variance))

    def _count(self, cell: int, criticals: list[Critical | None], width: int) -> tuple[np.ndarray, np.ndarray]:
        rejected, valid = np.zeros((len(criticals), width)), np.zeros(len(criticals))
        for block in scores(self.parts, cell):
            for test, members in enumerate(self.members):
                start = self.shares.index(len(members)) * width
                kept = np.ones((width, block.shape[1]))
                usable = ~np.isnan(block[members]).any(axis=0)
                for member in members:
                    if (critical := criticals[member]) is None:
                        usable[:] = False
                    else:
                        own = Critical(critical.value[start : start + width], critical.at_value[start : start + width])
                        kept *= 1 - own.rejections(block[member])
                # Rounded to a binary grid, the sum is exact, whichever way the cell is cut into files.
                rejected[test] += np.round((1 - kept) * 2**22) @ usable / 2**22
                valid[test] += np.count_nonzero(usable)
        return rejected, valid
