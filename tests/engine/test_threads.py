"""What threads share is never written to."""

from concurrent.futures import ThreadPoolExecutor
from threading import Barrier

import numpy as np
import pytest
from helpers import REPOSITORY, apply, make_fit
from numba import TypingError, njit
from numpy.testing import assert_array_equal

import sim
from sim.compiled.kernels import packed
from sim.engine.job import Job
from sim.regression.fit import Fit
from sim.results.load import read_config
from sim.study.study import read_study

FROZEN = sorted(path.parent for path in (REPOSITORY / "tests").glob("frozen*/*/config.yaml"))


def arrays_in(value, seen):
    """Every array that can be reached through containers and the package's own objects."""
    if id(value) in seen:
        return
    seen.add(id(value))
    if isinstance(value, np.ndarray):
        yield value
    elif isinstance(value, dict | list | tuple):
        for item in value.values() if isinstance(value, dict) else value:
            yield from arrays_in(item, seen)
    elif hasattr(value, "__dict__") and type(value).__module__.startswith("sim."):
        yield from arrays_in(vars(value), seen)


@pytest.mark.parametrize("folder", FROZEN, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
@pytest.mark.slow
def test_every_array_that_a_job_keeps_is_read_only(folder):
    study = read_study(read_config(folder), [folder])
    for cell in study.cells:
        job = Job(cell, study.tests, study.seed, {})
        job.draws(0, 2)
        assert [array.shape for array in arrays_in(job, set()) if array.flags.writeable] == []


def test_a_check_leaves_the_arrays_of_its_caller_writeable():
    y, x, weights = np.random.default_rng(0).uniform(1, 2, size=(3, 30))
    groups = np.arange(30.0) // 3
    sim.check(y, x, weights=weights, cluster=groups, order_by=x, tests=["reset"], draws=19)
    assert all(values.flags.writeable for values in (y, x, weights, groups))


def test_a_kernel_cannot_write_to_its_input():
    @njit
    def overwrite(values):
        values[0] = 1.0

    with pytest.raises(TypingError, match="readonly"):
        overwrite(packed(np.zeros(3)))


@pytest.mark.parametrize("test", ["zeta", "hadi_simonoff", "vnr_blus", "cusum", "im_white", "durbin_watson"])
def test_threads_that_start_together_on_one_design_agree_with_one_thread(test):
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(44, 6 if test == "im_white" else 19)), rng.normal(size=(4, 8, 44))
    expected = [apply(test, make_fit(responses, x)).statistic for responses in y]
    for _ in range(3):
        design, start = make_fit(y[0], x).design, Barrier(len(y))

        def statistics(responses, design=design, start=start):
            start.wait()
            return apply(test, Fit(design, responses)).statistic

        with ThreadPoolExecutor(len(y)) as threads:
            assert_array_equal(list(threads.map(statistics, y)), expected)
