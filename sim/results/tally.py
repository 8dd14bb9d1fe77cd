"""Counts of rejections and failures, and the uncertainty of a rate."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from sim.results.parts import Draws, Span

Z_95 = 1.959963984540054
# An exception's text may differ in every replication; past this many, reasons are pooled.
MOST_REASONS = 20
OTHER_REASONS = "other reasons"
# With more levels than this, sorting the p-values is quicker than comparing each with every level.
_FEW_LEVELS = 12


def rejection_limits(alphas: Sequence[float] | np.ndarray) -> np.ndarray:
    """The largest p-value that rejects at each level. A discrete p-value that equals alpha but for rounding rejects."""
    return np.asarray(alphas) * (1 + 1e-12)


@dataclass
class Failure:
    """How often a test failed for one reason, and in which replication it first did."""

    count: int
    first: int  # the first replication where it occurred


class Tally:
    """Each test's counts of rejections and failures in one cell. A failed replication is left out of every rate."""

    def __init__(self, tests: int, alphas: Sequence[float]) -> None:
        self.alphas = alphas
        self.replications = 0
        self.tested = np.zeros(tests, np.int64)  # replications with a p-value
        self.left_out = np.zeros(tests, np.int64)  # by a procedure that had no branch for them
        self.rejected = np.zeros((tests, len(alphas)), np.int64)
        self.failures: list[dict[str, Failure]] = [{} for _ in range(tests)]

    @property
    def failed(self) -> np.ndarray:
        """The number of replications in which each test failed."""
        return np.array([sum(failure.count for failure in reasons.values()) for reasons in self.failures])

    @property
    def valid(self) -> np.ndarray:
        """The number of replications in which each test has a value.

        A joint test of members with no p-values stores nothing, though it leaves nothing out.
        """
        return np.asarray(self.replications - self.failed - np.where(self.tested > 0, self.left_out, 0))

    @classmethod
    def of(cls, span: Span, draws: Draws, alphas: Sequence[float]) -> "Tally":
        """Count the rejections and failures in one part, keeping every distinct reason for failure."""
        tally, p_values = cls(draws.p_value.shape[1], alphas), np.ascontiguousarray(draws.p_value.T)
        tally.replications, tally.tested = len(span), (p_values >= 0).sum(axis=1)
        if tally.tested.min() < len(span):
            tally.left_out = (np.isnan(draws.statistic) & np.isnan(draws.p_value) & (draws.reason < 0)).sum(axis=0)
        limits = rejection_limits(alphas)
        if len(alphas) > _FEW_LEVELS:
            tally.rejected = np.array([row.searchsorted(limits, side="right") for row in np.sort(p_values)])
        else:
            tally.rejected = (p_values[:, None] <= limits[:, None]).sum(axis=2)
        for test in np.flatnonzero((draws.reason >= 0).any(axis=0)) if draws.reasons else []:
            codes, first, counts = np.unique(draws.reason[:, test], return_index=True, return_counts=True)
            for position, code, count in sorted(zip(first, codes, counts, strict=True)):
                if code >= 0:
                    tally.failures[test][draws.reasons[code]] = Failure(int(count), span.start + int(position))
        return tally

    @classmethod
    def total(cls, tests: int, alphas: Sequence[float], parts: Iterable["Tally"]) -> "Tally":
        """Add up the tallies of a cell's parts, which must be in order. Reasons beyond `MOST_REASONS` are pooled."""
        tally = cls(tests, alphas)
        for part in parts:
            tally.replications += part.replications
            tally.tested += part.tested
            tally.left_out += part.left_out
            tally.rejected += part.rejected
            for seen, failures in zip(tally.failures, part.failures, strict=True):
                for reason, failure in failures.items():
                    pooled = reason if reason in seen or len(seen) < MOST_REASONS else OTHER_REASONS
                    seen.setdefault(pooled, Failure(0, failure.first)).count += failure.count
        return tally

    @classmethod
    def of_all(cls, tests: int, alphas: Sequence[float], draws: Iterable[Draws]) -> "Tally":
        """Count the rejections and failures in a stream of draws, without recording which replications failed."""
        return cls.total(tests, alphas, (cls.of(Span(0, 0, len(part.statistic)), part, alphas) for part in draws))


def standard_error(rate: np.ndarray, count: np.ndarray) -> np.ndarray:
    """The binomial standard error of a rate that was estimated from `count` replications."""
    return np.sqrt(rate * (1 - rate) / count)


def wilson_interval(rate: np.ndarray, count: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Wilson's 95% score interval for a rate from `count` replications, which keeps its width at rates of 0 and 1."""
    shrink = Z_95**2 / count
    centre = (rate + shrink / 2) / (1 + shrink)
    half = Z_95 * np.sqrt(rate * (1 - rate) / count + shrink / (4 * count)) / (1 + shrink)
    return np.minimum(rate, (centre - half).clip(0, 1)), np.maximum(rate, (centre + half).clip(0, 1))
