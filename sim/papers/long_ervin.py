"""Long & Ervin's (1998) Table 6, scored against our results."""

from collections.abc import Mapping

from sim.papers.scorecard import Score, combined_se, printed, score
from sim.report.sheet import Sheet
from sim.results.load import Results
from sim.results.selection import estimate

PAPER = "long_ervin"


def assess(studies: Mapping[str, Results], sheet: Sheet) -> list[Score]:
    """Score each rejection rate of Long & Ervin's Table 6 against ours. Nothing is added to the sheet."""
    scores = []
    for row in printed(PAPER):
        rate = estimate(studies[PAPER].summary, {"scenario": row["scenario"], "n": int(row["n"]), "test": row["test"]})
        se = combined_se(float(row["published"]), int(row["replications"]), rate.value, rate.replications)
        scores.append(score(PAPER, row, rate.value, se))
    return scores
