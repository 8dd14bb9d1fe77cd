"""The two ways to a p-value that simulate a test's null: Barnard's Monte Carlo test, and the warp-speed method."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.outcome import Outcome
from sim.diagnostics.plumbing.protocol import Streams
from sim.nulls.simulated import BATCH_VALUES, Errors, Normals, batch_shapes, least_tie, null_fit
from sim.regression.fit import Fit

# With more draws than this, factoring a random X once for them all saves more than batching would.
_FEW_DRAWS = 20


@dataclass(frozen=True)
class Defined:
    """The replications in which a test is defined, among those in a batch whose regressors have the same rank."""

    fit: Fit  # all the replications of that rank
    outcome: Outcome  # the test's outcome on `fit`
    among: Array  # the indices in `fit` of the replications in which the test is defined
    positions: Array  # their indices in the whole batch, which key their random streams

    @property
    def samples(self) -> Fit:
        """The regressions of only those replications in which the test is defined."""
        return self.fit if len(self.among) == len(self.fit) else self.fit.subset(self.among)


@dataclass(frozen=True)
class SimulatedNull:
    """A test's simulated null distribution: how to score a draw, the class of errors, and the random streams."""

    extremeness: Callable[[Fit], Array]
    errors: Errors
    streams: Streams
    null_response: Callable[[Array], Array] | None = None  # makes y from the draws, in place of the fitted model

    def scores(self, samples: Fit, z: Array) -> Array:
        """Simulate null samples from the standard normal draws `z`, and return how extreme the test finds each.

        The rows of `z` are divided equally among `samples`, in order.
        """
        if self.null_response:
            design = samples.design.subset(np.arange(len(samples)).repeat(len(z) // len(samples)))
            return self.extremeness(Fit(design, self.null_response(z)))
        return self.extremeness(null_fit(samples, self.errors, Normals(z)))


def _samples_per_batch(fit: Fit, draws: int) -> int:
    """The number of samples whose null draws are simulated together in one batch."""
    x_varies_by_sample = len(fit.design.x) > 1 and fit.design.rebuild is None
    if x_varies_by_sample and draws > _FEW_DRAWS:
        return 1
    return max(1, BATCH_VALUES // (fit.n * draws * max(1, fit.k**2 // 25)))


def barnard_p_values(defined: Defined, null: SimulatedNull, draws: int) -> Array:
    """Each sample's Monte Carlo p-value, (count + 1) / (draws + 1), from draws on its own regressors."""
    fit, observed = defined.samples, defined.outcome.extremeness[defined.among]
    p_values, step = np.empty(len(fit)), _samples_per_batch(fit, draws)
    for start in range(0, len(fit), step):
        piece = slice(start, start + step)
        samples, generators = fit.subset(piece), [null.streams(int(position)) for position in defined.positions[piece]]
        if len(samples) == 1:
            batches = map(generators[0].standard_normal, batch_shapes(draws, fit.n))
            scores = [null.scores(samples, z) for z in batches]
        else:
            scores = [null.scores(samples, np.concatenate([rng.standard_normal((draws, fit.n)) for rng in generators]))]
        null_scores = np.concatenate(scores).reshape(len(samples), draws)
        # Undefined draws are left out.
        extreme = null_scores >= least_tie(observed[piece])[:, None]
        p_values[piece] = (1 + extreme.sum(axis=1)) / (1 + (~np.isnan(null_scores)).sum(axis=1))
    return p_values


def warp_scores(defined: Defined, null: SimulatedNull) -> tuple[Array, Array]:
    """The scores for the warp-speed method: how extreme each sample is, and how extreme its one null draw is.

    A test that has its own bootstrap supplies the draw. For any other it is simulated here.
    """
    outcome, observed = defined.outcome, defined.outcome.extremeness[defined.among]
    if outcome.bootstrap_draw is not None:
        return observed, Outcome(outcome.bootstrap_draw, None, outcome.tail).extremeness[defined.among]
    z = null.streams(0).standard_normal((defined.positions[-1] + 1, defined.fit.n))
    return observed, null.scores(defined.samples, z[defined.positions])
