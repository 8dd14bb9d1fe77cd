"""How many replications a cell needs to meet `target_mcse`. The rule looks only at that cell's first replications."""

import numpy as np

from sim.engine.schedule import boundaries
from sim.results.part_summaries import PartSummaries
from sim.results.tally import Tally

# Before the rates are well known, a cell grows by no more than this factor at a step.
_MOST_GROWTH = 4


def _replications_needed(tally: Tally, target: float) -> float:
    """The number of replications at which every rejection rate's standard error would be at most `target`."""
    valid = tally.valid
    # Agresti and Coull's rate, so that a run without a rejection is not taken for certainty. A test with no
    # p-value gets a half, the worst case.
    rate = (tally.rejected + 2) / (tally.tested[:, None] + 4)
    needed = (rate * (1 - rate)).max(axis=1) / target**2 * tally.replications / np.maximum(valid, 1)
    return float(needed[valid > 0].max(initial=0))


def next_goal(summaries: PartSummaries, cell: int, goal: int, target: float, most: int) -> int:
    """The number of replications that a cell should reach next, for a Monte Carlo standard error of `target`.

    The first `goal` replications must all be stored. If they are enough, or are the `most` allowed, it is `goal` again.
    """
    needed = 1.0
    if goal:
        needed = min(_replications_needed(summaries.tally(cell, stop=goal), target), _MOST_GROWTH * goal)
    if goal >= min(needed, most):
        return goal
    # Goals fall where parts end, so a resumed run sees the same counts and takes the same steps.
    return min(most, next(end for end in boundaries(summaries.manifest.cells[cell].n) if end >= max(needed, 100)))
