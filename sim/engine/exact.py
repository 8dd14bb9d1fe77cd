"""A cell's exact rejection rates, where its design is fixed and its errors normal."""

import contextlib
from collections.abc import Sequence

import numpy as np

from sim.dgp.gaussian import normal_response
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.engine.job import Job
from sim.nulls.exact_power import Normal
from sim.regression.design import Undefined
from sim.regression.fit import Fit


def _has_exact_power(test: object, job: Job) -> bool:
    """Whether a test has an exact power formula that holds with its options, in the job's fixed design."""
    if not isinstance(test, ConfiguredTest) or test.entry.exact_power is None or test.draws:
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
    tests = [(j, test) for j, test in enumerate(job.cell_tests) if _has_exact_power(test, job)]
    moments = normal_response(job.sampler) if tests else None
    if moments is None:
        return rates
    whole = Fit(job.fixed_design, np.eye(n))
    for j, test in tests:
        assert isinstance(test, ConfiguredTest) and test.entry.exact_power
        probe, y = whole, Normal(*moments)
        if test.name in job.absorbers:
            _, absorbed = next(job.absorbers[test.name].pieces(whole, ()))
            if absorbed is None:
                continue
            probe, y = Fit(absorbed.design, np.eye(absorbed.n)), y.mapped(absorbed.y)  # without any singletons
        # A singular covariance, as when some errors are zero, leaves some tests with no exact rate.
        with np.errstate(all="ignore"), contextlib.suppress(Undefined, np.linalg.LinAlgError):
            rates[j] = test.entry.exact_power(probe, y, alphas, **test.options)
    return rates
