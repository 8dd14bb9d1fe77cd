"""How a cell's replications are cut into parts: the units of work, and of what an interruption can lose."""

from collections.abc import Iterator, Sequence

from sim.dgp.streams import LARGEST_BLOCK, block_size
from sim.results.parts import Span

_MOST_OBSERVATIONS = 2**22
_MOST_REPLICATIONS = 2**14


def _power_of_two_below(value: int) -> int:
    """The largest power of two that is at most `value`, or 1 if `value` is 0."""
    return 1 << max(0, value.bit_length() - 1)


def boundaries(n: int) -> Iterator[int]:
    """Yield, without end, the replication counts at which the parts of a cell with sample size `n` end.

    Parts start small, so that a short study still spreads over workers, and then grow.
    """
    largest = max(block_size(n), min(_MOST_REPLICATIONS, _power_of_two_below(_MOST_OBSERVATIONS // n)))
    end = 0
    while True:
        end += min(largest, max(LARGEST_BLOCK, _power_of_two_below(end // 2)))
        yield end


def missing_spans(cell: int, n: int, goal: int, stored: Sequence[Span]) -> Iterator[Span]:
    """Yield the spans of the parts that a cell lacks below `goal` replications, given its sorted `stored` spans."""
    ends, end, start = boundaries(n), 0, 0
    for gap_end, resume in [*((span.start, span.stop) for span in stored), (goal, goal)]:
        while start < min(gap_end, goal):
            while end <= start:
                end = next(ends)
            stop = min(end, gap_end, goal)
            yield Span(cell, start, stop)
            start = stop
        start = max(start, resume)
