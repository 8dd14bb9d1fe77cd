"""The table of tests' empirical sizes, with size distortion marked by arrows."""

import numpy as np
import pandas as pd

from sim.report.labels import replications_text
from sim.report.overview import by_sample_size
from sim.report.tables import Rate, ReportTable, percent
from sim.results.selection import pooled, valid_replications

# A rate is marked if it is this many standard errors off, so that a table of many cells has few false marks.
_CRITICAL_Z = 3
# Bradley's (1978) liberal criterion: a size between half and one and a half times the nominal level.
_TOLERABLE_SHARE = 0.5


def _distortion_mark(rate: float, alpha: float, count: int) -> str:
    """An arrow if `rate` differs significantly from `alpha`, and two if it also fails Bradley's liberal criterion."""
    gap = rate - alpha
    if not abs(gap) > _CRITICAL_Z * np.sqrt(alpha * (1 - alpha) / max(count, 1)):
        return ""
    return ("↑" if gap > 0 else "↓") * (1 + (abs(gap) > _TOLERABLE_SHARE * alpha)) + " "


def size_table(rows: pd.DataFrame, alpha: float, *, known_null: bool) -> ReportTable:
    """A table of rejection rates at the level `alpha`, with arrows on those that differ significantly from it.

    Unless `known_null` says that the rows are from baseline scenarios, a note warns that they may not be sizes.
    """
    rows = pooled(rows[rows["alpha"] == alpha])
    cells = [
        Rate(rate, se, _distortion_mark(rate, alpha, count))
        for rate, se, count in zip(rows["rejection_rate"], rows["mcse"], valid_replications(rows), strict=True)
    ]
    note = (
        f"An arrow marks a rate over {_CRITICAL_Z} standard errors from the nominal level; two arrows, one that is "
        f"also off by more than half of it. Standard errors are in brackets; {replications_text(rows)}."
    )
    if not known_null:
        note += " No scenario is a baseline, so all are shown: a rate is a size only where the test's null holds."
    return by_sample_size(rows, cells, f"Size at the {percent(alpha)} level", note)
