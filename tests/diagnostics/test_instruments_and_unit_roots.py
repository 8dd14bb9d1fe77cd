"""Two-stage least squares, the tests of instruments and those of unit roots, against R, statsmodels and their nulls."""

import numpy as np
import pandas as pd
import pytest
from helpers import FILES, apply, assert_rate, make_fit, study
from scipy import linalg, stats
from statsmodels.tsa import stattools

import sim
from sim.nulls.unit_roots import dickey_fuller_lower, kpss_upper

DATA = pd.read_csv(FILES / "instruments.csv")
IV = {"endogenous": ["x"], "instruments": ["z1", "z2"]}
T = IV | {"use": "t_test", "term": "x"}


def on_the_file(options, response="y", model=("x", "w"), **scenario):
    """The stored row of one test on the file's own response."""
    scenario = {"data": str(FILES / "instruments.csv"), "mean": response} | scenario
    config = {"scenarios": {"file": scenario | {"model": list(model), "error": "1e-13 * normal()"}}, "tests": ["t"]}
    results = sim.run(config | {"test_options": {"t": options}}, replications=1, workers=1, quiet=True)
    return results.replications.iloc[0]


@pytest.mark.parametrize(
    ("options", "column", "expected"),
    [
        # R: m <- AER::ivreg(y ~ x + w | z1 + z2 + w); vcov(m); vcovHC(m, "HC1"); vcovCL(m, ~g, "HC1")
        (T, "estimate", 0.8509141375),
        (T, "se", 0.2025700609),
        (T | {"se": "hc1"}, "se", 0.2798584090),
        (T | {"se": "cr1", "cluster": "g"}, "se", 0.2612693417),
        (IV | {"use": "wald", "terms": ["x"]}, "statistic", (0.8509141375 / 0.2025700609) ** 2),
        # R: summary(m, diagnostics = TRUE)
        (IV | {"use": "first_stage"}, "statistic", 16.73849978),
        (IV | {"use": "wu_hausman"}, "statistic", 11.14926391),
        (IV | {"use": "sargan"}, "statistic", 0.01088356977),
        # R: anova(lm(I(y - 0.5 * x) ~ w), lm(I(y - 0.5 * x) ~ w + z1 + z2))
        (IV | {"use": "anderson_rubin", "value": 0.5}, "statistic", 1.049248665),
        # R: urca::ur.df(s, "drift", lags = 0); ur.df(s, "trend", lags = 2); ur.kpss(s, "mu", use.lag = 4)
        ({"use": "adf", "response": "s"}, "statistic", -2.108166891),
        ({"use": "adf", "response": "s", "trend": "linear", "lags": 2}, "statistic", -1.668555342),
        ({"use": "kpss", "response": "s", "lags": 4}, "statistic", 0.3674700377),
    ],
)
def test_values_from_r(options, column, expected):
    assert on_the_file(options)[column] == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "options",
    [
        T,
        T | {"se": "hc1"},
        T | {"se": "cr0", "cluster": "g"},
        *(IV | {"use": test} for test in ("first_stage", "anderson_rubin", "sargan", "wu_hausman")),
    ],
)
def test_absorbed_effects_are_dummies(options):
    dummies = [f"g == {level}" for level in DATA["g"].unique()[1:]]
    absorbed, by_dummies = on_the_file(options, absorb=["g"]), on_the_file(options, model=["x", "w", *dummies])
    assert absorbed[["statistic", "p_value"]].tolist() == pytest.approx(by_dummies[["statistic", "p_value"]].tolist())


