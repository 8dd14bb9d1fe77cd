"""The tables of rejection rates and of failures, made from the summaries of the stored parts."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from sim.results.manifest import Manifest
from sim.results.part_summaries import PartSummaries
from sim.results.parts import ARROW_TYPES, Parts
from sim.results.size_correction import SizeCorrection
from sim.results.tally import Z_95, Tally, standard_error, wilson_interval
from sim.results.warp import warp_rates

_RATES = ("rejection_rate", "mcse", "ci_low", "ci_high", "size_corrected_rate", "size_corrected_mcse", "exact_rate")
_SUMMARY = {"test": str, "alpha": float, "replications": int, "failed": int} | dict.fromkeys(_RATES, float)
_FAILURES = {"test": str, "reason": str, "failed": int, "first_replication": int}
LEFT_OUT = "left_out"  # a column only in a study with procedures
# Names that a grid parameter may not take.
COLUMNS = {"scenario", "n", "replication", "statistic", "p_value", "complete", *_SUMMARY, *_FAILURES}


def keyed_table(
    manifest: Manifest, cells: list[int], columns: Mapping[str, Any], kinds: Mapping[str, type]
) -> pa.Table:
    """A table of `columns`, typed by `kinds`, led by the keys of each row's cell, whose position is in `cells`."""
    arrays = {}
    for name, kind in {"scenario": str, **manifest.grid, "n": int}.items():
        values = [cell.keys.get(name) for cell in manifest.cells]
        by_cell = pa.array([None if value is None else kind(value) for value in values], ARROW_TYPES[kind])
        arrays[name] = by_cell.take(pa.array(cells, pa.int64()))
    arrays |= {name: pa.array(columns[name], ARROW_TYPES[kind], from_pandas=True) for name, kind in kinds.items()}
    return pa.table(arrays)


def _cell_columns(manifest: Manifest, tally: Tally) -> dict[str, Any]:
    """A cell's columns of the summary, each broadcastable to (tests, alphas). Corrected and exact rates are NaN."""
    tested = np.where(tally.tested > 0, tally.tested, np.nan)[:, None]
    rate = tally.rejected / tested
    low, high = wilson_interval(rate, tested)
    return dict.fromkeys(_RATES, np.nan) | {
        "test": np.array([test.name for test in manifest.tests], dtype=object)[:, None],
        "alpha": np.array(manifest.alphas),
        "replications": tally.replications,
        "failed": tally.failed[:, None],
        "rejection_rate": rate,
        "mcse": standard_error(rate, tested),
        "ci_low": low,
        "ci_high": high,
    }


def _fill_warp_rates(columns: dict[str, Any], parts: Parts, cell: int) -> None:
    """Put in a cell's `columns` the rates, standard errors and intervals of the tests with a warp-speed bootstrap."""
    tests, rate, error = warp_rates(parts, cell, parts.manifest.alphas)
    columns["rejection_rate"][tests], columns["mcse"][tests] = rate, error
    columns["ci_low"][tests], columns["ci_high"][tests] = ((rate + side * Z_95 * error).clip(0, 1) for side in (-1, 1))


def summarise(stored: PartSummaries, exact: Mapping[int, np.ndarray], *, complete: bool) -> tuple[pa.Table, pa.Table]:
    """The table of rejection rates and the table of failures, for the cells that have stored replications.

    `exact` has the exact rates, shaped (tests, alphas), of the cells with any.
    """
    parts, manifest = stored.parts, stored.manifest
    shape = (len(manifest.tests), len(manifest.alphas))
    tallies = {cell: stored.tally(cell) for cell in parts.files if parts.count(cell)}
    correction = SizeCorrection(parts, manifest.alphas, lru_cache(maxsize=1)(stored.sketch))
    columns: dict[str, list[Any]] = {name: [] for name in _SUMMARY}
    for cell, tally in tallies.items():
        new = _cell_columns(manifest, tally) | {"exact_rate": exact.get(cell, np.nan)}
        if manifest.warp_speed:
            _fill_warp_rates(new, parts, cell)
        baseline = manifest.cells[cell].baseline
        if baseline is not None and baseline in tallies:
            new["size_corrected_rate"], new["size_corrected_mcse"] = correction.rates(cell, baseline, tallies[baseline])
        for name, values in new.items():
            columns[name] += np.broadcast_to(values, shape).ravel().tolist()
    summary = keyed_table(manifest, np.repeat(list(tallies), np.prod(shape)).tolist(), columns, _SUMMARY)
    if manifest.has_procedures:
        is_procedure = [bool(test.parts) for test in manifest.tests]
        left_out = np.repeat([tally.left_out * is_procedure for tally in tallies.values()], shape[1]).tolist()
        summary = summary.add_column(summary.column_names.index("failed") + 1, LEFT_OUT, pa.array(left_out, pa.int64()))
    summary = summary.append_column("complete", pa.array([complete] * len(summary), pa.bool_()))
    return summary, _failures(manifest, tallies)


def _failures(manifest: Manifest, tallies: Mapping[int, Tally]) -> pa.Table:
    """The table of failures, with a row for each cell, test and reason."""
    rows = [
        (cell, test.name, reason, failure.count, failure.first)
        for cell, tally in tallies.items()
        for test, reasons in zip(manifest.tests, tally.failures, strict=True)
        for reason, failure in reasons.items()
    ]
    columns = {name: [row[j] for row in rows] for j, name in enumerate(_FAILURES, start=1)}
    return keyed_table(manifest, [row[0] for row in rows], columns, _FAILURES)
