"""Quantiles of stored values, with distribution-free intervals. Files are streamed, so few values are held at once."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from sim import validation
from sim.errors import UserError
from sim.results.parts import Draws, Parts
from sim.results.size_correction import pilot_size
from sim.results.sketch import EVERYWHERE, ScoreCounts, Sketch, Windows, edges_near
from sim.results.summary import keyed_table

_KINDS: dict[str, type] = {"test": str} | dict.fromkeys(("probability", "quantile", "low", "high"), float)
_MOST_PROBABILITIES = 10_000
# A window reaches this many standard deviations to each side of a pilot's quantile.
_MARGIN = 6.0


def _sketch(columns: Iterable[np.ndarray], windows: Windows) -> Sketch:
    return Sketch.merged(Sketch(windows, list(map(ScoreCounts.of, part.T, windows))) for part in columns)


def _ranks(count: int, probabilities: np.ndarray) -> np.ndarray:
    """The ranks, from 1, on either side of each quantile and at the ends of its 95% interval: (4, probabilities)."""
    from scipy import special  # slow to import

    place = 1 + (count - 1) * probabilities
    # The number of values below a quantile is binomial.
    low, high = (np.ceil(special.bdtrik(tail, count, probabilities)) for tail in (0.025, 0.975))
    low = np.where(special.bdtr(0, count, probabilities) > 0.025, 0, low)
    return np.array([np.floor(place), np.ceil(place), low, np.where(np.isnan(high), 0, high) + 1])


def cell_quantiles(
    parts: Parts, cell: int, values_of: Callable[[Draws], np.ndarray], probabilities: np.ndarray
) -> np.ndarray:
    """Each column's quantiles in a cell, with their 95% limits, shaped (columns, 3, probabilities).

    `values_of` picks the columns from a part. NaN is left out. A limit that the sample is too small for is infinite.
    """
    count, pilot, seen = parts.count(cell), [], 0
    for draws in parts.draws(cell):
        pilot.append(values_of(draws))
        if (seen := seen + len(pilot[-1])) >= pilot_size(count):
            break
    first = sketch = _sketch(pilot, [EVERYWHERE] * pilot[0].shape[1])
    margin, found = _MARGIN, np.full((len(first.tests), 3, len(probabilities)), np.nan)
    while True:
        if seen < count:
            windows = [edges_near(counts, probabilities, margin) for counts in first.tests]
            sketch = _sketch(map(values_of, parts.draws(cell)), windows)
        is_exact = True
        for column, counts in enumerate(sketch.tests):
            if counts.total:
                ranks = _ranks(counts.total, probabilities)
                below, above, low, high = values = counts.order_statistics(ranks)
                is_exact &= sketch.is_exact_at(column, values[np.isfinite(values)]) and (
                    np.isfinite(values).all() or sketch.windows[column][-1] == np.inf
                )
                between = np.where(
                    below == above, below, below + ((counts.total - 1) * probabilities % 1) * (above - below)
                )
                found[column] = (
                    between,
                    np.where(ranks[2] < 1, -np.inf, low),
                    np.where(ranks[3] > counts.total, np.inf, high),
                )
        if is_exact:
            return found
        margin *= 4


def quantile_table(parts: Parts, probabilities: Sequence[float] | float) -> pa.Table:
    """The table of each test statistic's quantiles in each cell that has replications."""
    given = validation.distinct(
        validation.plain(probabilities), "probabilities", validation.probability, _MOST_PROBABILITIES
    )
    for name in (name for name in parts.manifest.grid if name in _KINDS):
        raise UserError(f"The grid parameter {name} has the name of a column of quantiles. Rename it: {name}_1.")
    names, cells = parts.manifest.test_names, [cell for cell in parts.files if parts.count(cell)]
    with np.errstate(invalid="ignore"):
        found = np.array(
            [cell_quantiles(parts, cell, lambda draws: draws.statistic, np.array(given)) for cell in cells]
        )
    found = found.reshape(len(cells), len(names), 3, len(given))
    columns: dict[str, Any] = {name: found[:, :, j].ravel() for j, name in enumerate(("quantile", "low", "high"))}
    columns |= {
        "test": np.repeat(names, len(given)).tolist() * len(cells),
        "probability": given * (len(names) * len(cells)),
    }
    return keyed_table(parts.manifest, np.repeat(cells, len(names) * len(given)).tolist(), columns, _KINDS)
