"""Reads a study, and tries its users' functions once, since only a call shows whether one returns an estimate."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from sim.diagnostics.plumbing.protocol import with_parts
from sim.engine.job import Job
from sim.study.checks_on_tests import refuse_result_column_names
from sim.study.own_code.user_test import UserTest
from sim.study.study import Study, read_study

_CELLS_TRIED, _REPLICATIONS_TRIED = 3, 10


def _returns_estimates(test: UserTest, study: Study) -> bool:
    """Whether the function returns `estimate` and `se` in the first of a few replications in which it does not fail."""
    for cell in study.cells[:: max(1, len(study.cells) // _CELLS_TRIED)]:
        job = Job(cell, [test.on_trial()], study.seed, {})
        for replication in range(_REPLICATIONS_TRIED):
            draws = job.draws(replication, replication + 1)
            if not draws.reasons:
                return bool(~np.isnan(draws.extras["estimate"][0, 0]))
    return False


def prepared_study(config: dict[str, Any], folders: Sequence[Path]) -> Study:
    """Check a composed config and build its `Study`, in which each user's test knows whether it has estimates."""
    study = read_study(config, folders)
    tests = with_parts(study.tests)
    for test in (test for test in tests if isinstance(test, UserTest)):
        with threadpool_limits(1):
            test.returns_estimates = _returns_estimates(test, study)
    refuse_result_column_names(tests, [name for scenario in study.scenarios.values() for name in scenario.grid])
    return study
