"""Counts of rejections and failures, and the uncertainty of a rate."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.results.parts import Draws, Span

Z_95 = 1.959963984540054
# An exception's text may differ in every replication; past this many, reasons are pooled.
MOST_REASONS = 20
OTHER_REASONS = "other reasons"


@dataclass
class Failure:
    count: int
    first: int  # the first replication where it occurred


class Tally:
    """Running counts for one cell. A failed replication is in no numerator and no denominator."""

    def __init__(self, tests: int, alphas: Sequence[float]) -> None:
        self.alphas = alphas
        self.replications = 0
        self.tested = np.zeros(tests, np.int64)  # replications with a p-value
        self.rejected = np.zeros((tests, len(alphas)), np.int64)
        self.failures: list[dict[str, Failure]] = [{} for _ in range(tests)]

    @property
    def failed(self) -> np.ndarray:
        return np.array([sum(failure.count for failure in reasons.values()) for reasons in self.failures])

    def add(self, span: Span, draws: Draws) -> None:
        self.replications += len(span)
        for test, p_values in enumerate(np.ascontiguousarray(draws.p_value.T)):
            self.tested[test] += np.count_nonzero(p_values >= 0)
            for level, alpha in enumerate(self.alphas):
                self.rejected[test, level] += np.count_nonzero(p_values <= alpha)
            if draws.reasons:
                self._add_failures(self.failures[test], span.start, draws.reason[:, test], draws.reasons)

    @staticmethod
    def _add_failures(seen: dict[str, Failure], start: int, codes: np.ndarray, reasons: Sequence[str]) -> None:
        found, first, counts = np.unique(codes, return_index=True, return_counts=True)
        for position, code, count in sorted(zip(first, found, counts, strict=True)):
            if code >= 0:
                reason = reasons[code] if reasons[code] in seen or len(seen) < MOST_REASONS else OTHER_REASONS
                seen.setdefault(reason, Failure(0, start + int(position))).count += int(count)


def standard_error(rate: np.ndarray, count: np.ndarray) -> np.ndarray:
    return np.sqrt(rate * (1 - rate) / count)


def wilson_interval(rate: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The 95% score interval, which keeps its width at rates of 0 and 1."""
    shrink = Z_95**2 / count
    centre = (rate + shrink / 2) / (1 + shrink)
    half = Z_95 * np.sqrt(rate * (1 - rate) / count + shrink / (4 * count)) / (1 + shrink)
    return np.minimum(rate, (centre - half).clip(0, 1)), np.maximum(rate, (centre + half).clip(0, 1))
