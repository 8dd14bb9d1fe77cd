"""What the summary needs of each part, worked out where the part is made so that its file is not read again."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.results.manifest import Ranking
from sim.results.parts import Draws, Parts, Span
from sim.results.size_correction import SizeCorrection, pilot_size
from sim.results.sketch import EVERYWHERE, Sketch, Windows, add_pending, edges_around
from sim.results.tally import Tally

# A study with no more scores than this keeps them all.
_FEW_SCORES = 4_000_000
# A baseline is worth a pilot if it has at least this many times the pilot's replications.
_PILOTS = 4


@dataclass(frozen=True)
class PartSummary:
    """One part's counts of rejections and failures, and the sketch of its scores if size correction wants one."""

    tally: Tally
    sketch: Sketch | None


@dataclass(frozen=True)
class SummaryPlan:
    """What a worker needs to summarise a part: the levels, the tests' rankings, and the windows of a sketch if any."""

    alphas: Sequence[float]
    rankings: Sequence[Ranking]
    windows: Windows | None

    def summarise(self, span: Span, draws: Draws) -> PartSummary:
        """Count a part's rejections and failures, and sketch its scores if the plan has windows."""
        sketch = None if self.windows is None else Sketch.of(draws, self.rankings, self.windows)
        return PartSummary(Tally.of(span, draws, self.alphas), sketch)


class PartSummaries:
    """The summaries of a results folder's parts. Any that a worker did not supply is made from the part's file."""

    def __init__(self, parts: Parts) -> None:
        self.parts, self.manifest = parts, parts.manifest
        self._rankings = [test.ranking for test in self.manifest.tests]
        self._windows: dict[int, Windows] = {}
        self._tallies: dict[Span, Tally] = {}
        # For each cell, the sketches of the parts in `_sketched`. They are merged as they come, to keep memory flat.
        self._sketches: dict[int, list[Sketch]] = {}
        self._sketched: set[Span] = set()
        # For each cell that size correction reads, the baselines whose critical values its scores are compared with.
        self._baselines: dict[int, set[int]] = {}
        for cell, record in enumerate(self.manifest.cells):
            for compared in () if record.baseline is None else (cell, record.baseline):
                self._baselines.setdefault(compared, set()).add(record.baseline or 0)

    def _has_few_scores(self, goals: Mapping[int, int]) -> bool:
        """Whether size correction's scores are few enough to keep them all, once the cells reach `goals`."""
        return sum(goals[cell] for cell in self._baselines) * len(self._rankings) <= _FEW_SCORES

    def pilot_sizes(self, goals: Mapping[int, int]) -> dict[int, int]:
        """The number of first replications that each large baseline must have stored before `choose_windows`.

        `goals` has the number of replications that each cell will reach.
        """
        if self._has_few_scores(goals):
            return {}
        baselines = sorted(set[int]().union(*self._baselines.values()))
        return {cell: pilot_size(goals[cell]) for cell in baselines if goals[cell] >= _PILOTS * pilot_size(goals[cell])}

    def choose_windows(self, goals: Mapping[int, int]) -> None:
        """Choose which scores each cell's sketches keep exactly, given the replications that it will reach.

        A small study keeps them all. A large one keeps those near the critical values that its baselines' pilots show.
        """
        if self._has_few_scores(goals):
            self._windows = dict.fromkeys(self._baselines, [EVERYWHERE] * len(self._rankings))
            return
        correction = SizeCorrection(self.parts, self.manifest.alphas)
        of_baseline = {cell: correction.windows(cell, goals[cell]) for cell in self.pilot_sizes(goals)}
        for cell, baselines in self._baselines.items():
            if baselines <= of_baseline.keys():
                by_test = map(np.concatenate, zip(*(of_baseline[baseline] for baseline in baselines), strict=True))
                self._windows[cell] = [edges_around(edges[::2], edges[1::2]) for edges in by_test]

    def plan(self, cell: int) -> SummaryPlan:
        """The plan by which a part of the given cell is to be summarised."""
        return SummaryPlan(self.manifest.alphas, self._rankings, self._windows.get(cell))

    def add(self, span: Span, summary: PartSummary) -> None:
        """Record the summary of the part that holds `span`."""
        self._tallies[span] = summary.tally
        if summary.sketch and span not in self._sketched:
            self._sketched.add(span)
            add_pending(summary.sketch, self._sketches.setdefault(span.cell, []))

    def _read(self, spans: Iterable[Span]) -> None:
        """Summarise the parts that hold `spans`, by reading their files."""
        for span in spans:
            self.add(span, self.plan(span.cell).summarise(span, self.parts.read(span)))

    def tally(self, cell: int, stop: float = np.inf) -> Tally:
        """The counts of rejections and failures in those of a cell's parts that end by replication `stop`."""
        spans = [span for span in self.parts.spans(cell) if span.stop <= stop]
        self._read(span for span in spans if span not in self._tallies)
        return Tally.total(len(self._rankings), self.manifest.alphas, (self._tallies[span] for span in spans))

    def sketch(self, cell: int) -> Sketch | None:
        """The sketch of all a cell's stored scores, or None if no windows were chosen for that cell."""
        if cell not in self._windows:
            return None
        self._read(span for span in self.parts.spans(cell) if span not in self._sketched)
        return Sketch.merged(self._sketches[cell])
