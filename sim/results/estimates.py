"""How well a coefficient is estimated: the measures of Morris, White and Crowther (2019), with their errors."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sim.results.manifest import Estimand, Manifest
from sim.results.parts import Parts
from sim.results.summary import keyed_table
from sim.results.tally import rejection_limits
from sim.stored_columns import ESTIMATE_FIELDS

MEASURES = ("bias", "empirical_se", "mean_se", "rmse", "coverage", "interval_length", "average_se")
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


def _chunks(parts: Parts, cell: int, tests: Sequence[int]) -> Iterator[np.ndarray]:
    """Yield a cell's estimates, standard errors, df and p-values in chunks, each shaped (4, replications, tests)."""
    waiting = np.empty((4, 0, len(tests)))
    for draws in parts.draws(cell):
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
    if not np.isnan(distinct).any():
        covered = np.abs(error) <= half_width
    elif estimand.is_tested:  # a bootstrap's interval is the values that its test does not reject
        covered = p_value > rejection_limits(alphas)[:, None]
    else:
        covered = np.full(half_width.shape, np.nan)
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
    for chunk in _chunks(parts, cell, [manifest.test_names.index(name) for name in estimands]):
        for j, (name, estimand) in enumerate(estimands.items()):
            moments[name].add(_series(chunk[:, :, j], estimand, alphas))
    for name, estimand in estimands.items():
        counts = {"replications": parts.count(cell), "failed": parts.count(cell) - moments[name].count}
        yield (
            {"test": name, "alpha": alphas, "true_value": estimand.truth}
            | counts
            | _measures(moments[name], len(alphas))
        )


def no_estimates(manifest: Manifest) -> pa.Table:
    """An empty table of estimates, with the columns that the manifest's study would have."""
    return keyed_table(manifest, [], {name: [] for name in _KINDS}, _KINDS)


def summarise_estimates(parts: Parts) -> pa.Table:
    """The table of bias, RMSE, coverage and so on, with a row for each cell, test with an estimate, and level."""
    levels, cells = len(parts.manifest.alphas), []
    columns: dict[str, list[Any]] = {name: [] for name in _KINDS}
    with np.errstate(all="ignore"):
        for cell in (cell for cell in parts.files if parts.count(cell)):
            for rows in _cell_rows(parts, cell):
                cells += [cell] * levels
                for name, values in rows.items():
                    columns[name] += np.broadcast_to(values, levels).tolist()
    return keyed_table(parts.manifest, cells, columns, _KINDS)
