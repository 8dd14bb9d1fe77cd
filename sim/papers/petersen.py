"""Petersen's (2009) Tables 1 and 7, scored against our results."""

from collections.abc import Mapping

import numpy as np

from sim.papers.scorecard import Score, parameters, printed, score
from sim.report.sheet import Sheet
from sim.results.load import Results
from sim.results.selection import estimate

PAPER = "petersen"


def assess(studies: Mapping[str, Results], sheet: Sheet) -> list[Score]:
    """Score each true and each average standard error that Petersen prints against ours. The sheet is left alone."""
    scores = []
    for row in printed(PAPER):
        cell = {name: float(value) for name, value in parameters(row).items()}
        ours = estimate(
            studies[PAPER].estimates, {"scenario": row["scenario"], "test": row["test"], **cell}, row["measure"]
        )
        # His Monte Carlo error is taken to be ours, at his number of replications.
        se = ours.se * np.sqrt(1 + ours.replications / int(row["replications"]))
        scores.append(score(PAPER, {**row, "test": f"{row['test']} {row['measure']}"}, ours.value, float(se)))
    return scores
