"""Which method to recommend. The rule sees a method's sizes, and never its p-value."""

from collections.abc import Mapping

from sim.checking.model.settings import WILD

# Multiples of alpha. The second is Bradley's (1978) liberal limit.
CLOSE, TOLERABLE, TOO_TIMID = 1.2, 1.5, 0.2
# Below this many of Satterthwaite's degrees of freedom, an estimate rests on one or two rows or clusters.
FEWEST_DF = 2
_WITH_CLUSTERS = ("cr2", WILD, "cr3", "cr1", "cr0")
_WITHOUT = ("newey_west", "hc2", "hc3", WILD, "hc4", "hc1", "hc0", "classical")


def preferred(*, clustered: bool) -> tuple[str, ...]:
    return _WITH_CLUSTERS if clustered else _WITHOUT


def rests_on_few(effective_df: float, size_of_cr2: float, alpha: float) -> bool:
    """On one or two rows or clusters. CR2 gives a lone treated cluster no weight, so there only its size shows it."""
    return effective_df < FEWEST_DF or size_of_cr2 > 3 * alpha


def holds(size: float, worst_size: float, effective_df: float, alpha: float) -> bool:
    """A method that hardly ever rejects holds no level either."""
    return worst_size <= TOLERABLE * alpha and size >= TOO_TIMID * alpha and effective_df >= FEWEST_DF


def choice(sound: Mapping[str, float], alpha: float, *, clustered: bool) -> str | None:
    """From the worst sizes of the methods that hold: the first that comes close to alpha, or else the first."""
    for limit in (CLOSE, TOLERABLE):
        for method in preferred(clustered=clustered):
            if sound.get(method, 1.0) <= limit * alpha:
                return method
    return None
