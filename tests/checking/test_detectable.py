import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.optimize import brentq

import sim


def detectable(n, tests, **options):
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"x": np.linspace(0, 1, n), "w": 1 + np.arange(n) % 3})
    data["y"] = 20 * data["x"] + rng.normal(size=n)
    result = sim.check(data, "y ~ x", tests=tests, draws=19, power=True, **{"replications": 2000} | options)
    return data, result.detectable.set_index("against")


@pytest.mark.slow
def test_against_the_noncentral_f_distribution():
    data, found = detectable(60, ["reset", "chow"], split=16)
    along = (data["x"] - 0.5) / 0.4
    for against, shape, added in [("curvature", along**2, 3), ("break", 1.0 * (data.index >= 15), 2)]:
        left = np.polyfit(data["x"], shape, 1, full=True)[1][0]
        critical = stats.f.isf(0.05, added, 58 - added)
        needed = brentq(lambda own: stats.ncf.sf(critical, added, 58 - added, own) - 0.8, 1, 99)  # noqa: B023
        row = found.loc[against]
        assert row["low"] < row["departure"] < row["high"]
        assert abs(row["departure"] - np.sqrt(needed / left)) < row["high"] - row["low"] < 0.15 * row["departure"]


@pytest.mark.slow
def test_more_rows_detect_less_and_a_small_sample_may_detect_nothing():
    tests = ["breusch_pagan", "jarque_bera", "max_studentized", "durbin_watson"]
    small, medium, large = (detectable(n, tests, replications=200, weights="w")[1] for n in (8, 60, 400))
    assert (large["departure"] < medium["departure"]).drop("outliers").all()
    assert np.isnan(small.loc["skewness", "departure"])
    assert small.loc["skewness", "text"].startswith("not even")
    assert float(large.loc["ar1", "text"].split()[3]) == pytest.approx(2.49 / np.sqrt(400), rel=0.25)
