"""The rule for which standard error or bootstrap to recommend. It sees a method's sizes, and never its p-value."""

from collections.abc import Mapping
from typing import Any

from sim.checking.inference.methods import Methods
from sim.checking.model.settings import RECURSIVE, WILD

# Limits on a method's size, as multiples of alpha. The second is Bradley's (1978) liberal limit.
CLOSE, TOLERABLE, TOO_CONSERVATIVE = 1.2, 1.5, 0.2
PLAIN = 2.5  # a simulated size is in doubt while it is within this many standard errors of a limit
# Below this many of Satterthwaite's degrees of freedom, an estimate rests on one or two rows or clusters.
FEWEST_DF = 2
BOOTSTRAPS = (WILD, RECURSIVE)
_WITH_CLUSTERS = (RECURSIVE, "cr2", WILD, "cr3", "cr1", "cr0")
_WITHOUT_CLUSTERS = (RECURSIVE, "newey_west", "hc2", "hc3", WILD, "hc4", "hc1", "hc0", "classical")


def preferred(*, clustered: bool) -> tuple[str, ...]:
    """The methods that may be recommended, with or without clusters, in order of preference."""
    return _WITH_CLUSTERS if clustered else _WITHOUT_CLUSTERS


def rests_on_few(effective_df: float, size_of_cr2: float, alpha: float) -> bool:
    """Whether an estimate rests on only one or two rows or clusters.

    CR2 gives a lone treated cluster no weight, so that case shows only in its size, not in the degrees of freedom.
    """
    return effective_df < FEWEST_DF or size_of_cr2 > 3 * alpha


def holds(size: float, worst_size: float, effective_df: float, alpha: float) -> bool:
    """Whether a method holds its level: its worst size is at most 1.5 alpha, on at least 2 effective df.

    A method that hardly ever rejects, with a size under a fifth of alpha, does not hold its level either.
    """
    return worst_size <= TOLERABLE * alpha and size >= TOO_CONSERVATIVE * alpha and effective_df >= FEWEST_DF


def choice(worst_sizes: Mapping[str, float], alpha: float, *, clustered: bool) -> str | None:
    """The method to recommend, given the worst size of each that holds its level; None if no preferred method does.

    It is the first, in order of preference, whose worst size is close to alpha, or else simply the first.
    """
    for limit in (CLOSE, TOLERABLE):
        for method in preferred(clustered=clustered):
            if worst_sizes.get(method, float("inf")) <= limit * alpha:
                return method
    return None


def choice_among(rows: Mapping[str, Mapping[str, Any]], methods: Methods) -> str | None:
    """The method to recommend for one coefficient, from its row of the inference table for each method."""
    worst_sizes = {name: row["worst_size"] for name, row in rows.items() if row.get("holds")}
    return choice(worst_sizes, methods.regression.settings.alpha, clustered=bool(methods.in_clusters))
