"""A test's power at any sample size or parameter value, computed by the engine's jobs and kept only in memory."""

from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from sim.dgp.distributions import DISTRIBUTIONS
from sim.dgp.streams import LARGEST_BLOCK
from sim.engine.exact import exact_rates
from sim.engine.job import Job
from sim.engine.pool import WorkerPool
from sim.engine.schedule import missing_spans
from sim.engine.tasks import Task
from sim.results.manifest import CellRecord, Manifest, TestRecord
from sim.results.parts import Draws, Span, decode
from sim.results.size_correction import SizeCorrection
from sim.results.tally import Tally
from sim.results.warp import warp_rates
from sim.solving.search import Point
from sim.study.cells import Cell, cell_and_baseline
from sim.study.study import Study
from sim.study.study_tests import with_members


@dataclass
class _InMemory:
    """The replications of a cell (0) and its baseline (1), held in memory in the form that size correction reads."""

    manifest: Manifest
    cells: list[list[Draws]]

    def draws(self, cell: int) -> Iterable[Draws]:
        return self.cells[cell]

    def tally(self, cell: int, alpha: float) -> Tally:
        return Tally.of_all(len(self.manifest.tests), [alpha], self.cells[cell])


def _draws_its_design(cell: Cell) -> bool:
    """Whether any of a cell's regressors is drawn from a distribution."""
    return any(expression.calls & DISTRIBUTIONS.keys() for expression in cell.scenario.regressors.values())


@dataclass
class PowerCurve:
    """The power of one test at one level, as a function of `over` (n or a grid parameter) in the cell `start`."""

    study: Study
    manifest: Manifest
    pool: WorkerPool
    start: CellRecord
    over: str
    test: str
    alpha: float
    used: int = field(default=0, init=False)  # replications so far, so that no two points share one

    def _jobs(self, value: float) -> list[Job]:
        """The job for the cell where `over` equals `value`, followed by the job for its baseline if it has one."""
        if self.over == "n":
            record = replace(self.start, n=int(value))
        else:
            record = replace(self.start, parameters=self.start.parameters | {self.over: value})
        tests = with_members(self.study.tests, [self.test])
        return [Job(cell, tests, self.study.seed, {}) for cell in cell_and_baseline(self.study.scenarios, record)]

    def _exact_power(self, jobs: Sequence[Job]) -> float:
        """The test's exact power in the first job's cell, or NaN if it has none that answers the question.

        An exact power serves only if the size needs no correction, and X is not drawn anew for each n.
        """
        if self.over == "n" and _draws_its_design(jobs[0].cell):
            return np.nan
        sizes = (exact_rates(job, [self.alpha])[0, 0] for job in jobs[1:])
        if not all(abs(size - self.alpha) < 1e-6 for size in sizes):
            return np.nan
        return float(exact_rates(jobs[0], [self.alpha])[0, 0])

    def _simulated(self, jobs: Sequence[Job], count: int) -> _InMemory:
        """Simulate `count` replications of each job, none of which an earlier point on the curve has used."""
        first, n = self.used, jobs[0].cell.record.n
        self.used += -(-count // LARGEST_BLOCK) * LARGEST_BLOCK
        spans = [
            span for cell in range(len(jobs)) for span in missing_spans(cell, n, first + count, [Span(cell, 0, first)])
        ]
        with closing(self.pool.compute(jobs.__getitem__, [Task(span, n) for span in spans])) as finished:
            parts = {part.span: decode(pa.BufferReader(part.content), len(part.span)) for part in finished}
        records: dict[str, TestRecord] = {test.name: test for test in self.manifest.tests}
        manifest = replace(self.manifest, tests=[records[test.name] for test in jobs[0].tests])
        return _InMemory(manifest, [[parts[span] for span in spans if span.cell == cell] for cell in range(len(jobs))])

    def __call__(self, value: float, count: int) -> Point:
        """The power at `value`: exact if possible, or else from `count` replications or more.

        It is size-corrected if the cell has a baseline.
        """
        jobs = self._jobs(value)
        exact = self._exact_power(jobs)
        if not np.isnan(exact):
            return Point(value, exact, 0.0)
        jobs[0].check_expressions(quickly=self.used > 0)  # a whole block is tried at the first point alone
        for job in jobs:
            job.check_tests()
        # To estimate a critical value, the baseline needs some 20 replications beyond it.
        count = max(count, int(20 / self.alpha)) if len(jobs) > 1 else count
        stored = self._simulated(jobs, count)
        tally = stored.tally(0, self.alpha)
        if len(jobs) > 1:
            rates, errors = SizeCorrection(stored, [self.alpha]).rates(0, 1, stored.tally(1, self.alpha))
            return Point(value, float(rates[0, 0]), max(float(errors[0, 0]), 1 / count))
        if self.test in stored.manifest.warp_speed:
            _, rates, errors = warp_rates(stored, 0, [self.alpha])
            return Point(value, float(rates[0, 0]), max(float(errors[0, 0]), 1 / count))
        if tally.tested[0] == 0:
            return Point(value, np.nan, np.nan)
        rate = tally.rejected[0, 0] / tally.tested[0]
        return Point(value, float(rate), float(max(np.sqrt(rate * (1 - rate) / tally.tested[0]), 1 / tally.tested[0])))
