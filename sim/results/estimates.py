"""How well a coefficient is estimated: the measures of Morris, White and Crowther (2019), with their errors."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sim.results.manifest import Estimand, Manifest
from sim.results.parts import Parts
from sim.results.quantiles import cell_quantiles
from sim.results.summary import LEFT_OUT, keyed_table
from sim.results.tally import Z_95, rejection_limits
from sim.stored_columns import ESTIMATE_FIELDS

MEASURES = ("bias", "empirical_se", "mean_se", "rmse", "coverage", "interval_length", "average_se", "median_bias")
_KINDS: dict[str, type] = {"test": str, "alpha": float, "replications": int, "failed": int, "true_value": float}
_KINDS |= {name: float for measure in MEASURES for name in (measure, f"{measure}_mcse")}
# Names that a grid parameter may not take in a study with estimates.
ESTIMATE_COLUMNS = {*ESTIMATE_FIELDS, *_KINDS}
# Sums are taken over this many replications at a time, so that they do not depend on how a cell is cut into files.
_CHUNK = 4096


class _Moments:
    """Running means and sums of squared deviations of several series."""

    def __init__(self, series: int) -> None:
        self.count, self.mean, self.squares = 0, np.zeros(series), np.zeros(series)

    def add(self, values: np.ndarray) -> None:
        """Update the moments with further observations, shaped (series, observations)."""
        added = values.shape[1]
        if added == 0:
            return
        mean = values.mean(axis=1)
        shift, total = mean - self.mean, self.count + added
        self.squares += np.square(values - mean[:, None]).sum(axis=1) + shift**2 * self.count * added / total
        self.mean += shift * added / total
        self.count = total


def _chunks(parts: Parts, cell: int, tests: Sequence[int], failed: np.ndarray) -> Iterator[np.ndarray]:
    """Yield a cell's estimates, standard errors, df and p-values in chunks, each shaped (4, replications, tests).

    Each test's failures are counted into `failed`.
    """
    waiting = np.empty((4, 0, len(tests)))
    for draws in parts.draws(cell):
        failed += (draws.reason[:, tests] >= 0).sum(axis=0)
        columns = [*(draws.extras[name] for name in ESTIMATE_FIELDS), draws.p_value]
        new = np.stack([column[:, tests] for column in columns])
        waiting = np.concatenate([waiting, new], axis=1)
        while waiting.shape[1] >= _CHUNK:
            yield waiting[:, :_CHUNK]
            waiting = waiting[:, _CHUNK:]
    yield waiting


def _series(values: np.ndarray, estimand: Estimand, alphas: np.ndarray) -> np.ndarray:
    """The quantities whose means measure an estimator, as rows, with a column for each replication that did not fail.

    The rows are the estimation error, its square and the variance estimate; then whether each level's interval covers
    the true value; then each level's interval length; and last the standard error.
    """
    from scipy import special  # slow to import, and most studies estimate nothing

    estimate, se, df, p_value = values[:, ~np.isnan(values[0])]
    error = estimate - estimand.truth
    distinct, which = np.unique(df, return_inverse=True)
    half_width = -special.stdtrit(distinct, alphas[:, None] / 2)[:, which] * se
    # A bootstrap has no df. Its interval is the values that its test does not reject.
    by_bootstrap = p_value > rejection_limits(alphas)[:, None] if estimand.is_tested else np.nan
    covered = np.where(np.isnan(df), by_bootstrap, np.abs(error) <= half_width)
    return np.ascontiguousarray(np.vstack([error, error**2, se**2, covered, 2 * half_width, se]))


def _measures(moments: _Moments, levels: int) -> dict[str, Any]:
    """Bias, coverage and the other `MEASURES`, with their Monte Carlo errors, from the moments of `_series`."""
    count = moments.count or np.nan
    mean = moments.mean if moments.count else np.full(len(moments.mean), np.nan)
    sd = np.sqrt(moments.squares / (count - 1))
    error_of_mean = sd / np.sqrt(count)
    rmse, mean_se, coverage = np.sqrt(mean[1]), np.sqrt(mean[2]), mean[3 : 3 + levels].clip(0, 1)
    return {
        "bias": mean[0],
        "bias_mcse": error_of_mean[0],
        "empirical_se": sd[0],
        "empirical_se_mcse": sd[0] / np.sqrt(2 * (count - 1)),
        "mean_se": mean_se,
        "mean_se_mcse": error_of_mean[2] / (2 * mean_se),
        "rmse": rmse,
        "rmse_mcse": error_of_mean[1] / (2 * rmse),
        "coverage": coverage,
        "coverage_mcse": np.sqrt(coverage * (1 - coverage) / count),
        "interval_length": mean[3 + levels : -1],
        "interval_length_mcse": error_of_mean[3 + levels : -1],
        "average_se": mean[-1],
        "average_se_mcse": error_of_mean[-1],
    }


def _cell_rows(parts: Parts, cell: int) -> Iterator[dict[str, Any]]:
    """Yield a cell's columns for each test with an estimate. A column has a value for each level, or one for all."""
    manifest, alphas = parts.manifest, np.array(parts.manifest.alphas)
    estimands = {name: by_cell[cell] for name, by_cell in manifest.estimands.items()}
    moments = {name: _Moments(4 + 2 * len(alphas)) for name in estimands}
    tests = [manifest.test_names.index(name) for name in estimands]
    failed = np.zeros(len(tests), np.int64)
    for chunk in _chunks(parts, cell, tests, failed):
        for j, (name, estimand) in enumerate(estimands.items()):
            moments[name].add(_series(chunk[:, :, j], estimand, alphas))
    medians = cell_quantiles(parts, cell, lambda draws: draws.extras["estimate"][:, tests], np.array([0.5]))[:, :, 0]
    for (name, estimand), count, (median, low, high) in zip(estimands.items(), failed, medians, strict=True):
        row = {
            "test": name,
            "alpha": alphas,
            "replications": parts.count(cell),
            "failed": count,
            "true_value": estimand.truth,
        }
        row[LEFT_OUT] = parts.count(cell) - count - moments[name].count
        row |= {"median_bias": median - estimand.truth, "median_bias_mcse": (high - low) / (2 * Z_95)}
        yield row | _measures(moments[name], len(alphas))


