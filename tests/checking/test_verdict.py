"""The verdict on textbook cases, and its error rates."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import FILES
from scipy.signal import lfilter

import sim
from sim.checking.battery.choice import battery
from sim.checking.battery.p_values import null_scores
from sim.checking.model.regression import Regression
from sim.checking.model.settings import Settings
from sim.checking.verdict.evidence import trials, weigh
from sim.checking.verdict.nulls import Nulls
from sim.data.options import ReadOptions
from sim.dgp.streams import stream
from sim.sample.inputs import from_arrays
from sim.sample.roles import Roles

pytestmark = pytest.mark.slow


def check(name, formula, **options):
    return sim.check(FILES / "verdicts" / f"{name}.csv", formula, **{"draws": 399} | options)


def issues(result):
    return [finding["issue"] for finding in result.findings]


def text(result, issue):
    return " ".join(finding["text"] for finding in result.findings if finding["issue"] == issue)


def made(n=100, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame({"x": rng.uniform(1, 3, n), "z": rng.normal(size=n), "e": rng.normal(size=n)})


@pytest.mark.parametrize(
    ("name", "formula", "term"),
    [
        ("anscombe_2", "y2 ~ x2", "I(x2^2)"),
        ("pressure", "pressure ~ temperature", "I(temperature^2)"),
        ("women", "weight ~ height", "I(height^2)"),
        ("trees", "Volume ~ Girth + Height", "I(Girth^2)"),
    ],
)
def test_a_plain_curve_is_a_wrong_mean_without_a_hedge(name, formula, term):
    result = check(name, formula)
    assert (issues(result)[0], result.all_clear) == ("mean", False)
    assert term in text(result, "mean")
    assert "chance" not in result.verdict
    assert "--skip" not in result.verdict


def test_an_exact_parabola_and_then_its_cube():
    data = pd.DataFrame({"x": np.arange(12.0)})
    assert issues(sim.check(data, "I(x^2) ~ x", draws=199))[0] == "mean"
    assert "I(x^3)" in sim.check(made(), "I(9 * x^3 + e) ~ x + I(x^2)", draws=199).verdict


def test_a_bend_in_a_regressor_without_a_slope():
    assert "I(z^2)" in text(sim.check(made(), "I(9 * x + z^2 + e) ~ x + z", draws=199), "mean")


def test_a_row_that_decides_alone():
    result = check("anscombe_4", "y4 ~ x4")
    assert text(result, "influence").startswith("Nothing can check x4, since the model fits row 8 (line 9)")
    assert not result.all_clear
    cars = check("mtcars", "mpg ~ factor(carb) + wt")
    rows = cars.inference[cars.inference["term"].str.contains("6|8") & cars.inference["p_value"].notna()]
    # R: summary(lm(mpg ~ factor(carb) + wt, mtcars))
    assert rows["method"].tolist() == ["classical"] * 2
    assert rows["p_value"].tolist() == pytest.approx([0.1933, 0.1208], abs=5e-5)
    assert cars.coefficients["p_hc0"].isna().tolist() == [False] * 4 + [True] * 2 + [False]
    assert "0.1933" in repr(cars)
    assert "nan" not in repr(cars)


def test_serial_correlation_is_not_taken_for_a_wrong_mean():
    result = check("lake_huron", "level ~ year", order_by="year")
    assert issues(result) == ["serial"]
    assert result.findings[0]["matters"]


def test_seasonal_correlation():
    result = check("seasonal", "y ~ x", order_by="t")
    assert issues(result) == ["serial"]
    assert "at lag 4" in text(result, "serial")
    assert "at lag 4, as fitted" in repr(result).replace("\n", " ")
    tests = check("seasonal", "y ~ x", order_by="t", lags=4).tests.set_index("test")
    # R: bgtest(y ~ x, order = 4)
    assert tests.loc["breusch_godfrey", "statistic"] == pytest.approx(75.483, abs=1e-3)


def test_a_column_that_runs_in_time_is_noticed():
    result = check("car_sales", "QNC ~ PRICE + INCOME + PRIME")
    assert "serial" in issues(result)
    assert "ordered by obs" in result.notes[0]


@pytest.mark.parametrize(
    ("column", "values", "words"),
    [
        ("when", pd.date_range("2001-01-01", periods=40)[::-1], "ordered by when"),
        ("season", np.arange(1950, 1990), "ordered by season"),
        ("Year", np.arange(40) % 5 + 2000, "units through time"),
        ("date", np.random.default_rng(0).permutation(pd.date_range("2001", periods=40)), "--order-by date"),
        ("id", np.arange(40), None),
        ("time", list("abcd") * 10, None),
        ("time", np.sort(np.random.default_rng(0).lognormal(size=40)), None),
        ("birth_year", np.random.default_rng(0).integers(1950, 1990, 40), None),
        ("birth_date", pd.Timestamp("1960") + pd.to_timedelta(np.random.default_rng(0).choice(9999, 40), "D"), None),
    ],
)
def test_which_columns_tell_the_time(column, values, words):
    data = made(40)
    data.insert(0, column, values)
    data.to_csv("d.csv", index=False)
    for source in (data, "d.csv"):
        result = sim.check(source, "e ~ x", tests=["durbin_watson"], draws=19)
        said = [
            line
            for line in [*result.verdict.splitlines(), *result.notes]
            if column in line.split() or f"by {column}" in line
        ]
        assert [words in line for line in said] == ([True] if words else [])


def test_a_year_and_its_quarter_tell_the_time():
    data = made(40).assign(year=np.arange(40) // 4 + 2000, quarter=np.arange(40) % 4 + 1)
    assert "ordered by year with quarter" in sim.check(data, "e ~ x", draws=19).notes[0]
    assert not sim.check(data.drop(columns="quarter"), "e ~ x", draws=19).all_clear


def test_a_lag_is_no_lead_when_the_newest_row_comes_first():
    data = made(40).assign(year=np.arange(1980, 2020))
    forwards, backwards = (sim.check(own, "e ~ lag(x)", draws=19) for own in (data, data[::-1]))
    assert backwards.coefficients["estimate"].tolist() == pytest.approx(forwards.coefficients["estimate"].tolist())
    assert "runs backwards" in backwards.notes[0]


def test_no_all_clear_beside_a_strong_rejection_along_unnamed_rows():
    data = made().assign(y=lambda own: lfilter([1], [1, -0.7], own["e"]))
    result = sim.check(data, "y ~ x", draws=199)
    assert not result.all_clear
    assert "--order-by row" not in result.verdict  # x is independent along the rows, so its interval is right
    assert "--order-by row" in sim.check(data.assign(x=lfilter([1], [1, -0.7], data["z"])), "y ~ x", draws=199).verdict
    assert "serial" not in issues(result)
    assert "serial" in issues(sim.check(data, "y ~ x", order_by="row", draws=199))


def test_all_clear_needs_enough_rows_and_tests():
    assert sum(sim.check(made(60, seed), "e ~ x", draws=99).all_clear for seed in range(10)) >= 6
    small = sim.check(made(12), "e ~ x", draws=99)
    assert not small.all_clear
    assert "these tests see little" in small.verdict
    assert not sim.check(made(), "e ~ x", tests=["jarque_bera"], draws=99).all_clear


@pytest.mark.parametrize(
    ("name", "formula", "rows"),
    [
        ("stackloss", "`stack.loss` ~ .", [21, 4]),
        ("LifeCycleSavings", "sr ~ pop15 + pop75 + dpi + ddpi", [49]),
        ("Duncan", "prestige ~ income + education", [6, 16]),
        ("Davis", "weight ~ height", [12]),
    ],
)
def test_influential_rows_come_first(name, formula, rows):
    result = check(name, formula)
    assert result.influence["row"].tolist() == rows
    assert issues(result)[0] == "influence"
    assert result.findings[0]["matters"] == (name != "LifeCycleSavings")  # Libya moves ddpi, and not pop15
    assert ("--skip" in result.verdict) == (name == "Davis")
    lines = re.findall(r"line (\d+)", text(result, "influence"))
    stated = re.search(r"Without \w+, \S+ is (\S+)\.", text(result, "influence"))[1]
    assert check(name, formula, skip=lines, draws=19).answer[0]["estimate"] == pytest.approx(float(stated), abs=5e-4)


def test_measures_of_influence():
    first = check("Duncan", "prestige ~ income + education", draws=19).influence.iloc[0]
    # R: dfbetas(m)["minister", ], cooks.distance(m), hatvalues(m)
    assert (first["label"], first["term"]) == ("minister", "education")
    assert first[["dfbetas", "cooks_distance", "leverage"]].tolist() == pytest.approx(
        [1.263019039, 0.566379740, 0.173058165]
    )


def test_collinearity():
    assert "GNP (VIF 1789)" in text(check("longley", "Employed ~ ."), "collinearity")
    data = made().assign(
        g=lambda own: pd.cut(own["x"], 6, labels=list("abcdef")), h=lambda own: own["g"].shift().bfill()
    )
    data.loc[5:, "h"] = data["g"][5:]
    assert sim.check(data, "e ~ g + h", draws=19).collinearity["df"].tolist() == [5, 3]
    assert "collinearity" not in issues(sim.check(made(), "e ~ x + I(x^2)", draws=19))


@pytest.mark.parametrize(
    ("response", "advice"),
    [
        ("exp(2 * x + e / 9)", ", or a logged response."),
        ("log(1 + exp(9 * (x - 2) + e / 9))", "I(x^2)."),
        ("I(exp(2 * x) + e - 50)", "I(x^2)."),
        ("I(x + e / 9 > 2.6)", ", or a logit."),
        ("floor(exp(3 * x - 6 + e / 9))", ", or Poisson regression."),
    ],
)
def test_advice_fits_the_response(response, advice):
    assert text(sim.check(made(), f"{response} ~ x", draws=99), "mean").endswith(advice)


def test_a_break_is_found_and_can_be_named():
    data = made(80).assign(quarter=pd.period_range("1990Q1", periods=80, freq="Q").astype(str))
    data["y"] = data["e"] + 3 * data["z"] * (np.arange(80) >= 20)
    data.to_csv("d.csv", index=False)
    assert "1994-10-01, row 20 " in text(sim.check("d.csv", "y ~ z", draws=199), "stability")
    first, second = (np.polyfit(part["z"], part["y"], 1, full=True)[1][0] for part in (data[:20], data[20:]))
    chow = (np.polyfit(data["z"], data["y"], 1, full=True)[1][0] / (first + second) - 1) * 76 / 2
    shuffled = data.sample(frac=1, random_state=0)
    for source, options in [
        ("d.csv", {"split": "1995Q1"}),
        ("d.csv", {"split": 1995, "order_by": "-quarter"}),
        (shuffled, {"split": "1994-11-15", "order_by": "quarter"}),
        (shuffled, {"split": 0.25, "order_by": "quarter"}),
        (data[["y", "z"]], {"split": "21"}),
    ]:
        result = sim.check(source, "y ~ z", tests=["chow"], draws=99, **options)
        assert result.tests["statistic"][0] == pytest.approx(chow)
        assert issues(result)[0] == "stability"
        assert "20 rows before it, and 60 from" in " ".join(result.notes)


def test_the_report_opens_with_the_verdict_and_fits_100_columns(cli):
    made(60).rename(columns={"x": "a_long_name_" * 5}).to_csv("d.csv")
    arguments = ["check", "d.csv", f"e ~ z * {'a_long_name_' * 5}", "--draws", "39", "--order-by", "row"]
    short, long = cli(*arguments)[1], cli(*arguments, "--verbose", "--power", "--replications", "50")[1]
    assert max(map(len, (short + long).splitlines())) <= 100
    assert short.index("Verdict") < short.index("Coefficients") < short.index("Tests")
    for twin in ("im_ct_het", "breusch_pagan_f", "Every standard error"):
        assert twin not in short
        assert twin in long
    content = json.loads(cli(*arguments, "--json", "--html", "p.html")[1])
    assert {"findings", "all_clear", "inference", "detectable"} <= content.keys()
    for plot in ("Scale-location", "Leverage", "Partial residuals", "Autocorrelations"):
        assert f'alt="{plot}' in Path("p.html").read_text()


def test_an_uncentred_r_squared_is_labelled():
    assert "Uncentred R²" in repr(sim.check(made(), "e ~ 0 + x", draws=19))
    assert "Uncentred R²" not in repr(sim.check(made(), "e ~ 0 + C(z > 0) + x", draws=19))


def rates(make, count=300, **roles):
    """How often each issue is a finding. The costly searches are left out."""
    tests, found = ["reset", "white", "jarque_bera", "max_studentized", "durbin_watson", "chow"], []
    for seed in range(count):
        sample = from_arrays(*make(np.random.default_rng(seed)), Roles(**roles), ReadOptions(), constant=True)
        regression = Regression(sample, Settings(tests, seed=seed))
        with np.errstate(all="ignore"):
            tried = trials(regression, battery(regression), Nulls(regression))
            rejected = weigh(regression, tried, null_scores(tried, 99, stream(seed, "check"))).rejected
        found.append(dict.fromkeys(rejected, 1) | {"any": bool(rejected)})
    return pd.DataFrame(found, columns=["any", "mean", "variance", "serial"]).fillna(0).astype(float).mean()


def test_error_rates():
    """Each bound is the target, with two standard errors of room."""

    def skewed(rng):
        x = rng.lognormal(size=80)
        return x * (1 + rng.normal(size=80)), x

    def curved(rng):
        x = rng.uniform(-1, 1, 15)
        return x**2 + 0.06 * rng.normal(size=15), x

    assert rates(lambda rng: (rng.normal(size=30), rng.normal(size=(30, 2))), 200, order_by="row")["any"] < 0.14
    unequal = rates(skewed, 150)
    assert unequal["mean"] < 0.15 < 0.8 < unequal["variance"]
    serial = rates(lambda rng: (lfilter([1], [1, -0.7], rng.normal(size=80)), np.arange(80)), 150, order_by="row")
    assert serial["mean"] < 0.15 < 0.8 < serial["serial"]
    assert rates(curved, 60)["mean"] > 0.82


def test_the_right_weights_leave_no_fault():
    x = np.linspace(1, 10, 60)
    assert rates(lambda rng: (x * (1 + rng.normal(size=60)), x), 100, weights=x**-2)["any"] < 0.16


def test_clusters_are_no_fault():
    cluster = np.arange(12).repeat(8)

    def clustered(rng):
        return 2 * rng.normal(size=12)[cluster] + rng.normal(size=96), rng.normal(size=12)[cluster]

    assert rates(clustered, 120, cluster=cluster)["any"] < 0.17


def test_beside_a_strong_rejection_the_tests_are_not_said_to_find_nothing():
    result = check("lake_huron", "level ~ lag(level) + year", draws=1999)
    assert result.tests.set_index("test")["p_adjusted"]["durbin_watson"] < 0.05
    assert "find nothing" not in result.verdict and not result.all_clear


def test_the_term_advised_for_a_bend_in_one_group_can_be_typed():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"x": rng.uniform(1, 3, 150), "g": np.repeat(["a", "b", "c"], 50)})
    data["y"] = data["x"] + 6 * (data["g"] == "c") * data["x"] ** 2 + 0.1 * rng.normal(size=150)
    assert "adding I(x^2):C(g)," in text(sim.check(data, "y ~ x * C(g)", draws=99), "mean")
    assert "mean" not in issues(sim.check(data, "y ~ x * C(g) + I(x^2):C(g)", draws=99))


def test_seasons_are_named_beside_the_first_lag():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"t": np.arange(120), "x": rng.normal(size=120)})
    data["y"] = data["x"] + 4 * (data["t"] % 12 == 0) + 0.5 * rng.normal(size=120)
    said = text(sim.check(data, "y ~ x", order_by="t", draws=199), "serial")
    assert "at lag 1 and" in said
    assert "the rows are months" in said
