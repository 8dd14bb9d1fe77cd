import numpy as np
import pandas as pd
import pytest
from helpers import assert_rate

import sim
from sim.checking.battery.p_values import null_scores, p_values, under_own_nulls
from sim.checking.model.regression import Regression
from sim.checking.model.settings import Settings
from sim.data.options import ReadOptions
from sim.dgp.streams import stream
from sim.diagnostics.plumbing.configured import configure
from sim.sample.inputs import from_arrays
from sim.sample.roles import Roles

pytestmark = pytest.mark.slow


def series(seed, n=31):
    y = np.random.default_rng(seed).normal(size=n)
    for t in range(1, n):
        y[t] += 0.5 * y[t - 1]
    return pd.DataFrame({"year": 1990 + np.arange(n), "y": y})


def check(data, formula, **options):
    return sim.check(data, formula, tests=["durbin_watson"], quiet=True, **{"draws": 19} | options)


def test_durbin_watson_keeps_its_size():
    simulated = []
    for seed in range(300):
        y = series(seed)["y"].to_numpy()
        regression = Regression(from_arrays(y[1:], y[:-1], Roles(), ReadOptions(), constant=True), Settings())
        scores = null_scores(under_own_nulls(regression.fit, [configure("durbin_watson")]), 19, stream(seed, "check"))
        simulated.append(p_values(scores)[0][0])
    assert_rate(np.mean(np.array(simulated) <= 0.2), 0.2, 300)


def test_a_lag_is_rebuilt_along_the_ordering_however_it_was_made():
    data = series(1)
    by_formula = check(data.sample(frac=1, random_state=0), "y ~ lag(y)", order_by="year", draws=9999)
    by_column = check(data.assign(before=data["y"].shift()), "y ~ before", draws=9999)
    assert any("generates anew" in note for note in by_formula.notes)
    assert abs(by_formula.tests["p_simulated"][0] - by_column.tests["p_simulated"][0]) < 0.03
    assert "exact" not in by_formula.tests["variant"][0]


def test_what_cannot_be_rebuilt_is_named():
    assert any("assume fixed regressors" in note for note in check(series(1), "diff(y) ~ lag(y)").notes)
    assert not any("earlier values" in note for note in check(series(1), "y ~ lag(year)").notes)
