"""`PartSummaries`: what the summary needs of each part, worked out where it is made, so it is not read again."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from sim.results.parts import Draws, Parts, Span
from sim.results.size_correction import SizeCorrection, pilot_size
from sim.results.sketch import EVERYWHERE, Sketch, Windows, edges_around, set_aside
from sim.results.tally import Tally

# A study with no more scores than this keeps them all.
_FEW_SCORES = 4_000_000
# A baseline is worth a pilot if it is so many times as large.
_PILOTS = 4


@dataclass(frozen=True)
class PartSummary:
    tally: Tally
    sketch: Sketch | None


@dataclass(frozen=True)
class SummaryPlan:
    alphas: Sequence[float]
    tails: Sequence[str]
    windows: Windows | None

    def digest(self, span: Span, draws: Draws) -> PartSummary:
        sketch = None if self.windows is None else Sketch.of(draws, self.tails, self.windows)
        return PartSummary(Tally.of(span, draws, self.alphas), sketch)


class PartSummaries:
    def __init__(self, parts: Parts) -> None:
        self.parts, self.manifest = parts, parts.manifest
        self._tails = [test.tail for test in self.manifest.tests]
        self._windows: dict[int, Windows] = {}
        self._tallies: dict[Span, Tally] = {}
        # For each cell, the sketches of the parts in `_sketched`. They are merged as they come, to keep memory flat.
        self._sketches: dict[int, list[Sketch]] = {}
        self._sketched: set[Span] = set()
        # For each cell that size correction reads, the baselines whose critical values it meets.
        self._baselines: dict[int, set[int]] = {}
        for cell, record in enumerate(self.manifest.cells):
            for own in () if record.baseline is None else (cell, record.baseline):
                self._baselines.setdefault(own, set()).add(record.baseline or 0)

    def _has_few_scores(self, goals: Mapping[int, int]) -> bool:
        return sum(goals[cell] for cell in self._baselines) * len(self._tails) <= _FEW_SCORES

    def pilots(self, goals: Mapping[int, int]) -> dict[int, int]:
        """The replications of large baselines that `expect` must have."""
        if self._has_few_scores(goals):
            return {}
        baselines = sorted(set[int]().union(*self._baselines.values()))
        return {cell: pilot_size(goals[cell]) for cell in baselines if goals[cell] >= _PILOTS * pilot_size(goals[cell])}

    def expect(self, goals: Mapping[int, int]) -> None:
        """Settle which scores are kept from here on."""
        if self._has_few_scores(goals):
            self._windows = dict.fromkeys(self._baselines, [EVERYWHERE] * len(self._tails))
            return
        correction = SizeCorrection(self.parts, self.manifest.alphas)
        of_baseline = {cell: correction.windows(cell, goals[cell]) for cell in self.pilots(goals)}
        for cell, baselines in self._baselines.items():
            if baselines <= of_baseline.keys():
                by_test = map(np.concatenate, zip(*(of_baseline[own] for own in baselines), strict=True))
                self._windows[cell] = [edges_around(edges[::2], edges[1::2]) for edges in by_test]

    def recipe(self, cell: int) -> SummaryPlan:
        return SummaryPlan(self.manifest.alphas, self._tails, self._windows.get(cell))

    def add(self, span: Span, digest: PartSummary) -> None:
        self._tallies[span] = digest.tally
        if digest.sketch and span not in self._sketched:
            self._sketched.add(span)
            set_aside(digest.sketch, self._sketches.setdefault(span.cell, []))

    def _read(self, spans: Iterable[Span]) -> None:
        for span in spans:
            self.add(span, self.recipe(span.cell).digest(span, self.parts.read(span)))

    def tally(self, cell: int, stop: float = np.inf) -> Tally:
        """Of the cell's files that end by replication `stop`."""
        spans = [span for span in self.parts.spans(cell) if span.stop <= stop]
        self._read(span for span in spans if span not in self._tallies)
        return Tally.total(len(self._tails), self.manifest.alphas, (self._tallies[span] for span in spans))

    def sketch(self, cell: int) -> Sketch | None:
        if cell not in self._windows:
            return None
        self._read(span for span in self.parts.spans(cell) if span not in self._sketched)
        return Sketch.merged(self._sketches[cell])
