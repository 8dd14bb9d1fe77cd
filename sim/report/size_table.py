"""The table of sizes, with distortion marked."""

import numpy as np
import pandas as pd

from sim.report.labels import percent, replications_text
from sim.report.overview import by_sample_size
from sim.report.tables import Rate, ReportTable
from sim.results.selection import pooled

# Three standard errors, so that a table of many cells has few false marks.
_SIGNIFICANT = 3
# Bradley's (1978) liberal criterion: a size between half and one and a half times the nominal level.
_TOLERABLE = 0.5


def _mark(rate: float, alpha: float, count: int) -> str:
    gap = rate - alpha
    if not abs(gap) > _SIGNIFICANT * np.sqrt(alpha * (1 - alpha) / max(count, 1)):
        return ""
    return ("↑" if gap > 0 else "↓") * (1 + (abs(gap) > _TOLERABLE * alpha)) + " "


def size_table(rows: pd.DataFrame, alpha: float, *, known_null: bool) -> ReportTable:
    rows = pooled(rows[rows["alpha"] == alpha])
    cells = [
        Rate(rate, se, _mark(rate, alpha, count))
        for rate, se, count in zip(
            rows["rejection_rate"], rows["mcse"], rows["replications"] - rows["failed"], strict=True
        )
    ]
    note = (
        f"An arrow marks a rate over {_SIGNIFICANT} standard errors from the nominal level; two arrows, one that is "
        f"also off by more than half of it. Standard errors are in brackets; {replications_text(rows)}."
    )
    if not known_null:
        note += " No scenario is a baseline, so all are shown: a rate is a size only where the test's null holds."
    return by_sample_size(rows, cells, f"Size at the {percent(alpha)} level", note)
