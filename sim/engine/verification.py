"""Judging stored results by behaviour: a few replications of each cell are made again, and compared."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from sim.dgp.streams import block_size
from sim.diagnostics.plumbing.protocol import with_parts
from sim.engine.job import Job
from sim.results.corrections import corrected_tests
from sim.results.manifest import Manifest
from sim.results.parts import Draws, Parts, Span
from sim.study.own_code.user_test import UserTest
from sim.study.study import Study
from sim.study.study_tests import with_members

_RANGE_LENGTH = 4


def same_to_rounding(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """Whether two arrays agree, element by element, with NaN equal to NaN.

    The tolerance leaves room for another kind of processor, and for p-values that come from numerical integration.
    """
    return np.isclose(first, second, rtol=1e-6, atol=1e-8, equal_nan=True)


def _agree(first: Draws, second: Draws, rows: slice = slice(None)) -> np.ndarray:
    """Whether each test's values in `first` equal those in the given `rows` of `second`, but for rounding."""
    statistics = same_to_rounding(first.statistic, second.statistic[rows])
    same = statistics & same_to_rounding(first.p_value, second.p_value[rows])
    for name in first.extras.keys() & second.extras.keys():
        same &= same_to_rounding(first.extras[name], second.extras[name][rows])
    return np.asarray(same.all(axis=0))


def _ranges_to_check(spans: Sequence[Span], n: int) -> Iterator[tuple[Span, int, int]]:
    """Yield (span, start, stop) for a cell's first few replications, and its last, which a later run may have added."""
    if spans:
        yield spans[0], spans[0].start, min(spans[0].stop, spans[0].start + _RANGE_LENGTH)
    if spans and spans[-1].stop > block_size(n):
        yield spans[-1], max(spans[-1].start, spans[-1].stop - _RANGE_LENGTH), spans[-1].stop


def tests_that_differ(study: Study, wanted: Manifest, parts: Parts, notice: Callable[[str], None]) -> list[str]:
    """The names of the tests whose stored values this code does not give, though no correction to them is declared."""
    stored = parts.manifest
    tests, positions = with_members(study.tests, stored.test_names), wanted.cell_positions
    differing, erratic = np.zeros(len(tests), dtype=bool), np.zeros(len(tests), dtype=bool)
    for cell, record in enumerate(stored.cells):
        job = Job(study.cells[positions[record.identity]], tests, study.seed, wanted.grid)
        for span, start, stop in _ranges_to_check(parts.spans(cell), record.n):
            now = job.draws(start, stop)
            same = _agree(now, parts.read(span), slice(start - span.start, stop - span.start))
            if (~same & ~differing).any() and any(isinstance(test, UserTest) for test in with_parts(tests)):
                erratic |= ~_agree(now, job.draws(start, stop))
            differing |= ~same
    for test in (test for test, is_erratic in zip(tests, erratic, strict=True) if is_erratic):
        notice(f"{test.name} gives other values each time, so its stored ones cannot be checked. Let it draw from rng.")
    corrected = corrected_tests(stored)
    names = [test.name for test, differs in zip(tests, differing & ~erratic, strict=True) if differs]
    return [name for name in names if name not in corrected]
