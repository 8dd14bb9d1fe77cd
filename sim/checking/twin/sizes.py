"""How often each method misses the truth on a twin, by simulation that goes on only while the answer is in doubt."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from sim.checking.inference.methods import Methods
from sim.checking.inference.sizes import Size
from sim.checking.model.settings import RECURSIVE
from sim.checking.threads import in_threads
from sim.checking.twin.twin import Twin
from sim.compiled.kernels import Array
from sim.dgp.streams import Stream, stream
from sim.regression.fit import Fit

# A coefficient's column of X, and a method's name.
Pair = tuple[int, str]
# Given each pair's size so far and a number of further samples, the pairs that are to be simulated on those.
GoingOn = Callable[[dict[Pair, Size], int], Iterable[Pair]]

_FIRST_SAMPLES, _MOST_SAMPLES = 400, 12_800
_FEWEST_SAMPLES = 100
# Budgets in simulated values of y, where X is fixed. Each column of a new X counts as much again.
_FIRST_VALUES, _MOST_VALUES = 40_000_000, 20_000_000
_BATCH_VALUES = 200_000
_PARTS_OF_A_LONE_BATCH, _MANY_PAIRS = 4, 10
# The grid bootstrap draws whole series for each sample, so it has a budget of its own.
_MOST_RECURSIVE_VALUES = 60_000_000


@dataclass
class Measured:
    """What a twin has shown so far: each method's misses and trials, and each coefficient's errors of estimation."""

    twin: Twin
    counts: dict[Pair, Array] = field(default_factory=dict)
    errors: dict[int, list[Array]] = field(default_factory=dict)

    @property
    def sizes(self) -> dict[Pair, Size]:
        """Each method's size, wherever it gave an interval in some sample."""
        rates = {pair: (missed / tried, tried) for pair, (missed, tried) in self.counts.items() if tried}
        return {
            pair: Size(float(p), float(np.sqrt(max(p * (1 - p), 1 / tried) / tried)))
            for pair, (p, tried) in rates.items()
        }

    def bias(self, column: int) -> float:
        return float(np.nanmean(np.concatenate(self.errors[column])))


def _recursive_p_values(methods: Methods, twin: Twin, fit: Fit, column: int, rng: Stream) -> Array:
    """The grid bootstrap's p-value for the true coefficient in each sample, from the fewest draws that can reject."""
    bootstrap, lagged = methods.grid_bootstrap(column), methods.lag_columns
    if twin.regressors:
        exogenous = fit.design.changed(x=np.delete(fit.design.x, lagged, axis=1))
        bootstrap = replace(bootstrap, model=replace(bootstrap.model, exogenous=exogenous))
    draws = int(np.ceil(2 / methods.regression.settings.alpha - 1e-9)) - 1
    return bootstrap.p_values(fit.design.x[:, lagged], fit.y, twin.truth[column], draws, rng)


def _simulate(methods: Methods, measured: Measured, pairs: list[Pair], start: int, stop: int) -> None:
    """Apply the methods of those `pairs` to the twin's samples from `start` to `stop`, and count their misses."""
    twin, alpha, (_, k, n) = measured.twin, methods.regression.settings.alpha, methods.fit.design.x.shape
    tests = {pair: methods.t_test(*pair, twin.truth[pair[0]]) for pair in pairs if pair[1] != RECURSIVE}
    step = max(1, _BATCH_VALUES // (n * (1 + k // 4 if twin.columns else 1)))
    firsts = range(start, stop, step)
    # Threads share out a lone batch by its pairs. The grid bootstraps draw on one stream, so they stay together.
    parts = _PARTS_OF_A_LONE_BATCH if len(firsts) == 1 and len(tests) > _MANY_PAIRS else 1
    shares = [[pair for pair in pairs if part == (pair[0] % parts if pair in tests else 0)] for part in range(parts)]

    def p_values_and_errors(task: tuple[int, list[Pair]]) -> tuple[dict[Pair, Array], dict[int, Array]]:
        first, share = task
        rng, p_values, errors = stream(twin.design.seed, "twin", twin.issue, twin.only_for, first), {}, {}
        fit = twin.samples(rng, min(step, stop - first))
        for pair in share if len(fit) else ():
            if pair in tests:
                values = tests[pair].apply(fit, np.random.default_rng)
                p_values[pair] = values.p_value
                if pair[1] == "classical" or (start == 0 and pair[0] not in errors):  # any method has the estimate
                    errors[pair[0]] = values.extras["estimate"] - twin.truth[pair[0]]
            else:
                p_values[pair] = _recursive_p_values(methods, twin, fit, pair[0], rng)
        return p_values, errors

    for p_values, errors in in_threads(p_values_and_errors, product(firsts, shares), n):
        for pair, of_pair in p_values.items():
            counts = np.array([np.count_nonzero(of_pair <= alpha + 1e-12), np.count_nonzero(~np.isnan(of_pair))])
            measured.counts[pair] = measured.counts.get(pair, 0) + counts
        for column, of_column in errors.items():
            measured.errors.setdefault(column, []).append(of_column)


def _values_in_a_sample(twin: Twin) -> int:
    _, k, n = twin.design.x.shape
    return n * (1 + k if twin.columns else 1)


def first_samples(twin: Twin) -> int:
    """The number of a twin's samples that every method is applied to."""
    return int(np.clip(_FIRST_VALUES // _values_in_a_sample(twin), _FEWEST_SAMPLES, _FIRST_SAMPLES))


def measure(methods: Methods, twin: Twin, pairs: list[Pair], going_on: GoingOn) -> Measured:
    """Simulate the `pairs` on a twin, and then twice as many samples again and again for those that are in doubt."""
    measured, done = Measured(twin), first_samples(twin)
    _simulate(methods, measured, pairs, 0, done)
    while 2 * done <= min(_MOST_SAMPLES, _MOST_VALUES // _values_in_a_sample(twin)):
        can_recurse = 2 * done * methods.fit.n * 2 / methods.regression.settings.alpha <= _MOST_RECURSIVE_VALUES
        if not (doubtful := [pair for pair in going_on(measured.sizes, done) if pair[1] != RECURSIVE or can_recurse]):
            break
        _simulate(methods, measured, doubtful, done, 2 * done)
        done *= 2
    return measured
