"""`Job`: one cell's replications, from random numbers to the bytes of a Parquet file."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sim.dgp.sampler import Sampler, Samples, joined, refuse_non_finite
from sim.dgp.streams import digest, stream
from sim.diagnostics.plumbing.common_options import decide_by_critical
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.diagnostics.plumbing.procedures import NO_P_VALUE
from sim.diagnostics.plumbing.protocol import Streams, StudyTest, with_parts
from sim.diagnostics.plumbing.values import Values
from sim.engine.absorbing import ALL_SINGLETONS, LAGS_BESIDE_SINGLETONS, Absorber
from sim.engine.refitting import Batch, Refitter, refitted
from sim.errors import UserError
from sim.factors import factors_in
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.orthogonal import row_mean
from sim.regression.panel import PanelIndex
from sim.results.parts import Draws, Span, encode
from sim.study.cell_regressions import CellRegression, regression_in
from sim.study.cells import Cell
from sim.study.study_tests import in_cell

NOT_FINITE = "the simulated data hold NaN or infinity"
EXPLODED = "the series explodes, or its recursion gives NaN"
# Batches are cut so that a wide model's cross products take at most this many floats.
_BATCH_VALUES = 4_000_000
# Small blocks are fitted together, up to this many drawn values, since each batch costs Python about a millisecond.
_JOINED_VALUES = 800_000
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
        """The job's tests and their parts, with their options as they apply in this cell. Parts come first."""
        return [in_cell(test, self.cell) for test in with_parts(self.tests)]

    @cached_property
    def sampler(self) -> Sampler:
        """The source of the cell's samples, which also hands on the variables that its tests need."""
        named = [variable for test in self.cell_tests for variable in test.needs.variables]
        named += factors_in(self.cell.scenario.absorb)
        derived = [expression for regression in self.regressions.values() for expression in regression.expressions]
        return Sampler(self.cell.scenario, self.cell.record.n, self.seed, dict.fromkeys(named), derived=derived)

    @cached_property
    def regressions(self) -> dict[str, CellRegression]:
        """The regression of each test that does not fit the scenario's, by its name."""
        found = {test.name: regression_in(test, self.cell) for test in with_parts(self.tests)}
        return {name: regression for name, regression in found.items() if regression.key}

    @cached_property
    def refitters(self) -> dict[str, Refitter]:
        """What fits each of `regressions`. Equal ones share a fit. Rows that cannot serve raise `UserError`."""
        if not self.regressions:
            return {}
        shape = (max(2, min(self.sampler.size, _QUICK_CHECK_SAMPLES)), self.sampler.n)
        samples = self.sampler.samples(stream(self.seed, "expressions"), shape)
        first, is_fixed = Batch(Fit(self._design(samples), samples.y), samples.columns), self.cell.scenario.fixed_x
        distinct = {
            regression: Refitter(regression, first, is_fixed=is_fixed)
            for regression in dict.fromkeys(self.regressions.values())
        }
        return {name: distinct[regression] for name, regression in self.regressions.items()}

    @cached_property
    def _panel(self) -> PanelIndex | None:
        rows = self.sampler.panel and self.sampler.panel.without_burn_in
        return PanelIndex(rows.units, rows.periods) if rows else None

    @cached_property
    def absorbers(self) -> dict[str, Absorber]:
        """What absorbs the effects of each test that has any, by its name. Tests with the same effects share a fit."""
        default = self.cell.scenario.absorb
        effects = {test.name: default if test.own.absorb is None else test.own.absorb for test in self.cell_tests}
        keys = {test: (names, self.regressions.get(test)) for test, names in effects.items() if names}
        distinct = {key: Absorber(key[0]) for key in keys.values()}
        return {test: distinct[key] for test, key in keys.items()}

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

    def check_tests(self) -> None:
        """Raise `UserError` if a test's own regression cannot be fitted in this cell, as when its rows vary.

        So does a procedure's part that gives no p-value in the first replications.
        """
        _ = self.refitters
        if parts := {part.name for test in self.cell_tests if not test.members for part in test.parts}:
            reasons = self.draws(0, 2).reasons
            for reason in (text for text in map(NO_P_VALUE.format, parts) if any(r.endswith(text) for r in reasons)):
                raise UserError(f"In a procedure, {reason}.")

    @cached_property
    def _seed_of_tests(self) -> int:
        # Not keyed by the scenario: a randomised test must be the same test in a cell and in its baseline.
        return int(digest(self.seed, "randomised tests")[:16], 16)

    def _design(self, samples: Samples) -> Design:
        scenario = self.cell.scenario
        return Design(
            samples.x,
            constant=scenario.constant,
            variables=samples.variables,
            seed=self._seed_of_tests,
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

    @cached_property
    def _fits_the_scenario(self) -> bool:
        """Whether some test uses the scenario's own fit, and not one with other variables or with absorbed effects."""
        return any(not test.parts and test.name not in self.regressions | self.absorbers for test in self.cell_tests)

    def batches(self, start: int, stop: int) -> Iterator[tuple[int, Batch]]:
        """Yield replications `start` to `stop - 1` in batches, each with its first replication's number."""
        size, fixed = self.sampler.size, self.cell.scenario.fixed_x
        first_key = int(digest(self.seed, self.sampler.key, self.cell.record.n, "bootstrap")[:15], 16)
        scenarios = [self.cell.scenario, *(own.scenario for own in self.regressions.values())]
        k = max(len(scenario.term_names) for scenario in scenarios)
        block_values = size * self.sampler.n * (1 + k + len(self.sampler.derived))
        count = 1 if self._shares_a_stream or size == 1 else max(1, _JOINED_VALUES // block_values)
        step = count * size if self._takes_whole_blocks else max(1, _BATCH_VALUES // (self.sampler.n * k * k))
        for first in range(start // size * size, stop, count * size):
            last = min(stop, first + count * size)
            samples = joined([self.sampler.block(low // size, stop - low) for low in range(first, last, size)])
            keys = first_key + np.arange(first, first + len(samples.y), dtype=np.int64)
            block = Batch(Fit(self.fixed_design if fixed else self._design(samples), samples.y, keys), samples.columns)
            for low in range(max(start, first), last, step):
                high = min(low + step, last)
                yield low, block if high - low == len(block) else block.subset(slice(low - first, high - first))
            del samples, block  # the next block then reuses their memory, which is still in the processor's cache

    def _apply(self, batch: Batch, first: int, wanted: range) -> dict[str, Values]:
        """Each test's values on a batch that starts at replication `first`. Samples with NaN or infinity fail."""
        # NaN or infinity shows in a sum, or in the fit if a test needs that anyway. Only then are the data searched.
        fit = batch.fit
        if self._fits_the_scenario:
            suspect = not (fit.design.kept.all() and np.isfinite(fit.ssr).all())
        else:
            suspect = not np.isfinite(row_mean(fit.y).sum() + row_mean(fit.design.x.reshape(-1, fit.n)).sum())
        finite = np.isfinite(fit.y).all(axis=1) & np.isfinite(fit.design.x).all(axis=(1, 2)) if suspect else np.True_
        if finite.all():
            return self._apply_tests(batch, np.arange(first, first + len(fit)), wanted)
        values = {test.name: Values.empty(len(fit), test.extras) for test in self.cell_tests}
        if len(usable := np.flatnonzero(finite)):
            for name, piece in self._apply_tests(batch.subset(usable), first + usable, wanted).items():
                values[name].place(usable, piece)
        for test_values in values.values():
            test_values.fail(EXPLODED if self.cell.scenario.is_dynamic else NOT_FINITE, np.flatnonzero(~finite))
        return values

    def _apply_tests(self, batch: Batch, replications: np.ndarray, wanted: range) -> dict[str, Values]:
        """Each test's values on a batch of finite samples.

        Only the tests that need whole blocks are applied to replications that are not `wanted`.
        """
        where = slice(*np.searchsorted(replications, [wanted.start, wanted.stop]))
        part = batch if len(replications[where]) == len(batch) else batch.subset(where)
        values: dict[str, Values] = {}
        for test in self.cell_tests:
            if test.parts:
                values[test.name] = test.apply(batch.fit, self._streams(replications), values)
            elif part is batch or test.needs.whole_blocks:
                values[test.name] = self._apply_test(test, batch, replications)
            else:
                values[test.name] = Values.empty(len(batch), test.extras)
                if len(part):
                    values[test.name].place(where, self._apply_test(test, part, replications[where]))
        return values

    def _streams(self, replications: np.ndarray) -> Streams:
        return lambda position: stream(self.seed, self.sampler.key, self.sampler.n, "test", int(replications[position]))

    def _apply_test(self, test: StudyTest, batch: Batch, replications: np.ndarray) -> Values:
        """One test's values on a batch: on its own regression if it has one, and by its critical value if any."""
        if test.name not in self.regressions:
            values = self._apply_with_effects(test, batch.fit, replications)
        else:
            own, values = refitted(batch, self.refitters[test.name]), Values.empty(len(batch), test.extras)
            if own.fit:
                values.place(own.usable, self._apply_with_effects(test, own.fit, replications[own.usable]))
            for reason, positions in own.failures.items():
                values.fail(reason, positions)
        if test.critical is not None:
            decide_by_critical(values, test.critical, test.tail)
        return values

    def _apply_with_effects(self, test: StudyTest, fit: Fit, replications: np.ndarray) -> Values:
        """One test's values on some regressions, which are refitted first if the test absorbs any effects."""
        if test.name not in self.absorbers:
            return test.apply(fit, self._streams(replications))
        values = Values.empty(len(fit), test.extras)
        for where, piece in self.absorbers[test.name].pieces(fit, test.needs.groups):
            if piece is None:
                values.fail(ALL_SINGLETONS, np.arange(len(fit))[where])
            elif fit.design.rebuild and not piece.design.rebuild and isinstance(test, ConfiguredTest) and test.draws:
                values.fail(LAGS_BESIDE_SINGLETONS, np.arange(len(fit))[where])
            else:
                values.place(where, test.apply(piece, self._streams(replications[where])))
        return values

    def first_fit(self, test: StudyTest) -> Fit | None:
        """The regression that a test sees in the first replication, before absorbing; None if it has none."""
        _, batch = next(self.batches(0, 1))
        return refitted(batch, self.refitters[test.name]).fit if test.name in self.regressions else batch.fit

    def draws(self, start: int, stop: int) -> Draws:
        """Simulate replications `start` to `stop - 1`, and return every test's statistics and p-values."""
        size = self.sampler.size if self._shares_a_stream else 1
        low, high = start // size * size, -(-stop // size) * size
        shape = (high - low, len(self.tests))
        statistic, p_value, reason = np.empty(shape), np.empty(shape), np.full(shape, -1, np.int32)
        extras = {name: np.full(shape, np.nan) for test in self.tests for name in test.extras}
        codes: dict[str, int] = {}
        for first, batch in self.batches(low, high):
            rows, by_test = slice(first - low, first - low + len(batch)), self._apply(batch, first, range(start, stop))
            del batch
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
