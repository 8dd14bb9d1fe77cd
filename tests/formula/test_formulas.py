"""The model that is fitted is the one that was written. Expected values are R's, from the call beside them."""

import re

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import FILES, last_estimate, quick_check, study
from numpy.testing import assert_allclose

import sim

PANEL = pd.read_csv(FILES / "panel.csv")


# R: tail(coef(lm(FORMULA, d)), 1), with lag <- function(x) c(NA, head(x, -1)) and diff likewise.
@pytest.mark.parametrize(
    ("formula", "expected", "n"),
    [
        ("y - z ~ x", 1.07394, 30),
        ("y ~ x + offset(z)", 1.07394, 30),
        ("y - lag(y) ~ x", 0.571001, 29),
        ("y/1000 ~ x", 0.0011319, 30),
        ("y ~ I((x > 5) + (z > 0))", 4.37062, 30),
        ("y ~ I(lag(z) > 0)", 2.47236, 29),
        ("y ~ np.where(lag(z) > 0, 1, 0)", 2.47236, 29),
        ("y ~ z.shift().gt(0)", 2.47236, 29),
        ("y ~ (lag(z) > 0).astype(int)", 2.47236, 29),
        ("y ~ I(x.diff() > 0)", 3.71322, 29),
        ("y ~ scale(lag(x))", 0.121092, 29),
        ("diff(y) ~ diff(x)", 0.860441, 29),
        ("D.y ~ D.x", 0.860441, 29),
        ("y ~ I(x^2)", 0.101245, 30),
        ("y ~ log(x, 10)", 12.0176, 30),
        ("y ~ log(x, base=10)", 12.0176, 30),
        ("y ~ poly(x, 2, raw=TRUE)", -0.0928612, 30),
        ("y ~ as.factor(k)", -1.34333, 30),
        ("y ~ i.k", -1.34333, 30),
    ],
)
@pytest.mark.slow
def test_against_r(formula, expected, n):
    result = quick_check(PANEL, formula)
    assert (last_estimate(result), result.n) == (pytest.approx(expected, rel=1e-5), n)


@pytest.mark.parametrize(
    ("habit", "plain"),
    [
        ("ln(x)", "np.log(x)"),
        ("log (x)", "np.log(x)"),
        ("L.x", "x.shift()"),
        ("L2D.x", "x.diff().shift(2)"),
        ("F.x", "x.shift(-1)"),
        ("lead(x)", "x.shift(-1)"),
        ("S4.x", "x.diff(4)"),
        ("diff(x, differences=2)", "x.diff().diff()"),
        ("L(1/2).x", "x.shift(1) + x.shift(2)"),
        ("lag(x, 0:1)", "x + x.shift(1)"),
        ("ib3.k", "C(k, Treatment(3))"),
        ("relevel(factor(k), ref='3')", "C(k, Treatment(3))"),
        ("c.x##k", "x * C(k)"),
        ("x %in% unit", "x:unit"),
        ("(x > 5)", "I((x > 5) * 1)"),
        ("I(x > 5 & !(z > 0))", "I(((x > 5) & ~(z > 0)) * 1)"),
        ("I(unit %in% c('a', 'c'))", "I((unit != 'b') * 1)"),
        ("ifelse(x > 5, x, 0)", "I(x * (x > 5))"),
        ("pmax(x, 5)", "np.maximum(x, 5)"),
        ("I(x - mean(x, na.rm=T))", "I(x - x.mean())"),
        ("I(year %% 2)", "I(year % 2)"),
        ("I(2 * k %% 3 - year %/% 10^1 * x)", "I(2 * (k % 3) - (year // 10) * x)"),
        ("I(x * year %in% 2003:2005)", "I(x * year.between(2003, 2005))"),
        ("x + (unit %in% c('a', 'c'))", "x + I((unit != 'b') * 1)"),
        ("lag(log(x), 1:2)", "np.log(x).shift(1) + np.log(x).shift(2)"),
        ("L(1/2)D.(x z)", "x.diff().shift(1) + x.diff().shift(2) + z.diff().shift(1) + z.diff().shift(2)"),
        ("2.k#c.x", "I((k == 2) * x)"),
        ("relevel(factor(unit), ref=2)", "C(unit, Treatment('b'))"),
        ("pd.qcut(x, 2)", "I((x > x.median()) * 1)"),
        ("I(!is.na(lag(z)) & lag(z) > 0)", "I((z.shift() > 0) * 1)"),
        ("exp10(z)", "I(10**z)"),
        ("unit/x", "unit + unit:x"),
        ("bs(x, df=4)", "bs(x, df=4)"),
        ("C(unit, contr.sum)", "C(unit, Sum)"),
        ("x.rolling(3).mean()", "x.rolling(3).mean()"),
        ("x.groupby(unit).transform('mean')", "x.groupby(unit).transform('mean')"),
    ],
)
@pytest.mark.slow
def test_habits_against_statsmodels(habit, plain):
    expected = smf.ols(f"y ~ {plain}", PANEL).fit().params
    assert_allclose(np.sort(quick_check(PANEL, f"y ~ {habit}").coefficients["estimate"]), np.sort(expected))


