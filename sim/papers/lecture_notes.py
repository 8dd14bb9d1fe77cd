"""The wages example of the lecture notes: one regression, put through the tests that `sim check` applies."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from sim.diagnostics.normality import skewness_and_kurtosis
from sim.diagnostics.plumbing.configured import configure
from sim.locations import DATA_STRUCTURES
from sim.papers.scorecard import Score, printed, score
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.report.sheet import Sheet
from sim.report.tables import ReportTable
from sim.results.load import Results


def assess(results: Mapping[str, Results], sheet: Sheet) -> list[Score]:
    """Fit the wages regression, add a table of printed statistics beside ours to the sheet, and return the scores."""
    wage, *regressors = pd.read_csv(DATA_STRUCTURES / "lecture_notes" / "wages.csv").dropna().to_numpy().T
    fit = Fit(Design(np.array([[np.ones(len(wage)), *regressors]])), wage[None])
    skewness, kurtosis = skewness_and_kurtosis(fit)
    variance_r2 = configure("breusch_pagan").outcome(fit)[0].statistic / fit.n
    by_quantity = {"rows": np.array([fit.n]), "skewness": skewness, "kurtosis": kurtosis, "variance_r2": variance_r2}
    scores = []
    for row in printed("lecture_notes"):
        if (ours := by_quantity.get(row["param"])) is None:
            outcome = configure(row["test"], {"powers": [2, 3]} if row["test"] == "reset" else {}).outcome(fit)[0]
            ours = outcome.p_value if row["param"].endswith("p_value") else outcome.statistic
        assert ours is not None
        scores.append(score("lecture_notes", row, ours[0], 0))
    rows = [[scored.test, scored.param, f"{scored.published:g}", f"{scored.ours:.7g}"] for scored in scores]
    sheet.add_table(
        "wages", ReportTable("wage ~ educ + IQ + sibs + brthord", ["Test", "Quantity", "Printed", "Ours"], rows, "", 2)
    )
    return scores
