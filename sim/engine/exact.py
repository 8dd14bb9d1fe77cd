"""A cell's exact rejection rates, where its design is fixed and its errors normal."""

import contextlib
from collections.abc import Sequence

import numpy as np

from sim.dgp.gaussian import normal_response
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.engine.job import Job
from sim.engine.refitting import Batch
from sim.nulls.exact_power import Normal
from sim.regression.design import Undefined
from sim.regression.fit import Fit


def _has_exact_power(test: object, job: Job) -> bool:
    """Whether a test has an exact power formula that holds with its options, in the job's fixed design."""
    if not isinstance(test, ConfiguredTest) or test.entry.exact_power is None or test.draws:
        return False
    own = job.regressions.get(test.name)
    if test.critical is not None or (own and (own.response or own.design_uses_y)):
        return False
    if job.cell.record.n > test.entry.exact_rows(test.options):
        return False
    if test.entry.in_panels and (job.cell.scenario.panel or test.name in job.absorbers):
        return False  # its formula is for one series
    # A row order that depends on y makes the residuals a nonlinear function of it.
    return all(variable in job.fixed_design.variables for variable in test.needs.variables)


def exact_rates(job: Job, alphas: Sequence[float]) -> np.ndarray:
    """A cell's exact rejection rates, shaped (tests, alphas), with NaN for each test that has none."""
    rates, n = np.full((len(job.tests), len(alphas)), np.nan), job.cell.record.n
    if not job.cell.scenario.fixed_x:
        return rates
    in_cell = {test.name: test for test in job.cell_tests}
    tests = [(j, in_cell[test.name]) for j, test in enumerate(job.tests) if _has_exact_power(in_cell[test.name], job)]
    moments = normal_response(job.sampler) if tests else None
    if moments is None:
        return rates
    whole = Fit(job.fixed_design, np.eye(n))
    for j, test in tests:
        assert isinstance(test, ConfiguredTest) and test.entry.exact_power
        probe, y = whole, Normal(*moments)
        if test.name in job.regressions:
            probe = job.refitters[test.name].fit(Batch(whole, job.sampler.block(0, 1).columns))
        if test.name in job.absorbers:
            _, absorbed = next(job.absorbers[test.name].pieces(probe, ()))
            if absorbed is None:
                continue
            probe = absorbed
        if probe is not whole:  # without the rows that the test leaves out, and any singletons
            probe, y = Fit(probe.design, np.eye(probe.n)), y.mapped(probe.y)
        # A singular covariance, as when some errors are zero, leaves some tests with no exact rate.
        with np.errstate(all="ignore"), contextlib.suppress(Undefined, np.linalg.LinAlgError):
            rates[j] = test.entry.exact_power(probe, y, alphas, **test.options)
    return rates