@pytest.mark.parametrize(
    ("terms", "meant"),
    [
        ("x + (x-5)^2", "I((x - 5)^2)"),
        ("1/x", "I(1 / x)"),
        ("x + x*x", "I(x^2)"),
        ("c.x#c.x", "I(x^2)"),
        ("z + log(x)**2", "I(log(x)^2)"),
        ("x^0.5", "I(x^0.5)"),
        ("x^-1", "I(x^-1)"),
        ("x/z", "I(x / z)"),
        ("x/100", "I(x / 100)"),
        ("2*x", "I(2 * x)"),
        ("z + 0*x", "I(0*x)"),
        ("x - z", "I(x - z)"),
        ("-x", "I(-x)"),
        ("z + (x - 1)", "I(x - 1)"),
        ("z*(1 - x)", "I(1 - x)"),
        ("x*(x + z)", "I(x * (x + z))"),
        ("z + x > 5", "I(x > 5)"),
        ("x²", "I(x^2)"),
    ],
)
@pytest.mark.slow
def test_what_the_algebra_would_swallow_is_refused_with_a_hint_that_works(terms, meant):
    with pytest.raises(sim.UserError, match=re.escape(meant)):
        quick_check(PANEL, f"y ~ {terms}")
    assert len(quick_check(PANEL, f"y ~ {meant}").coefficients) == 2


@pytest.mark.parametrize(
    ("formula", "hint"),
    [
        ("reg y x z, robust", "y ~ x + z"),
        ("y = x + z", "y ~ x + z"),
        ("y ~ x z", "x + z"),
        ("y ~ x(-1)", "lag(x, 1)"),
        ("y ~ ns(x, 4)", "cr(x, df=4, constraints='center')"),
        ("y ~ Mkt-RF", "`Mkt-RF`"),
        ("y ~ 2019", "`2019`"),
        ("y ~ day", "as.numeric(day)"),
    ],
)
@pytest.mark.slow
def test_other_habits_get_a_hint_that_works(formula, hint):
    data = PANEL.assign(**{"Mkt-RF": PANEL["z"], "2019": PANEL["z"], "day": pd.date_range("2020", periods=30)})
    with pytest.raises(sim.UserError, match=re.escape(hint)):
        quick_check(data, formula)
    assert quick_check(data, hint if "~" in hint else f"y ~ {hint}").n >= 29


@pytest.mark.parametrize(
    ("formula", "heading"),
    [
        ("y ~ x + offset(z + 1)", "y - (z + 1) ~ x"),
        ("y ~ (x + z)^2 - 1", "y ~ 0 + x + z + x:z"),
        ("Y ~ . - unit - year", "y ~ x + z + k"),
    ],
)
def test_the_heading_is_the_model_as_fitted(formula, heading):
    result = quick_check(PANEL, formula)
    assert result.text().splitlines()[0] == heading
    pd.testing.assert_frame_equal(quick_check(PANEL, heading).coefficients, result.coefficients)


def test_columns_named_like_functions_or_with_dots():
    data = PANEL.rename(columns={"y": "C", "z": "I", "x": "Y", "k": "Sepal.Length", "year": "T"})
    expected = quick_check(PANEL, "y ~ z + I(x**2) + log(k) + I(year / 2)").coefficients["estimate"]
    result = quick_check(data, "C ~ I + I(Y**2) + log(Sepal.Length) + I(T / 2)")
    assert_allclose(result.coefficients["estimate"], expected)


@pytest.mark.parametrize("term", ["lag(x)", "L.x", "x.shift()", "I(x - diff(x))", "I(x.rolling(2).sum() - x)"])
@pytest.mark.slow
def test_a_lag_follows_the_ordering_and_stays_within_units(term):
    shuffled = PANEL.sample(frac=1, random_state=0)
    with pytest.raises(sim.UserError, match="--panel"):
        quick_check(shuffled, f"y ~ {term}", order_by="year")
    result = quick_check(shuffled, f"y ~ {term}", order_by="year", panel="unit")
    # R: lm(y ~ ave(x, unit, FUN = function(x) c(NA, head(x, -1))), d)
    assert (last_estimate(result), result.n) == (pytest.approx(-0.116402, rel=1e-5), 27)
    in_order = quick_check(PANEL, "y ~ x.groupby(unit).shift()", order_by="row", panel="unit")
    assert result.tests["statistic"][0] == pytest.approx(in_order.tests["statistic"][0])


