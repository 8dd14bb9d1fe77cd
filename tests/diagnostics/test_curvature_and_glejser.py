import numpy as np
import pandas as pd
import pytest
from helpers import WAGES, apply, assert_rate, make_fit

DATA = pd.read_csv(WAGES).head(60)
FIT = make_fit(DATA["wage"].to_numpy(float), DATA[["educ", "IQ"]].to_numpy(float))


def test_curvature_against_r():
    # R: a = lm(wage ~ educ + IQ + I(educ^2)); coeftest(a, vcovHC(a, "HC2")). IQ's square has t = 0.127
    assert apply("curvature", FIT).statistic[0] == pytest.approx(3.054312168087)


def test_glejser_against_r():
    # R: u = resid(lm(wage ~ educ + IQ)); 60 * summary(lm(I(u * ((u > 0) - mean(u > 0))) ~ educ + IQ))$r.squared
    assert apply("glejser", FIT).statistic[0] == pytest.approx(4.73847415602)


def test_glejser_keeps_its_size_under_skewed_errors():
    rng = np.random.default_rng(0)
    p_values = apply("glejser", make_fit(rng.chisquare(4, size=(3000, 400)), rng.uniform(size=(400, 2)))).p_value
    assert_rate(np.mean(p_values <= 0.05), 0.05, 3000)