def notes_on_moments(manifest: Manifest) -> list[str]:
    """A sentence on the estimators that have no mean in some cell, and one on those that have no variance."""
    fewest = {name: min(estimand.moments for estimand in cells) for name, cells in manifest.estimands.items()}
    lacks = [
        "no spare instrument, 2SLS has no mean: read median_bias, not bias or rmse",
        "one spare instrument, 2SLS has no variance: rmse and empirical_se never settle",
    ]
    groups = [[name for name in fewest if fewest[name] == moments] for moments in (0, 1)]
    return [f"With {words} ({', '.join(names)})." for words, names in zip(lacks, groups, strict=True) if names]


def _kinds(manifest: Manifest) -> dict[str, type]:
    """The type of each column of a study's estimates, after its cells' keys."""
    return _KINDS | ({LEFT_OUT: int} if manifest.has_procedures else {})


def no_estimates(manifest: Manifest) -> pa.Table:
    """An empty table of estimates, with the columns that the manifest's study would have."""
    return keyed_table(manifest, [], {name: [] for name in _kinds(manifest)}, _kinds(manifest))


def summarise_estimates(parts: Parts) -> pa.Table:
    """The table of bias, RMSE, coverage and so on, with a row for each cell, test with an estimate, and level."""
    levels, cells = len(parts.manifest.alphas), []
    columns: dict[str, list[Any]] = {name: [] for name in _kinds(parts.manifest)}
    with np.errstate(all="ignore"):
        for cell in (cell for cell in parts.files if parts.count(cell)):
            for rows in _cell_rows(parts, cell):
                cells += [cell] * levels
                for name, column in columns.items():
                    column += np.broadcast_to(rows[name], levels).tolist()
    return keyed_table(parts.manifest, cells, columns, _kinds(parts.manifest))
