"""Standard errors, their sizes and the recommendation."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import FILES, assert_rate
from numpy.testing import assert_allclose

import sim
from sim.checking.inference import sizes
from sim.checking.inference.methods import Methods
from sim.checking.inference.patterns import Pattern
from sim.checking.model.regression import Regression
from sim.checking.model.settings import Settings
from sim.data.options import ReadOptions
from sim.diagnostics.coefficients import t_test
from sim.nulls.correlation import AR1Errors
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.sample.inputs import from_formula
from sim.sample.roles import Roles

DATA = pd.read_csv(FILES / "clustered.csv").assign(w=lambda own: 1 + own.index % 7)  # made up
FORMULA = "y ~ treated + x"


def check(data=DATA, formula=FORMULA, **options):
    return sim.check(data, formula, **{"tests": ["durbin_watson"], "draws": 19} | options)


def of(result, term="treated"):
    return result.inference[result.inference["term"] == term].set_index("method")


@pytest.mark.slow
def test_against_sandwich_and_clubsandwich():
    rows = of(check(cluster="firm", lags=3, draws=1024))
    # R: vcovHC(m, type); NeweyWest(m, lag = 3, prewhite = FALSE); vcovCR(m, firm, type), CR3 times sqrt(9 / 10)
    expected = {
        **{"classical": 0.2110346676, "hc0": 0.2229222252, "hc1": 0.2272233720, "hc2": 0.2279884947},
        **{"hc3": 0.2331925585, "hc4": 0.2294518901, "newey_west": 0.1886526682},
        **{"cr0": 0.1384620952, "cr1": 0.1478351912, "cr2": 0.1701442233, "cr3": 0.2043008553},
    }
    assert rows["se"].drop("wild").to_dict() == pytest.approx(expected, rel=1e-9)
    assert rows["df"][["hc1", "hc2", "cr1", "cr2"]].tolist() == pytest.approx([77, 37.307813, 9, 3.045336])
    # R: conf_int(m, "CR2", cluster = firm)
    assert_allclose(rows.loc["cr2", ["ci_low", "ci_high"]].astype(float), [-0.1329463579155, 0.940939813329])
    assert rows.loc["wild", "p_value"] == 74 / 1024
    assert rows.index[rows["recommended"]].tolist() == ["cr2"]


def test_weights_against_r():
    result = check(weights="w", cluster="firm", lags=3)
    # R: m = lm(y ~ treated + x, weights = w); summary(m); vcovHC; NeweyWest; vcovCL(m, firm, "HC1")
    assert_allclose(result.coefficients["estimate"], [0.430958984674, 0.517499461165, 0.604784810744])
    assert [result.overall[name] for name in ("r2", "f", "sigma")] == pytest.approx(
        [0.415243411623, 27.339360796, 1.655617748]
    )
    expected = {"classical": 0.201963766011, "hc0": 0.240383337786, "hc2": 0.247244322694, "hc4": 0.251847936772}
    expected |= {"newey_west": 0.201846725497, "cr1": 0.198950041146}
    assert of(result)["se"][list(expected)].to_dict() == pytest.approx(expected)
    # R: r = sqrt(w); m = lm(I(r * y) ~ 0 + r + I(r * treated) + I(r * x)); coef_test(m, "CR2", firm); dwtest(m)
    assert_allclose(of(result).loc["cr2", ["se", "df"]].astype(float), [0.2328188269183, 3.5296047406])
    assert result.tests["statistic"][0] == pytest.approx(2.19277950837)
    # R: waldtest(a, 3:5, vcov = vcovHC(a, "HC3")), where a adds the fitted values' powers 2 to 4 to m
    assert check(weights="w", tests=["reset"]).evidence["statistic"][0] == pytest.approx(0.050693495932)


@pytest.mark.parametrize(
    ("weights", "expected"),
    [(None, [1.03146519034, 1.49569629118, 1.51362190362]), ("w", [1.03664812461, 1.51888835663, 1.5156263713])],
)
def test_gvif_against_car(weights, expected):
    # R: vif(lm(y ~ treated + x + f, weights = w))
    data = DATA.assign(f=(DATA.index % 3 + (DATA["x"] > 1)).astype(str))
    model = smf.wls(f"{FORMULA} + f", data, weights=data["w"] if weights else 1.0).fit()
    for result in (check(data, f"{FORMULA} + f", weights=weights), check(model, None)):
        found = result.collinearity.set_index("term").loc[["treated", "x", "f"]]
        assert_allclose(found["gvif"], expected)
        assert found["df"].tolist() == [1, 1, 3]


def test_rows_without_a_weight_or_cluster_are_dropped():
    data = DATA.astype(float)
    data.loc[0, "w"], data.loc[1, "w"], data.loc[2, "firm"] = 0, np.nan, np.nan
    result = check(data, weights="w", cluster="firm")
    assert (result.n, result.dropped) == (77, 3)
    pd.testing.assert_frame_equal(result.inference, check(data[3:], weights="w", cluster="firm").inference)


@pytest.mark.parametrize(
    ("kind", "settings", "method"),
    [
        ("HC3", None, "hc3"),
        ("HAC", {"maxlags": 5}, "newey_west"),
        ("cluster", {"groups": DATA["firm"]}, "cr1"),
        ("cluster", {"groups": DATA["firm"], "use_correction": False}, "cr0"),
        ("cluster-crv3", {"groups": DATA["firm"]}, "cr3"),
    ],
)
@pytest.mark.slow
def test_a_statsmodels_fit_brings_its_weights_and_covariance(kind, settings, method):
    model = sm.WLS(DATA["y"], sm.add_constant(DATA[["treated", "x"]]), DATA["w"]).fit(cov_type=kind, cov_kwds=settings)
    shown = check(model, None).inference.query("recommended")
    assert shown["method"].tolist() == [method] * 3
    assert_allclose(shown[["estimate", "se"]], np.c_[model.params, model.bse])


def prepared(**roles):
    sample = from_formula(DATA, FORMULA, Roles(**roles), ReadOptions())
    methods = Methods(Regression(sample, Settings(lags=3, draws=1500)))
    return methods, [methods.sandwich(1, name) for name in methods.names]


def test_exact_and_simulated_sizes(monkeypatch):
    methods, (*estimators, _) = prepared(cluster="firm")
    tried = [Pattern("", 1.0, replace(methods.in_clusters[0], rho=0.2))] * 2
    exact = {name: own[1] for name, own in sizes.Sizes(methods, 1).of(estimators, tried, 3).items()}
    # From an independent implementation of Imhof's method.
    expected = {"classical": 0.251465, "hc2": 0.250537, "hc3": 0.244814, "newey_west": 0.239783, "cr1": 0.139460}
    assert {name: exact[name].rate for name in [*expected, "cr2"]} == pytest.approx(
        expected | {"cr2": 0.037596}, abs=1e-6
    )
    monkeypatch.setattr(sizes, "_EXACT_WORK", 0)
    for name, (_, simulated) in sizes.Sizes(methods, 1).of(estimators, tried, 3).items():
        assert abs(simulated.rate - exact[name].rate) < 4 * simulated.mcse < 0.03


@pytest.mark.parametrize("cluster", [None, "firm"])
@pytest.mark.slow
def test_the_bootstraps_size_and_interval_agree_with_the_test_itself(cluster):
    rows = of(check(cluster=cluster, se="wild", draws=1024)).loc["wild"]
    x = np.c_[np.ones(80), DATA[["treated", "x"]]].T
    design = Design(x[None], variables={"firm": DATA["firm"].to_numpy()[None]}, terms=["1", "treated", "x"], seed=1)
    options = {"term": "treated", "bootstrap": "wild", "draws": 1024, "se": "hc1", "residuals": "hc3"}
    if cluster:
        options |= {"se": "cr1", "cluster": cluster, "residuals": "plain"}

    def p_value(value):
        return t_test(Fit(design, DATA["y"].to_numpy()[None]), value=value, **options).p_value[0]

    assert p_value(0) == pytest.approx(rows["p_value"])
    for end, outwards in ((rows["ci_low"], -1e-3), (rows["ci_high"], 1e-3)):
        assert p_value(end + outwards) <= 0.05 < p_value(end - outwards)
    errors = np.random.default_rng(0).normal(size=(8000, 80))
    assert_rate(np.mean(t_test(Fit(design, errors), **options).p_value <= 0.05), rows["size"], 4000)


def test_autocorrelation_has_the_stated_covariance():
    order, follows = np.array([3, 0, 4, 1, 5, 2]), np.array([False, True, True, True, False, True])
    in_time, identity = AR1Errors(order, follows, 0.5), np.eye(6)
    apart, series = np.abs(np.arange(6)[:, None] - np.arange(6)), np.cumsum(~follows)
    for lag in (1, 2):
        root = in_time.at_lag(lag).root(identity)
        expected = 0.5 ** (apart / lag) * (series[:, None] == series) * (apart % lag == 0)
        assert_allclose((root.T @ root)[np.ix_(order, order)], expected, atol=1e-15)
        assert_allclose(in_time.at_lag(lag).root_transposed(identity), root.T)
        assert_allclose(in_time.at_lag(lag).whitened(root), identity, atol=1e-15)


def test_the_recommendation_does_not_depend_on_the_estimates():
    columns = ["method", "size", "worst_size", "recommended"]
    shifted = "I(y + 9 * x - 3 * treated) ~ treated + x"
    first, second = (check(formula=formula).inference[columns] for formula in (FORMULA, shifted))
    pd.testing.assert_frame_equal(first, second)
    assert first["recommended"].sum() == 3
    assert first.query("recommended")["worst_size"].max() <= 0.075


@pytest.mark.parametrize("treated", [1, 2])
def test_no_method_holds_with_one_or_two_treated_clusters(treated):
    result = check(DATA.assign(treated=1.0 * (DATA["firm"] <= treated)), cluster="firm", draws=199)
    assert not of(result)["recommended"].any()
    assert of(result, "x")["recommended"].any()
    assert "no interval holds: one or two clusters" in result.verdict


def test_a_chosen_method_is_shown_with_a_warning():
    result = check(cluster="firm", se="HC1")
    assert result.inference.query("recommended")["method"].tolist() == ["hc1"] * 3
    assert "your own (hc1, " in result.verdict
    assert (result.answer[0]["method"], result.answer[0]["usual_method"]) == ("cr2", "hc1")


def test_the_order_of_the_rows_changes_no_standard_error():
    data = DATA.assign(period=np.arange(80))
    first, second = (
        check(own, cluster="firm", order_by="period") for own in (data, data.sample(frac=1, random_state=0))
    )
    pd.testing.assert_frame_equal(first.inference, second.inference, rtol=1e-6)


def test_newey_west_in_a_panel_runs_along_its_units():
    by_period = DATA.assign(period=DATA.groupby("firm").cumcount()).sort_values("period", kind="stable")
    within_firms = {"groups": DATA["firm"], "maxlags": 3, "use_correction": False}
    expected = smf.ols(FORMULA, DATA).fit(cov_type="hac-panel", cov_kwds=within_firms).bse["treated"]
    for data in (DATA, by_period):
        assert of(check(data, panel="firm", lags=3)).loc["newey_west", "se"] == pytest.approx(expected)


def test_fixed_effects_are_one_line_of_the_report():
    data = pd.DataFrame(
        {"unit": np.arange(40).repeat(4), "x": np.sin(np.arange(160)), "y": np.cos(np.arange(160) ** 2)}
    )
    result = check(data, "y ~ x + C(unit)", panel="unit")
    assert of(result, "x").query("recommended").index.tolist() == ["cr2"]
    assert "C(unit): 39 more coefficients" in repr(result)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"se": "cr2"}, "needs clusters"),
        ({"se": "hc5"}, "unknown standard error"),
        ({"cluster": "frim"}, "Did you mean 'firm'"),
        ({"cluster": np.ones(80)}, "at least two"),
        ({"weights": "firm,w"}, "takes one column"),
        ({"cluster": [1, 2]}, "80 values"),
        ({"weights": "y"}, "is negative"),
        ({"lags": 80}, "fewer than the 80 rows"),
        ({"lags": -1}, "from 0"),
        ({"split": 500}, "at most 80"),
        ({"split": "soon"}, "holds numbers"),
        ({"split": 1, "order_by": "fitted"}, "not fitted"),
    ],
    ids=str,
)
def test_mistakes(options, message):
    with pytest.raises(sim.UserError, match=message):
        check(**options)
