"""The warp-speed method of Giacomini, Politis and White (2013).

Each replication makes one bootstrap draw, and the cell's draws together give the critical value. That is size
correction with the draws for a baseline, and its standard error likewise includes the critical value's noise.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sim.results.manifest import TestRecord
from sim.results.parts import Draws
from sim.results.size_correction import Replications, SizeCorrection
from sim.results.tally import Tally
from sim.stored_columns import WARP_FIELDS


class _Scores:
    """One cell's warp-speed scores, shown to size correction as two cells: the samples (0) and their draws (1)."""

    def __init__(self, source: Replications, cell: int, tests: list[int]) -> None:
        self.source, self.cell, self.tests = source, cell, tests
        self.manifest = replace(source.manifest, tests=[TestRecord(str(test), "", "", "upper") for test in tests])

    def draws(self, cell: int) -> Iterator[Draws]:
        for draws in self.source.draws(self.cell):
            scores = draws.extras[WARP_FIELDS[cell]][:, self.tests]
            yield Draws(scores, np.full(scores.shape, np.nan), np.where(np.isnan(scores), 0, -1), ["undefined"])


def warp_rates(source: Replications, cell: int, alphas: list[float]) -> tuple[list[int], np.ndarray, np.ndarray]:
    """The positions of the warp-speed tests, and their rejection rates and standard errors in a cell.

    The rates and the errors are each shaped (tests, alphas).
    """
    tests = [j for j, name in enumerate(source.manifest.test_names) if name in source.manifest.warp_speed]
    scores = _Scores(source, cell, tests)
    tally = Tally.of_all(len(tests), alphas, scores.draws(1))
    return tests, *SizeCorrection(scores, alphas).rates(0, 1, tally)