def test_two_endogenous_regressors_and_newey_west_by_the_matrix_formulas():
    iv, one = {"endogenous": ["x", "s"], "instruments": ["z1", "z2", "z1^2"]}, np.ones(len(DATA))
    x, z = np.c_[one, DATA[["x", "w", "s"]]], np.c_[one, DATA[["w", "z1", "z2"]], DATA["z1"] ** 2]
    fitted = z @ np.linalg.lstsq(z, x)[0]
    a = np.linalg.pinv(fitted)
    scores = a[2] * (DATA["y"] - x @ a @ DATA["y"]).to_numpy()
    variance = scores @ linalg.toeplitz(np.clip(1 - np.arange(len(one)) / 3, 0, 1)) @ scores
    row = on_the_file(iv | {"use": "t_test", "term": "w", "se": "newey_west", "lags": 2}, model=["x", "w", "s"])
    assert [row["estimate"], row["se"]] == pytest.approx([a[2] @ DATA["y"], np.sqrt(variance)])
    gain, left = (fitted - z[:, :2] @ np.linalg.lstsq(z[:, :2], x)[0])[:, [1, 3]], (x - fitted)[:, [1, 3]]
    least = linalg.eigvalsh(gain.T @ gain / 3, left.T @ left / (len(one) - 5))[0]
    assert on_the_file(iv | {"use": "first_stage"}, model=["x", "w", "s"])["statistic"] == pytest.approx(least)


def rates(scenario, options, count=4000, n=100):
    config = {"scenarios": {"null": scenario}, "tests": list(options), "test_options": options, "sample_sizes": [n]}
    summary = sim.run(config, replications=count, workers=1, quiet=True).summary
    assert not summary["failed"].any()
    return summary.set_index("test")["rejection_rate"]


def test_each_test_of_instruments_holds_its_size():
    regressors = {"z": {"count": 3, "each": "normal()"}, "x": "sum(z) + normal()", "w": "z1 + normal()"}
    iv = {"endogenous": ["x"], "instruments": ["z"]}
    options = dict.fromkeys(["t_test", "anderson_rubin", "sargan", "wu_hausman"], iv)
    options["first_stage"] = {"model": ["z1"], "endogenous": ["z1"], "instruments": ["z2", "z3"]}
    for rate in rates({"regressors": regressors, "model": ["x"]}, options):
        assert_rate(rate, 0.05, 4000)


def test_a_lag_of_y_may_be_an_instrument():
    """Anderson and Hsiao's estimator has no Nickell's bias."""
    scenario = {
        "panel": {"periods": 5},
        "burn_in": 20,
        "mean": "per(unit, normal()) + 0.3 * lag(y)",
        "model": ["lag(y)"],
    }
    term = "diff(lag(y))"
    own = {"response": "diff(y)", "model": [term], "endogenous": [term], "instruments": ["lag(y, 2)"], "value": 0.3}
    assert_rate(rates(scenario, {"t_test": own | {"se": "cr1", "cluster": "unit"}}, 600, 1000)["t_test"], 0.05, 600)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"use": "t_test", "term": "x1", "endogenous": ["x1"]}, "name both"),
        ({"use": "wald", "endogenous": ["x1", "x2"], "instruments": ["i"]}, "too few instruments"),
        ({"use": "sargan", "endogenous": ["x1"], "instruments": ["i"]}, "at least 2"),
        ({"use": "wald", "endogenous": ["x1"], "instruments": ["x2"]}, "only the excluded"),
        ({"use": "wald", "endogenous": ["w"], "instruments": ["i"]}, "unknown term 'w'"),
        ({"use": "wald", "endogenous": ["x1"], "instruments": ["i"], "se": "hc3"}, "no leverages"),
        ({"use": "wald", "endogenous": ["x1"], "instruments": ["i"], "bootstrap": "wild"}, "no wild bootstrap"),
        ({"use": "first_stage", "endogenous": ["x1"], "instruments": ["i"], "draws": 99}, "not the null"),
        ({"use": "t_test", "term": "x1", "df": "welch"}, "se: hc2"),
        ({"use": "t_test", "term": "x1", "df": "welch", "se": "hc2"}, "two groups"),
    ],
)
def test_a_mistake_is_refused(options, words):
    with pytest.raises(sim.UserError, match=words):
        sim.run(study(tests=["t"], test_options={"t": options}))