@pytest.mark.slow
def test_the_panel_flag_and_an_index_of_units_and_years(cli):
    output = cli("check", FILES / "panel.csv", "y ~ lag(x)", "--order-by=year", "--panel=unit", "--tests=reset")[1]
    assert "-0.116402" in output
    indexed = quick_check(PANEL.set_index(["unit", "year"]), "y ~ lag(x)", order_by="year", panel="unit")
    assert last_estimate(indexed) == pytest.approx(-0.116402, rel=1e-5)
    with pytest.raises(sim.UserError, match="of the same k"):
        quick_check(PANEL, "y ~ lag(x)", order_by="year", panel="k")


@pytest.mark.parametrize(
    "times",
    [
        np.arange(1990, 2020),
        (1990 + np.arange(30) / 12).round(3),
        pd.period_range("1990Q1", periods=30, freq="Q").astype(str),
        pd.date_range("1990-01-31", periods=30, freq="ME"),
        pd.date_range("1990-01-31", periods=30, freq="ME").strftime("%Y%m").astype(int),
        pd.date_range("2020-03-01", periods=30, freq="W", tz="Europe/Berlin"),
        pd.bdate_range("2020-01-01", periods=30),
    ],
)
@pytest.mark.slow
def test_a_gap_in_a_regular_calendar_is_noted(times):
    data = PANEL.assign(time=times)
    assert not any("gap" in note for note in quick_check(data, "y ~ lag(x)", order_by="time").notes)
    by_row, by_calendar = (quick_check(data.drop(10), f"y ~ {x}", order_by="time") for x in ("lag(x)", "L.x"))
    assert any("a gap between" in note for note in by_row.notes)
    assert (by_row.n, by_calendar.n) == (28, 27)


def test_statas_lag_where_most_years_are_gaps():
    data = PANEL.assign(year=np.tile([1990, 1991, 1994, 1995, 1999, 2001, 2004, 2008, 2011, 2015], 3))
    assert quick_check(data, "y ~ L.x", order_by="year", panel="unit").n == 6


def test_a_row_is_lost_only_if_its_terms_are():
    data = PANEL.assign(x=PANEL["x"].mask(PANEL.index == 29), k=PANEL["k"].mask(PANEL.index == 0, 9))
    assert quick_check(data, "y ~ lag(x)").n == 29
    assert quick_check(data, "y ~ x.fillna(0) + is.na(x)").n == 30
    assert not quick_check(data, "y ~ lag(z) + C(k)").coefficients["aliased"].any()


def test_dates_compare_as_dates():
    months = pd.date_range("1990-01", periods=30, freq="MS")
    expected = last_estimate(quick_check(PANEL.assign(late=months >= "1991-03"), "y ~ late"))
    for values, limit in [(months, "1991-03-01"), (months.strftime("%b-%y"), "Mar-91")]:
        assert last_estimate(quick_check(PANEL.assign(m=values), f"y ~ I(m >= '{limit}')")) == pytest.approx(expected)


def test_a_data_frames_types_are_the_users_word():
    data = PANEL.assign(zip=np.resize(["01067", "10115", "80331"], 30), region=np.resize(["NA", "EU"], 30))
    result = quick_check(data, "y ~ zip + region")
    assert result.coefficients["term"].tolist()[1:] == ["zip[T.10115]", "zip[T.80331]", "region[T.NA]"]
    assert result.n == 30
    assert "as.numeric(zip)" in result.notes[0]
    as_text = quick_check(PANEL.astype(str), "y ~ as.numeric(x) + log(k)").coefficients["estimate"]
    assert_allclose(as_text, quick_check(PANEL, "y ~ x + log(k)").coefficients["estimate"])


@pytest.mark.parametrize(
    "convert", [pl.from_pandas, lambda frame: pl.from_pandas(frame).lazy(), pa.table, pa.record_batch]
)
def test_polars_and_arrow(convert):
    data = PANEL.assign(x=PANEL["x"].mask(PANEL.index == 3))
    expected = quick_check(data, "y ~ x + unit").coefficients
    pd.testing.assert_frame_equal(quick_check(convert(data), "y ~ x + unit").coefficients, expected)


def test_polars_columns_as_arrays():
    data = pl.from_pandas(PANEL)
    assert quick_check(data["y"], data.select("x", "z")).coefficients["term"].tolist() == ["Intercept", "x", "z"]


def test_statsmodels_fits_that_are_not_plain():
    model = sm.OLS(PANEL["y"], sm.add_constant(PANEL[["x", "z", "k"]]))
    assert quick_check(model.fit()).notes == []
    assert "(fixed scale) has no equivalent" in quick_check(model.fit("pinv", "fixed scale")).verdict
    for refit in (True, False):
        with pytest.raises(sim.UserError, match="penalised"):
            quick_check(model.fit_regularized(alpha=2.0, refit=refit))


def test_a_studys_model_that_reads_like_a_formula():
    with pytest.warns(UserWarning, match=r"\[x1, x2\].*\[x1 \+ x2\]"):
        sim.run(study({"model": "x1 + x2"}), replications=10)
    with pytest.raises(sim.UserError, match=r"\[x1, x2\]"):
        sim.run(study({"model": "y ~ x1 + x2"}))
