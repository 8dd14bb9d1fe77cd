"""Every test that R or gretl has, against it, for k = 2 to 6."""

import numpy as np
import pandas as pd
import pytest
import yaml
from helpers import REPOSITORY, apply, make_fit

from sim.regression.lts import coverage, lts_residuals

FOLDER = REPOSITORY / "tests" / "reference"
SAMPLE = pd.read_csv(FOLDER / "sample.csv").to_numpy()
CASES = list(pd.concat([pd.read_csv(FOLDER / name) for name in ("r.csv", "gretl.csv")]).itertuples(index=False))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case.call[:30]}-k{case.k}")
def test_against_r_and_gretl(case):
    y, x = SAMPLE[:, 0], SAMPLE[:, 1 : case.k]
    if case.test == "lts":
        squares = np.sort(lts_residuals(make_fit(y[:20], x[:20]), "all")[0] ** 2)
        assert squares[: coverage(20, case.k)].sum() == pytest.approx(case.statistic, rel=1e-8)
        return
    values = apply(case.test, make_fit(y, x), **yaml.safe_load(case.options))
    # R's harvtest drops the sign.
    statistic = abs(values.statistic[0]) if case.call.startswith("harvtest") else values.statistic[0]
    assert statistic == pytest.approx(case.statistic, rel=1e-8)
    # strucchange keeps only the first terms of the series for the CUSUM p-value, which shows when p is large.
    # Its sup-F p-values are a curve that Hansen (1997) fitted to simulations, least closely where p is large.
    tolerances = {"cusum": 2e-3, "sup_f": 0.01 if case.p_value < 0.1 else 0.06}
    assert values.p_value[0] == pytest.approx(case.p_value, abs=tolerances.get(case.test, 1e-8))
