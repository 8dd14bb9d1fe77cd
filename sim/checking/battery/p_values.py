"""Monte Carlo p-values on the user's own regressors, singly and adjusted for the whole battery."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sim.checking.threads import in_threads
from sim.dgp.streams import stream
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.nulls.models import IndependentErrors, NullModel
from sim.nulls.simulated import monte_carlo_p_values, normal_batches
from sim.regression.fit import Fit


@dataclass(frozen=True)
class Trial:
    """A test, and the null that it is judged against."""

    test: ConfiguredTest
    null: NullModel

    def __hash__(self) -> int:
        return hash((self.test.name, self.null))


def under_own_nulls(fit: Fit, tests: Sequence[ConfiguredTest]) -> list[Trial]:
    return [Trial(test, IndependentErrors(fit, test.entry.errors)) for test in tests]


def null_scores(
    trials: Sequence[Trial], draws: int, seed: int, advanced: Callable[[int], None] | None = None
) -> np.ndarray:
    """Each test's extremeness, (trials, 1 + draws): in the sample, and then in samples simulated under its null."""
    distinct = list(dict.fromkeys(trials))
    if not distinct:
        return np.empty((0, 1 + draws))
    n = distinct[0].null.fit.n

    def scored(z: np.ndarray) -> np.ndarray:
        batch = np.empty((len(distinct), len(z)))
        for null in dict.fromkeys(trial.null for trial in distinct):
            fit = null.draw(z)
            for j, trial in enumerate(distinct):
                if trial.null == null:
                    batch[j] = trial.test.extremeness(fit)
        return batch

    # The sample comes first, and leaves all that depends on X alone ready for the threads.
    scores = [np.array([trial.test.extremeness(trial.null.fit) for trial in distinct])]
    for batch in in_threads(scored, normal_batches(stream(seed, "check"), draws, n), n):
        scores.append(batch)
        if advanced:
            advanced(batch.shape[1])
    return np.concatenate(scores, axis=1)[[distinct.index(trial) for trial in trials]]


def _ranked(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's p-value among all of them, and how far out its score lies. Both are NaN if it is undefined."""
    middle, high = np.nanquantile(scores, [0.5, 0.95])
    return monte_carlo_p_values(scores), (scores - middle) / (high - middle or 1)


def _ranked_tests(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each test's p-values, and what breaks their ties: every test has a most extreme draw, so minima tie."""
    ranks, distances = np.array([_ranked(own) for own in scores]).transpose(1, 0, 2)
    return ranks, -np.arctan(distances) / (4 * scores.shape[1] ** 2)


def _stepped_down(ranks: np.ndarray, nudges: np.ndarray) -> np.ndarray:
    keys = np.nan_to_num(ranks + nudges, nan=2.0)
    order = np.argsort(keys[:, 0], kind="stable")
    least_of_the_rest = np.minimum.accumulate(keys[order[::-1]], axis=0)[::-1]
    stepped = (least_of_the_rest <= keys[order, :1]).mean(axis=1)
    adjusted = np.empty(len(ranks))
    adjusted[order] = np.maximum.accumulate(np.maximum(stepped, ranks[order, 0]))
    return adjusted


def p_values(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sample's Monte Carlo p-values, and Westfall and Young's step-down minimum p adjustment of them.

    The sample is ranked among the draws just as each draw is, which makes both exact when they share one
    distribution. A tie goes to the score further out.
    """
    ranks, nudges = _ranked_tests(scores)
    return ranks[:, 0], _stepped_down(ranks, nudges)


def p_values_of_groups(scores: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each test's p-value; and each group's, by its least, adjusted so that all groups weigh the same."""
    ranks, nudges = _ranked_tests(scores)
    keys = np.nan_to_num(ranks + nudges, nan=2.0)
    members = [groups == group for group in range(groups.max() + 1)]
    of_groups = np.array([monte_carlo_p_values(-keys[own].min(axis=0)) for own in members])
    return ranks[:, 0], _stepped_down(of_groups, np.array([np.nan_to_num(nudges[own]).min(axis=0) for own in members]))


def critical_score(scores: np.ndarray, alpha: float) -> float:
    """The simulated score that a sample must exceed to have a p-value of at most alpha."""
    draws = np.sort(scores[1:][~np.isnan(scores[1:])])[::-1]
    allowed = int(alpha * (len(draws) + 1) + 1e-9)
    return float(draws[allowed - 1]) if allowed else np.inf
