"""The two ways to a p-value that simulate a test's null: Barnard's Monte Carlo test, and the warp-speed method."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.outcome import Outcome
from sim.diagnostics.plumbing.protocol import Streams
from sim.nulls.simulated import BATCH_VALUES, Errors, least_tie, normal_batches, null_fit
from sim.regression.fit import Fit

# With more draws than this, factoring a random X once for them all saves more than batching would.
_FEW_DRAWS = 20


@dataclass(frozen=True)
class Defined:
    """The replications in which a test is defined, among those of one rank in a batch."""

    fit: Fit  # all those of that rank
    outcome: Outcome  # of the test on `fit`
    among: Array  # the places in `fit` of those in which it is defined
    positions: Array  # their places in the whole batch, which key their random streams

    @property
    def samples(self) -> Fit:
        return self.fit if len(self.among) == len(self.fit) else self.fit.subset(self.among)


@dataclass(frozen=True)
class SimulatedNull:
    """How one test's null samples are drawn and scored."""

    extremeness: Callable[[Fit], Array]
    errors: Errors
    streams: Streams

    def scores(self, samples: Fit, z: Array) -> Array:
        """The extremeness of the null samples that the standard normal draws `z` make, shared out among `samples`."""
        return self.extremeness(null_fit(samples, self.errors, z))


def _samples_together(fit: Fit, draws: int) -> int:
    has_its_own_x = len(fit.design.x) > 1 and fit.design.rebuild is None
    if has_its_own_x and draws > _FEW_DRAWS:
        return 1
    return max(1, BATCH_VALUES // (fit.n * draws * max(1, fit.k**2 // 25)))


def barnard_p_values(defined: Defined, null: SimulatedNull, draws: int) -> Array:
    """Each sample's Monte Carlo p-value, (count + 1) / (draws + 1), from draws on its own regressors."""
    fit, observed = defined.samples, defined.outcome.extremeness[defined.among]
    p_values, step = np.empty(len(fit)), _samples_together(fit, draws)
    for start in range(0, len(fit), step):
        piece = slice(start, start + step)
        samples, generators = fit.subset(piece), [null.streams(int(position)) for position in defined.positions[piece]]
        if len(samples) == 1:
            scores = [null.scores(samples, z) for z in normal_batches(generators[0], draws, fit.n)]
        else:
            scores = [null.scores(samples, np.concatenate([rng.standard_normal((draws, fit.n)) for rng in generators]))]
        drawn = np.concatenate(scores).reshape(len(samples), draws)
        # Undefined draws are left out.
        extreme = drawn >= least_tie(observed[piece])[:, None]
        p_values[piece] = (1 + extreme.sum(axis=1)) / (1 + (~np.isnan(drawn)).sum(axis=1))
    return p_values


def warp_scores(defined: Defined, null: SimulatedNull) -> tuple[Array, Array]:
    """How extreme each sample is, and how extreme its one draw. A test with a bootstrap of its own has made that."""
    outcome, observed = defined.outcome, defined.outcome.extremeness[defined.among]
    if outcome.bootstrap_draw is not None:
        return observed, Outcome(outcome.bootstrap_draw, None, outcome.tail).extremeness[defined.among]
    z = null.streams(0).standard_normal((defined.positions[-1] + 1, defined.fit.n))
    return observed, null.scores(defined.samples, z[defined.positions])
