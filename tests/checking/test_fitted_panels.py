"""A fitted model brings its effects and clusters. pyfixest and linearmodels are tried wherever they are installed."""

from types import SimpleNamespace

import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import FILES
from statsmodels.stats import sandwich_covariance

import sim

DATA = pd.read_csv(FILES / "panels" / "unbalanced.csv").assign(w=lambda d: 1 + d["year"] % 3)
WITH_A_GAP = DATA.assign(x=DATA["x"].mask(DATA.index == 3))
pytestmark = pytest.mark.filterwarnings("ignore")


def shown(fit, term="x", **options):
    result = sim.check(fit, tests=["reset", "breusch_pagan"], draws=19, **options)
    return result, result.inference.query("term == @term and recommended").iloc[0]


@pytest.mark.parametrize(
    ("kind", "settings", "method", "se"),
    [
        # The values are those of test_effects.py.
        ("cluster", {"groups": DATA[["firm", "year"]]}, "cr1", 0.1964267621),
        ("cluster", {"groups": [DATA["firm"], DATA["year"]], "use_correction": False}, "cr0", 0.1826166062),
        ("hac-panel", {"groups": DATA["firm"], "time": DATA["year"], "maxlags": 2}, "newey_west", 0.1474463245),
        ("hac-groupsum", {"time": DATA["year"].to_numpy() - 2001, "maxlags": 2}, "driscoll_kraay", 0.0770712593),
    ],
)
def test_statsmodels_two_way_and_panel_covariances_are_used(kind, settings, method, se):
    result, row = shown(smf.ols("y ~ treated + x", DATA).fit(cov_type=kind, cov_kwds=settings))
    assert (row["method"], row["se"]) == (method, pytest.approx(se)) and not result.all_clear


@pytest.mark.parametrize(
    ("kind", "key", "column"),
    [("cluster-jk", "groups", "firm"), ("hac-panel", "groups", "firm"), ("hac-panel", "time", "t")],
)
def test_statsmodels_own_values_are_matched_where_the_formulas_are_the_same(kind, key, column):
    data = DATA[DATA["firm"] != 7].assign(t=lambda d: d.groupby("firm").cumcount())
    settings = {key: data[column]} | ({"maxlags": 2, "use_correction": False} if "hac" in kind else {})
    fit = smf.ols("y ~ treated + x", data).fit(cov_type=kind, cov_kwds=settings)
    # statsmodels centres its jackknife on the mean of the refits.
    assert shown(fit)[1]["se"] == pytest.approx(fit.bse["x"], rel=1e-9 if "hac" in kind else 1e-3)


def test_a_covariance_that_we_cannot_use_is_named_and_bars_the_all_clear():
    model = smf.ols("y ~ x", pd.read_csv(FILES / "panels" / "raters.csv")[["y", "x"]])
    settings = {"maxlags": 2, "weights_func": sandwich_covariance.weights_uniform}
    assert shown(model.fit())[0].all_clear
    result, _ = shown(model.fit(cov_type="HAC", cov_kwds=settings))
    assert not result.all_clear and "covariance (HAC) has no equivalent" in result.verdict


def as_pyfixest_keeps_it(formula, residuals, **more):
    attributes = {"_method": "feols", "_is_iv": False, "_weights_name": None, "_data": DATA, "_fml": formula}
    attributes |= {
        "_na_index": (),
        "_vcov_type_detail": "CRV1",
        "_clustervar": ["firm"],
        "resid": lambda self: residuals,
    }
    return type("Feols", (SimpleNamespace,), {"__module__": "pyfixest.estimation", **attributes, **more})()


def test_a_pyfixest_fit_is_read_without_pyfixest_and_checked_against_its_residuals():
    residuals = smf.ols("y ~ treated + x + C(firm) + C(year)", DATA).fit().resid
    fit = as_pyfixest_keeps_it("y ~ treated + x | firm + year", residuals)
    assert shown(fit, "treated")[1]["se"] == pytest.approx(0.3532870194)
    for changes, message in [
        ({"_fml": "y ~ x | firm"}, "another fit"),
        ({"_is_iv": True}, "instruments"),
        ({"_data": None}, "lean"),
    ]:
        with pytest.raises(sim.UserError, match=message):
            shown(as_pyfixest_keeps_it("y ~ treated + x | firm + year", residuals, **changes))
    del type(fit)._clustervar
    with pytest.raises(sim.UserError, match="Cannot read this Feols of pyfixest"):
        shown(fit)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options", [{"vcov": {"CRV1": "firm"}}, {"vcov": {"CRV1": "firm + year"}, "weights": "w"}, {"vcov": "hetero"}]
)
@pytest.mark.parametrize(
    "formula", ["y ~ treated + x | firm + year", "y ~ x + i(year, treated, ref=2005) | firm", "y ~ x"]
)
def test_pyfixest(formula, options):
    fit = pytest.importorskip("pyfixest").feols(formula, WITH_A_GAP, **options)
    result, row = shown(fit)
    assert [row["estimate"], row["se"]] == pytest.approx([fit.coef()["x"], fit.se()["x"]], rel=1e-5)
    assert set(result.coefficients.dropna(subset="estimate")["term"]) == set(fit.coef().index)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "method", "variant"),
    [
        ({"cov_type": "robust"}, "hc1", None),
        ({"cov_type": "clustered", "cluster_entity": True}, "cr1", "23 clusters by firm"),
        (
            {"cov_type": "clustered", "cluster_entity": True, "cluster_time": True},
            "cr1",
            "23 clusters by firm and 8 clusters by year",
        ),
        ({"cov_type": "kernel", "bandwidth": 2}, "driscoll_kraay", "2 lags"),
    ],
)
def test_linearmodels(options, method, variant):
    data, model = WITH_A_GAP.set_index(["firm", "year"]), pytest.importorskip("linearmodels").PanelOLS
    fit = model.from_formula("y ~ 1 + treated + x + EntityEffects + TimeEffects", data, weights=data["w"]).fit(
        **options
    )
    result, row = shown(fit)
    assert (row["method"], variant and row["variant"]) == (method, variant)
    assert row["estimate"] == pytest.approx(fit.params["x"]) and row["se"] == pytest.approx(
        fit.std_errors["x"], rel=0.2
    )
    assert [effect["factor"] for effect in result.absorbed] == ["firm", "year"]
    other = model(data["y"], data[["x"]], other_effects=data[["industry"]]).fit(cov_type="kernel", kernel="parzen")
    result, row = shown(other)
    assert row["estimate"] == pytest.approx(other.params["x"]) and "(Driscoll-Kraay parzen)" in result.verdict
