"""Responses simulated under a test's null hypothesis, on the regressors of one sample.

Every kind of error is made from the same normal draws, so tests with different nulls can be judged jointly.
"""

from typing import Literal

import numpy as np
from scipy import special

from sim.caching import cached_property, frozen, shared
from sim.compiled.kernels import Array
from sim.regression.fit import Fit
from sim.regression.orthogonal import combine

# The widest class of errors under which a test claims its level.
Errors = Literal["normal", "symmetric", "iid", "heteroscedastic"]
BATCH_VALUES = 100_000


def batch_shapes(draws: int, n: int, fewest: int = 1) -> list[tuple[int, int]]:
    """The shapes of the batches in which to draw `draws` rows of n: of about `BATCH_VALUES`, or else the `fewest`."""
    sharing_x = min(4, 8 * BATCH_VALUES // n)  # long rows come four at a time, for which X is fetched only once
    size = max(1, min(max(BATCH_VALUES // n, sharing_x), -(-draws // fewest)))
    return [(min(size, draws - start), n) for start in range(0, draws, size)]


class Normals:
    """Standard normal draws `z`, shaped (draws, n), with the signs and ranks that bootstraps make of them.

    Null models that are given the same draws share those.
    """

    def __init__(self, z: Array) -> None:
        self.z = z

    @cached_property
    def signs(self) -> Array:
        return np.sign(self.z)

    @cached_property
    def _uniform(self) -> Array:
        return special.ndtr(self.z)

    def _as_ranks(self, uniform: Array) -> Array:
        n = self.z.shape[1]
        return np.minimum((uniform * n).astype(np.int64), n - 1)

    @cached_property
    def ranks(self) -> Array:
        """Whole numbers, uniform from 0 to n - 1, that rise with z."""
        return self._as_ranks(self._uniform)

    @cached_property
    def ranks_of_sizes(self) -> Array:
        """Whole numbers, uniform from 0 to n - 1, that rise with |z|."""
        return self._as_ranks(np.abs(2 * self._uniform - 1))


def scaled_residuals(samples: Fit) -> Array:
    """The residuals divided by sqrt(1 - leverage), which gives them equal variances if the errors have."""
    return samples.residuals / np.sqrt(np.maximum(1 - samples.design.leverage, 1e-9))


class ResidualPool:
    """Each sample's residuals, prepared for a bootstrap that keeps the features of the class `errors`."""

    def __init__(self, residuals: Array, errors: Errors) -> None:
        self.errors, u = errors, residuals[:, None]
        values = u - u.mean(axis=-1, keepdims=True) if errors == "iid" else np.abs(u)
        self.values = frozen(values if errors == "heteroscedastic" else np.sort(values))

    def draw(self, normals: Normals) -> Array:
        """Turn normal draws into bootstrap errors, shaped (samples, draws, n). The samples share them out in order."""
        samples, _, n = self.values.shape
        shape, starts = (samples, -1, n), n * np.arange(samples)[:, None, None]
        if self.errors == "iid":
            return self.values.take(normals.ranks.reshape(shape) + starts)
        sizes = self.values
        if self.errors == "symmetric":
            sizes = sizes.take(normals.ranks_of_sizes.reshape(shape) + starts)
        return normals.signs.reshape(shape) * sizes


@shared
def _residual_pool(samples: Fit, errors: Errors) -> ResidualPool:
    return ResidualPool(scaled_residuals(samples), errors)


def _coefficients(samples: Fit) -> Array:
    """Each sample's OLS coefficients, with 0 for a column that is aliased."""
    design, columns = samples.design, np.argsort(~samples.design.kept, axis=1, kind="stable")[:, : samples.k]
    triangle = np.take_along_axis(samples.basis @ design.within.transpose(0, 2, 1), columns[:, None], axis=2)
    coefficients = np.zeros(design.kept.shape)
    np.put_along_axis(coefficients, columns, np.linalg.solve(triangle, samples.coordinates[..., None])[..., 0], axis=1)
    return coefficients


def null_fit(samples: Fit, errors: Errors, normals: Normals) -> Fit:
    """Simulate and fit samples under the null: each sample's fitted values plus new errors of the class `errors`.

    The rows of `normals` are divided equally among the samples, in order. Robust tests get errors that keep what they
    are robust to: each row's own residual with a random sign (a wild bootstrap), or residuals drawn with replacement.
    """
    if errors == "normal":
        z = normals.z.reshape(len(samples), -1, samples.n)
        return fit_with_errors(samples, np.sqrt(samples.ssr / samples.df)[:, None, None] * z)
    return fit_with_errors(samples, _residual_pool(samples, errors).draw(normals))


def fit_with_errors(samples: Fit, errors: Array) -> Fit:
    """Fit new responses, each made of a sample's fitted values plus one draw of `errors`, shaped (samples, draws, n).

    Where the model has lags of y, they are rebuilt in each draw.
    """
    shape = (-1, samples.n)
    sample_of_draw = np.arange(len(samples)).repeat(errors.shape[1])
    design = samples.design if len(sample_of_draw) == len(samples) else samples.design.subset(sample_of_draw)
    if design.rebuild is None:
        return Fit(design, (samples.fitted[:, None] + errors).reshape(shape))
    coefficients = _coefficients(samples)
    if design.effects:  # the recursion takes them along with the errors
        errors = errors + (samples.fitted - combine(samples.design.x, coefficients))[:, None]
    with np.errstate(all="ignore"):
        x, y = design.rebuild(design.x, design.variables, coefficients[sample_of_draw], errors.reshape(shape))
    # A draw that explodes becomes a perfect fit, on which no test is defined.
    exploded = ~(np.isfinite(y).all(axis=1) & np.isfinite(x).all(axis=(1, 2)))
    x[exploded], y[exploded] = samples.design.x[sample_of_draw[exploded]], 0.0
    return Fit(design.changed(x=x), y)


def least_tie(scores: Array) -> Array:
    """The lowest value that counts as at least as extreme as each score, so that rounding cannot break a tie."""
    return scores - 1e-10 * np.abs(scores) - 1e-13


def monte_carlo_p_values(scores: Array) -> Array:
    """Each score's Monte Carlo p-value: the share of all the scores that are at least as large.

    For a sample and its null draws, that is Barnard's (count + 1) / (draws + 1). A score of NaN, where the test is
    undefined, is left out and has no p-value.
    """
    ordered = np.sort(scores[~np.isnan(scores)])
    below = np.searchsorted(ordered, least_tie(scores))
    return np.where(np.isnan(scores), np.nan, (len(ordered) - below) / len(ordered))
