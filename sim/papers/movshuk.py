"""Movshuk's (2002) printed numbers, scored against our results.

Where the paper can be read in two ways, Table 6 is scored under both: the literal reading, and a fitted one that was
chosen to match the printed numbers.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sim.papers import movshuk_example, movshuk_tables
from sim.papers.scorecard import Score, combined_se, printed, score
from sim.report.sheet import Sheet
from sim.results.load import Results, manifest_of
from sim.results.selection import Where, select

PAPER = "movshuk"
# The paper does not say how many null samples gave its critical values. We assume as many as gave its rates.
ASSUMED_NULL_DRAWS = 500
# By experiment or test: what selects the fitted reading, what selects the literal one, and a description.
_NOISY_ROWS = ({"outlier_sd": "1 + sqrt(10)"}, {"outlier_sd": "sqrt(10)"}, "sd 1 + sqrt(10), not variance 10")
_READINGS: dict[str, tuple[Where, Where, str]] = {
    **dict.fromkeys(["2-1", "2-2", "2-3"], _NOISY_ROWS),
    "4-2": ({"sigma": 1.3}, {"sigma": 1.0}, "sigma 1.3, not 1"),
    "breusch_pagan": ({"test": "breusch_pagan_fitted"}, {}, "on the squares with no constant, not Koenker's form"),
}


def _score_power(summary: pd.DataFrame, row: dict[str, str], reading: Where, note: str) -> Score:
    """Score one printed size-corrected power against ours, under the reading of the paper that `reading` selects.

    The standard error covers the noise in both rates, in both critical values and, if the paper's X is lost, in the
    draw of X.
    """
    where = {"scenario": "experiment_" + row["scenario"].replace("-", "_"), "test": row["test"], **reading}
    rows = select(summary, where)
    rates, errors, count = (rows[c].to_numpy() for c in ("size_corrected_rate", "size_corrected_mcse", "replications"))
    draws, ours = len(rows), rates.mean()
    variance = combined_se(float(row["published"]), int(row["replications"]), ours, count.sum()) ** 2
    # A cell and its baseline have the same number of replications.
    from_critical_value = np.maximum(errors**2 - rates * (1 - rates) / count, 0)
    variance += np.mean(from_critical_value * (count / ASSUMED_NULL_DRAWS + 1 / draws))
    if draws > 1:
        variance += max(rates.var(ddof=1) - np.mean(errors**2), 0) * (1 + 1 / draws)
        note = f"{note} The mean over {draws} draws of X, which range from {rates.min():.2f} to {rates.max():.2f}."
    return score(PAPER, row, ours, float(np.sqrt(variance)), fitted=note.startswith("Fitted"), note=note.strip())


def power_table(summary: pd.DataFrame) -> list[Score]:
    """Score the powers of Movshuk's Table 6, under both the fitted and the literal reading where there are two."""
    scores = []
    for row in printed("movshuk_power"):
        readings = [_READINGS[key] for key in (row["scenario"], row["test"]) if key in _READINGS]
        if not readings:
            scores.append(_score_power(summary, row, {}, ""))
            continue
        fitted, literal, descriptions = zip(*readings, strict=True)
        note = f"Fitted: {'; '.join(descriptions)}."
        ours = _score_power(summary, row, {key: value for reading in fitted for key, value in reading.items()}, note)
        plain = _score_power(summary, row, {key: value for reading in literal for key, value in reading.items()}, "")
        scores.append(replace(ours, literal=plain.ours, literal_status=plain.status))
    return scores


def assess(results: Mapping[str, Results], sheet: Sheet) -> list[Score]:
    """Add Movshuk's Tables 1-5 and Chart 1 to the sheet, and return the scores of all the paper's printed numbers."""
    return [
        *movshuk_tables.elemental_counts(sheet),
        *movshuk_tables.estimator_errors(results["movshuk_estimators"], sheet),
        *movshuk_tables.null_quantiles(results["movshuk_quantiles"], sheet),
        *movshuk_example.assess(sheet, manifest_of(results[PAPER]).seed),
        *power_table(results[PAPER].summary),
    ]
