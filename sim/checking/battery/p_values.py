"""Monte Carlo p-values on the user's own regressors, singly and adjusted for the whole battery."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sim.checking.threads import in_threads
from sim.dgp.streams import Stream
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.nulls.models import IndependentErrors, NullModel
from sim.nulls.simulated import Normals, batch_shapes, monte_carlo_p_values
from sim.regression.fit import Fit

_FEWEST_BATCHES = 4  # so that threads can share even a few costly draws


@dataclass(frozen=True)
class Trial:
    """A test, paired with the null model from which its p-value is simulated."""

    test: ConfiguredTest
    null: NullModel

    def __hash__(self) -> int:
        return hash((self.test.name, self.null))


def under_own_nulls(fit: Fit, tests: Sequence[ConfiguredTest]) -> list[Trial]:
    """Pair each test with its default null model: independent errors, of the kind that the test declares."""
    return [Trial(test, IndependentErrors(fit, test.entry.errors)) for test in tests]


def null_scores(
    trials: Sequence[Trial], draws: int, rng: Stream, advanced: Callable[[int], None] | None = None
) -> np.ndarray:
    """Score how extreme each trial's statistic is in the user's sample, and in samples simulated under its null.

    The result has the shape (trials, 1 + draws), with the user's sample first. `advanced` is called with the number of
    draws in each finished batch.
    """
    distinct = list(dict.fromkeys(trials))
    if not distinct:
        return np.empty((0, 1 + draws))
    n = distinct[0].null.fit.n

    def score_batch(z: np.ndarray) -> np.ndarray:
        batch, normals = np.empty((len(distinct), len(z))), Normals(z)
        for null in dict.fromkeys(trial.null for trial in distinct):
            fit = null.draw(normals)
            for j, trial in enumerate(distinct):
                if trial.null == null:
                    batch[j] = trial.test.extremeness(fit)
        return batch

    # Scoring the user's sample first caches all that depends only on X, before the threads need it.
    scores = [np.array([trial.test.extremeness(trial.null.fit) for trial in distinct])]
    for batch in in_threads(score_batch, map(rng.normals, batch_shapes(draws, n, _FEWEST_BATCHES)), n):
        scores.append(batch)
        if advanced:
            advanced(batch.shape[1])
    return np.concatenate(scores, axis=1)[[distinct.index(trial) for trial in trials]]


def _ranks_and_distances(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """One test's p-value in each sample, ranked among them all, and each score's scaled distance from the median.

    Both are NaN where the score is undefined.
    """
    median, high = np.nanquantile(scores, [0.5, 0.95])
    return monte_carlo_p_values(scores), (scores - median) / (high - median or 1)


def _ranks_and_tie_breaks(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each test's p-value in each sample, and tiny amounts to add that break ties in favour of the score further out.

    Every test has a most extreme draw, so the least p-values of different tests would otherwise tie.
    """
    ranks, distances = np.array([_ranks_and_distances(test_scores) for test_scores in scores]).transpose(1, 0, 2)
    return ranks, -np.arctan(distances) / (4 * scores.shape[1] ** 2)


def _step_down(ranks: np.ndarray, tie_breaks: np.ndarray) -> np.ndarray:
    """Westfall and Young's step-down adjusted p-values of the user's sample.

    `ranks` has each test's p-value in each sample, with the user's in column 0.
    """
    keys = np.nan_to_num(ranks + tie_breaks, nan=2.0)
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
    ranks, tie_breaks = _ranks_and_tie_breaks(scores)
    return ranks[:, 0], _step_down(ranks, tie_breaks)


def p_values_of_groups(scores: np.ndarray, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sample's Monte Carlo p-value for each test, and an adjusted p-value for each group of tests.

    `groups` numbers each test's group from 0. A group's statistic is its least p-value, and the step-down adjustment
    weighs all groups the same.
    """
    ranks, tie_breaks = _ranks_and_tie_breaks(scores)
    keys = np.nan_to_num(ranks + tie_breaks, nan=2.0)
    members = [groups == group for group in range(groups.max() + 1)]
    group_ranks = np.array([monte_carlo_p_values(-keys[rows].min(axis=0)) for rows in members])
    group_tie_breaks = np.array([np.nan_to_num(tie_breaks[rows]).min(axis=0) for rows in members])
    return ranks[:, 0], _step_down(group_ranks, group_tie_breaks)


def critical_score(scores: np.ndarray, alpha: float) -> float:
    """The Monte Carlo critical value: the score that a sample must exceed to have a p-value of at most alpha."""
    draws = np.sort(scores[1:][~np.isnan(scores[1:])])[::-1]
    allowed = int(alpha * (len(draws) + 1) + 1e-9)
    return float(draws[allowed - 1]) if allowed else np.inf
