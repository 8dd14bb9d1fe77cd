"""Null samples for a batch of regressions, scored by a test, for Barnard's p-values."""

from collections.abc import Callable

import numpy as np

from sim.compiled.kernels import Array
from sim.nulls.simulated import BATCH_VALUES, Errors, least_tie, normal_batches, null_fit
from sim.regression.fit import Fit

# The random stream of each replication in a batch, by its position there.
Streams = Callable[[int], np.random.Generator]
Score = Callable[[Fit], Array]
# With more draws than this, factoring a random X once for them all saves more than batching would.
_FEW_DRAWS = 20


def _samples_together(fit: Fit, draws: int) -> int:
    has_its_own_x = len(fit.design.x) > 1 and fit.design.rebuild is None
    if has_its_own_x and draws > _FEW_DRAWS:
        return 1
    return max(1, BATCH_VALUES // (fit.n * draws * max(1, fit.k**2 // 25)))


def barnard_p_values(
    fit: Fit, positions: Array, observed: Array, score: Score, errors: Errors, draws: int, streams: Streams
) -> Array:
    """For a batch of one rank, whose replications have those `positions` among the streams."""
    p_values, step = np.empty(len(fit)), _samples_together(fit, draws)
    for start in range(0, len(fit), step):
        own = slice(start, start + step)
        samples, generators = fit.subset(own), [streams(int(position)) for position in positions[own]]
        if len(samples) == 1:
            scores = [score(null_fit(samples, errors, z)) for z in normal_batches(generators[0], draws, fit.n)]
        else:
            z = np.concatenate([generator.standard_normal((draws, fit.n)) for generator in generators])
            scores = [score(null_fit(samples, errors, z))]
        drawn = np.concatenate(scores).reshape(len(samples), draws)
        # Undefined draws are left out.
        extreme = drawn >= least_tie(observed[own])[:, None]
        p_values[own] = (1 + extreme.sum(axis=1)) / (1 + (~np.isnan(drawn)).sum(axis=1))
    return p_values
