"""`Job`: one cell's replications, from random numbers to the bytes of a Parquet file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.dgp.sampler import Sampler, Samples, refuse_non_finite
from sim.dgp.streams import digest, stream
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.diagnostics.plumbing.protocol import Streams, StudyTest
from sim.diagnostics.plumbing.values import Values
from sim.engine.absorbing import ALL_SINGLETONS, LAGS_BESIDE_SINGLETONS, Absorber
from sim.errors import UserError
from sim.factors import factors_in
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.panel import PanelIndex
from sim.results.parts import Draws, Span, encode
from sim.study.cells import Cell
from sim.study.study_tests import in_cell

NOT_FINITE = "the simulated data hold NaN or infinity"
EXPLODED = "the series explodes, or its recursion gives NaN"
# Batches are cut so that a wide model's cross products take at most this many floats.
_BATCH_VALUES = 4_000_000
_QUICK_CHECK_SAMPLES = 16


@dataclass
class Job:
    """The simulation of one cell: it draws any range of the cell's replications, fits them and applies the tests."""

    cell: Cell
    tests: Sequence[StudyTest]
    seed: int
    grid: Mapping[str, type]

    @cached_property
    def cell_tests(self) -> list[StudyTest]:
        """The job's tests, each with its options as they apply in this cell."""
        return [in_cell(test, self.cell) for test in self.tests]

    @cached_property
    def sampler(self) -> Sampler:
        """The source of the cell's samples, which also hands on the variables that its tests need."""
        named = [variable for test in self.cell_tests for variable in test.needs.variables]
        named += factors_in(self.cell.scenario.absorb)
        return Sampler(self.cell.scenario, self.cell.record.n, self.seed, dict.fromkeys(named))

    @cached_property
    def _panel(self) -> PanelIndex | None:
        rows = self.sampler.panel and self.sampler.panel.without_burn_in
        return PanelIndex(rows.units, rows.periods) if rows else None

    @cached_property
    def absorbers(self) -> dict[str, Absorber]:
        """What absorbs the effects of each test that has any, by its name. Tests with the same effects share a fit."""
        default = self.cell.scenario.absorb
        effects = {test.name: default if test.absorbs is None else test.absorbs for test in self.cell_tests}
        distinct = {names: Absorber(names) for names in effects.values()}
        return {test: distinct[names] for test, names in effects.items() if names}

    @cached_property
    def fixed_design(self) -> Design:
        """The cell's design where X is fixed. It is factored once, and kept with all that tests derive from it."""
        return self._design(self.sampler.block(0))

    def check_expressions(self, *, quickly: bool = False) -> None:
        """Raise `UserError` if the scenario gives NaN or infinity, or the same y in every replication.

        The scenario is tried on its first block of samples or, with `quickly`, on a few samples like them.
        """
        sampler = Sampler(self.cell.scenario, self.cell.record.n, self.seed, inspect=refuse_non_finite)
        shape = (min(sampler.size, _QUICK_CHECK_SAMPLES), sampler.n)
        y = (sampler.samples(stream(self.seed, "expressions"), shape) if quickly else sampler.block(0)).y
        is_constant = self.cell.scenario.fixed_x and np.isfinite(y).all() and (y == y[0]).all()
        if is_constant and (y[0] == sampler.block(1).y).all():
            raise UserError(
                f"scenarios.{self.cell.record.scenario}: y is the same in every replication, as a fixed design draws "
                "its regressors once. Put a distribution in its error, or set 'design: random'."
            )

    def _design(self, samples: Samples) -> Design:
        # Not keyed by the scenario: a randomised test must be the same test in a cell and in its baseline.
        seed = int(digest(self.seed, "randomised tests")[:16], 16)
        scenario = self.cell.scenario
        return Design(
            samples.x,
            constant=scenario.constant,
            variables=samples.variables,
            seed=seed,
            terms=scenario.term_names,
            rebuild=self.sampler.rebuild,
            panel=self._panel,
        )

    @property
    def _shares_a_stream(self) -> bool:
        """Whether some test draws random numbers for a whole batch at once, so that batches must be whole blocks."""
        return any(test.needs.whole_blocks for test in self.cell_tests)

    @property
    def _takes_whole_blocks(self) -> bool:
        """Whether each block is fitted as one batch, and not split to limit the memory for cross products."""
        return self._shares_a_stream or not any(test.needs.cross_products for test in self.cell_tests)

    def fits(self, start: int, stop: int) -> Iterator[tuple[int, Fit]]:
        """Yield the fits of replications `start` to `stop - 1` in batches, each with its first replication's number."""
        size, fixed = self.sampler.size, self.cell.scenario.fixed_x
        first_key = int(digest(self.seed, self.sampler.key, self.cell.record.n, "bootstrap")[:15], 16)
        for index in range(start // size, -(-stop // size)):
            first = index * size
            samples = self.sampler.block(index, stop - first)
            keys = first_key + np.arange(first, first + len(samples.y), dtype=np.int64)
            block = Fit(self.fixed_design if fixed else self._design(samples), samples.y, keys)
            _, k, n = samples.x.shape
            step = size if self._takes_whole_blocks else max(1, _BATCH_VALUES // (n * k * k))
            for low in range(max(start, first), min(stop, first + size), step):
                high = min(low + step, stop, first + size)
                yield low, block if high - low == len(block) else block.subset(slice(low - first, high - first))

    def _apply(self, fit: Fit, first: int, wanted: range) -> dict[str, Values]:
        """Each test's values on a batch that starts at replication `first`. Samples with NaN or infinity fail."""
        # NaN or infinity shows as an aliased column or in the sum of squares, so only then are the data searched.
        suspect = not (fit.design.kept.all() and np.isfinite(fit.ssr).all())
        finite = np.isfinite(fit.y).all(axis=1) & np.isfinite(fit.design.x).all(axis=(1, 2)) if suspect else np.True_
        if finite.all():
            return self._apply_tests(fit, np.arange(first, first + len(fit)), wanted)
        values = {test.name: Values.empty(len(fit), test.extras) for test in self.tests}
        if len(usable := np.flatnonzero(finite)):
            for name, piece in self._apply_tests(fit.subset(usable), first + usable, wanted).items():
                values[name].place(usable, piece)
        for test_values in values.values():
            test_values.fail(EXPLODED if self.cell.scenario.is_dynamic else NOT_FINITE, np.flatnonzero(~finite))
        return values

    def _apply_tests(self, fit: Fit, replications: np.ndarray, wanted: range) -> dict[str, Values]:
        """Each test's values on a batch of finite samples. Joint tests go last, as they use their members' values.

        Only the tests that need whole blocks are applied to replications that are not `wanted`.
        """
        where = slice(*np.searchsorted(replications, [wanted.start, wanted.stop]))
        part = fit if len(replications[where]) == len(fit) else fit.subset(where)
        values: dict[str, Values] = {}
        for test in sorted(self.cell_tests, key=lambda test: bool(test.members)):
            if part is fit or test.needs.whole_blocks or test.members:
                values[test.name] = self._apply_test(test, fit, replications, values)
                continue
            values[test.name] = Values.empty(len(fit), test.extras)
            if len(part):
                values[test.name].place(where, self._apply_test(test, part, replications[where], values))
        return values

    def _apply_test(self, test: StudyTest, fit: Fit, replications: np.ndarray, earlier: dict[str, Values]) -> Values:
        """One test's values on a batch, which is refitted first if the test absorbs any effects."""

        def streams(numbers: np.ndarray) -> Streams:
            return lambda position: stream(self.seed, self.sampler.key, fit.n, "test", int(numbers[position]))

        if test.name not in self.absorbers or test.members:
            return test.apply(fit, streams(replications), earlier)
        values = Values.empty(len(fit), test.extras)
        for where, piece in self.absorbers[test.name].pieces(fit, test.needs.groups):
            if piece is None:
                values.fail(ALL_SINGLETONS, np.arange(len(fit))[where])
            elif fit.design.rebuild and not piece.design.rebuild and isinstance(test, ConfiguredTest) and test.draws:
                values.fail(LAGS_BESIDE_SINGLETONS, np.arange(len(fit))[where])
            else:
                values.place(where, test.apply(piece, streams(replications[where])))
        return values

    def draws(self, start: int, stop: int) -> Draws:
        """Simulate replications `start` to `stop - 1`, and return every test's statistics and p-values."""
        size = self.sampler.size if self._shares_a_stream else 1
        low, high = start // size * size, -(-stop // size) * size
        shape = (high - low, len(self.tests))
        statistic, p_value, reason = np.empty(shape), np.empty(shape), np.full(shape, -1, np.int32)
        extras = {name: np.full(shape, np.nan) for test in self.tests for name in test.extras}
        codes: dict[str, int] = {}
        for first, fit in self.fits(low, high):
            rows, by_test = slice(first - low, first - low + len(fit)), self._apply(fit, first, range(start, stop))
            for j, test in enumerate(self.tests):
                values = by_test[test.name]
                statistic[rows, j], p_value[rows, j] = values.statistic, values.p_value
                for name, extra in values.extras.items():
                    extras[name][rows, j] = extra
                for text, positions in values.failures.items():
                    reason[rows.start + positions, j] = codes.setdefault(text, len(codes))
        return Draws(statistic, p_value, reason, list(codes), extras).of_rows(slice(start - low, stop - low))

    def encoded(self, span: Span, draws: Draws) -> bytes:
        """The bytes of the Parquet file that stores `draws` as the replications of `span`."""
        return encode(span, self.cell.record, self.grid, [test.name for test in self.tests], draws)
