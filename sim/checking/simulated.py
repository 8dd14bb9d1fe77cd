"""Monte Carlo p-values on the user's own regressors, singly and adjusted for the whole battery."""

from collections.abc import Callable, Sequence

import numpy as np

from sim.dgp.streams import stream
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.nulls.simulated import monte_carlo_p_values, normal_batches, null_fit
from sim.regression.fit import Fit


def default_draws(n: int) -> int:
    """One less than a round number, so that the usual levels can be met exactly."""
    for most_rows, draws in [(100, 9999), (1000, 1999), (20_000, 999), (200_000, 499)]:
        if n <= most_rows:
            return draws
    return 199


def null_scores(
    fit: Fit, tests: Sequence[ConfiguredTest], draws: int, seed: int, advanced: Callable[[int], None] | None = None
) -> np.ndarray:
    """Each test's extremeness, (tests, 1 + draws): in the sample, and then in samples simulated under its null."""
    scores = [[test.extremeness(fit) for test in tests]]
    for z in normal_batches(stream(seed, "check"), draws, fit.n):
        fits = {errors: null_fit(fit, errors, z) for errors in {test.entry.errors for test in tests}}
        scores.append([test.extremeness(fits[test.entry.errors]) for test in tests])
        if advanced:
            advanced(len(z))
    return np.concatenate(scores, axis=1)


def _ranked(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each sample's p-value among all of them, and how far out its score lies. Both are NaN if it is undefined."""
    middle, high = np.nanquantile(scores, [0.5, 0.95])
    return monte_carlo_p_values(scores), (scores - middle) / (high - middle or 1)


def p_values(scores: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sample's Monte Carlo p-values, and Westfall and Young's step-down minimum p adjustment of them.

    The sample is ranked among the draws just as each draw is, which makes both exact when they share one
    distribution. Every test has a most extreme draw, so minima tie; the tie goes to the score further out.
    """
    ranks, distances = np.array([_ranked(own) for own in scores]).transpose(1, 0, 2)
    keys = np.nan_to_num(ranks - np.arctan(distances) / (4 * scores.shape[1] ** 2), nan=2.0)
    order = np.argsort(keys[:, 0], kind="stable")
    least_of_the_rest = np.minimum.accumulate(keys[order[::-1]], axis=0)[::-1]
    stepped = (least_of_the_rest <= keys[order, :1]).mean(axis=1)
    adjusted = np.empty(len(scores))
    adjusted[order] = np.maximum.accumulate(np.maximum(stepped, ranks[order, 0]))
    return ranks[:, 0], adjusted


def critical_score(scores: np.ndarray, alpha: float) -> float:
    """The simulated score that a sample must exceed to have a p-value of at most alpha."""
    draws = np.sort(scores[1:][~np.isnan(scores[1:])])[::-1]
    allowed = int(alpha * (len(draws) + 1) + 1e-9)
    return float(draws[allowed - 1]) if allowed else np.inf