def test_an_instrument_that_adds_nothing_is_a_failure():
    for use in ("t_test", "first_stage", "anderson_rubin", "wu_hausman"):
        row = on_the_file(
            {"use": use, "endogenous": ["x"], "instruments": ["2 * w + 1"]} | ({"term": "x"} if use == "t_test" else {})
        )
        assert np.isnan(row["p_value"]) and "instrument" in row["reason"]


def test_welchs_test_against_scipy():
    y, group = np.random.default_rng(0).normal(size=(5, 30)), np.arange(30) < 3
    expected = stats.ttest_ind(y[:, group], y[:, ~group], axis=1, equal_var=False)
    found = apply("t_test", make_fit(y, group[:, None]), se="hc2", df="welch")
    assert found.p_value == pytest.approx(expected.pvalue) and found.extras["test_df"] == pytest.approx(expected.df)
    assert "two values" in next(iter(apply("t_test", make_fit(y, y[0][:, None] ** 2), se="hc2", df="welch").failures))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(("trend", "code"), [("none", "n"), ("constant", "c"), ("linear", "ct")])
def test_unit_roots_against_statsmodels(trend, code):
    y, *x = np.random.default_rng(1).normal(size=(3, 2000)).cumsum(axis=1)
    found, expected = apply("adf", make_fit(y, np.c_[*x]), trend=trend, lags=3), stattools.adfuller(y, 3, code, None)
    assert [found.statistic[0], found.p_value[0]] == pytest.approx(expected[:2], abs=1e-3)
    fit = make_fit(y, np.c_[(*x, *[np.arange(2000)] * (code == "ct"))], constant=code != "n")
    found, expected = apply("engle_granger", fit, lags=2), stattools.coint(y, np.c_[*x], code, maxlag=2, autolag=None)
    assert [found.statistic[0], found.p_value[0]] == pytest.approx(expected[:2], abs=2e-3)
    if code != "n":
        assert apply("kpss", fit, trend=trend, lags=5).statistic[0] == pytest.approx(stattools.kpss(y, code, 5)[0])


def test_kpss_p_values_at_published_points():
    # Anderson & Darling (1952), for the Cramér-von Mises statistic; Kwiatkowski et al. (1992), Table 1
    assert kpss_upper(np.array([0.34730, 0.46136, 0.74346]), "constant") == pytest.approx([0.1, 0.05, 0.01], abs=1e-5)
    assert kpss_upper(np.array([0.119, 0.146, 0.216]), "linear") == pytest.approx([0.1, 0.05, 0.01], rel=0.05)


@pytest.mark.parametrize("trend", ["none", "constant", "linear"])
def test_p_values_are_monotone_from_0_to_1(trend):
    for p in [kpss_upper(np.geomspace(50, 1e-4, 500), trend)] + [
        dickey_fuller_lower(np.linspace(-60, 20, 500), trend, series, 50) for series in range(1, 7)
    ]:
        assert p[0] < 1e-9 and p[-1] > 0.98 and np.diff(p).min() > -1e-9


def test_unit_root_tests_hold_their_size_and_their_draws_impose_the_null():
    options = {f"adf_{trend}": {"use": "adf", "trend": trend} for trend in ("none", "constant", "linear")}
    options |= {f"kpss_{t}": {"use": "kpss", "trend": t, "lags": 0, "response": "diff(y)"} for t in ("none", "linear")}
    options |= {"engle_granger": {}, "with_trend": {"use": "engle_granger", "model": ["x", "i"]}}
    options |= {f"{test}_drawn": {"use": test, "draws": 19} for test in ("adf", "engle_granger")}
    options["kpss_drawn"] = {"use": "kpss", "draws": 19, "response": "diff(y)"}
    for rate in rates({"regressors": {"x": "cumsum(normal())"}, "error": "cumsum(normal())"}, options, 3000, 40):
        assert_rate(rate, 0.05, 3000)
    assert rates({"model": []}, {"adf": {"draws": 19}}, 100, 40)["adf"] > 0.95
