"""`sim check` on panels: absorbed effects, two-way clusters, series within units, and event studies."""

import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from helpers import FILES

import sim
from sim import limits

PANELS = FILES / "panels"
DATA = pd.read_csv(PANELS / "unbalanced.csv")
TWO_WAY_EFFECTS = "y ~ treated + x | firm + year"
AS_A_PANEL = {"panel": "firm", "order_by": "year"}


def check(data, formula=None, **options):
    data = PANELS / f"{data}.csv" if isinstance(data, str) else data
    return sim.check(data, formula, **({"tests": ["jarque_bera"], "draws": 39} | options))


def row(result, term, method):
    return result.inference.set_index(["term", "method"]).loc[term, method]


def test_absorbed_effects_give_the_reference_values_and_count_their_singleton():
    result = check(DATA, TWO_WAY_EFFECTS, cluster="firm")
    content = json.loads(result.to_json())
    assert content["absorbed"] == [{"factor": "firm", "levels": 23}, {"factor": "year", "levels": 8}]
    assert [(drop["reason"], len(drop["rows"])) for drop in content["dropped_rows"]] == [
        ("its fixed effect is a singleton", 1)
    ]
    assert (result.n, result.overall["df_residual"]) == (164, 132)
    # From R and pyfixest, as in test_effects.py.
    assert content["overall"]["r2_within"] == pytest.approx(0.3030734920)
    expected = {"classical": 0.4477395999, "hc3": 0.4634879050, "cr1": 0.3532870194, "cr2": 0.3563181866}
    assert {method: row(result, "treated", method)["se"] for method in expected} == pytest.approx(expected)
    assert row(result, "treated", "cr2")["df"] == pytest.approx(19.035275)


@pytest.mark.parametrize("options", [{}, {"cluster": "industry"}, {"cluster": "year", "weights": "w"}, AS_A_PANEL])
def test_an_absorbed_model_has_the_standard_errors_sizes_and_influence_of_its_twin_with_dummies(options):
    data = DATA[DATA["firm"] != 7].assign(w=lambda d: 1 + d["year"] % 3, y=lambda d: d["y"] + 30 * (d.index == 9))
    absorbed = check(data, TWO_WAY_EFFECTS, **options)
    explicit = check(data, "y ~ treated + x + C(firm) + C(year)", **options)
    ours, twin = (
        result.inference.query("term in ['treated', 'x'] and method != 'cr1'").set_index(["term", "method"])
        for result in (absorbed, explicit)
    )
    exact = (ours["size_mcse"] == 0) & (twin["size_mcse"] == 0)
    assert exact.sum() >= 4
    assert ours["ci_low"].tolist() == pytest.approx(
        twin["ci_low"].tolist(), rel=1e-4
    )  # the bootstrap's is searched for
    for columns, rows in [(["estimate", "se", "df", "p_value"], ours.index), (["size", "worst_size"], exact)]:
        pd.testing.assert_frame_equal(ours.loc[rows, columns], twin.loc[rows, columns], rtol=1e-6)
    assert ours["size"].notna().all() and twin["size"].notna().all()
    for name in ("r2", "sigma"):
        assert absorbed.overall[name] == pytest.approx(explicit.overall[name])
    first = [result.influence.loc[0, ["row", "leverage", "cooks_distance"]].tolist() for result in (absorbed, explicit)]
    assert first[0] == pytest.approx(first[1])


def test_effects_may_be_crossed_computed_or_named_by_text():
    data = DATA.assign(name="firm " + DATA["firm"].astype(str))
    result = check(data, "y ~ x | C(name) + industry^I(year > 2004)")
    # statsmodels, with dummies
    fit = smf.ols("y ~ x + C(firm) + C(industry):I(1.0 * (year > 2004))", DATA).fit()
    assert result.coefficients[["estimate", "se"]].iloc[0].tolist() == pytest.approx([fit.params["x"], fit.bse["x"]])
    assert [effect["factor"] for effect in result.absorbed] == ["name", "industry^I(year > 2004)"]


@pytest.mark.slow
@pytest.mark.parametrize("effects", ["| nr + year", "+ C(nr) + C(year)"])
def test_a_factor_too_large_for_dummies_is_absorbed_and_noted(effects):
    result = check("wagepan", f"lwage ~ union + married + expersq {effects}", cluster="nr")
    # pyfixest 0.60: feols("lwage ~ union + married + expersq | nr + year", data, vcov={"CRV1": "nr"})
    assert row(result, "union", "cr1")[["estimate", "se"]].tolist() == pytest.approx([0.0800019, 0.0227431], abs=1e-7)
    assert any("C(nr) has too many levels" in note for note in result.notes) == ("C" in effects)


def test_a_second_factor_too_large_for_leverages_leaves_cr1_with_its_size(monkeypatch):
    monkeypatch.setattr(limits, "REGRESSORS", 5)
    result = check(DATA, TWO_WAY_EFFECTS, cluster="firm", tests=["max_studentized", "reset"])
    assert row(result, "treated", "cr1")["se"] == pytest.approx(0.3532870194)
    assert 0.03 < row(result, "treated", "cr1")["size"] < 0.07
    assert all("needs leverages" in row(result, "x", method)["reason"] for method in ("hc3", "cr2", "wild"))


@pytest.mark.parametrize(
    "cluster", ["firm,year", "firm + year", ["firm", "year"], DATA[["firm", "year"]], [DATA["firm"], DATA["year"]]]
)
def test_two_way_clusters_however_they_are_written(cluster):
    result = check(DATA, "y ~ treated + x", cluster=cluster)
    expected = {"cr0": 0.1826166062, "cr1": 0.1964267621, "cr3": 0.2112692177}  # as in test_effects.py
    assert {method: row(result, "x", method)["se"] for method in expected} == pytest.approx(expected)
    assert all("two-way" in row(result, "x", method)["reason"] for method in ("cr2", "wild"))


def test_the_size_of_two_way_errors_agrees_with_a_study():
    result, scenario = check(DATA, "y ~ x", cluster="firm,year", draws=1499), {"data": str(PANELS / "unbalanced.csv")}
    test = {"use": "t_test", "se": "cr3", "cluster": ["firm", "year"]}
    study = {"tests": ["t"], "test_options": {"t": test}, "scenarios": {"s": scenario | {"model": ["x"]}}}
    rate = sim.run(study, replications=20_000, workers=1, quiet=True).summary.iloc[0]
    size = row(result, "x", "cr3")
    assert abs(size["size"] - rate["rejection_rate"]) < 4 * np.hypot(size["size_mcse"], rate["mcse"])


def test_no_repeated_flag_loses_a_value(cli):
    start = ["check", PANELS / "unbalanced.csv", "y ~ x", "--draws", 19, "--tests", "reset", "--json"]
    content = json.loads(cli(*start, "--cluster", "firm", "--cluster", "year", "--tests", "white")[1])
    assert "24 clusters by firm and 8 clusters by year" in [method["variant"] for method in content["inference"]]
    assert [test["test"] for test in content["tests"]] == ["reset", "white"]
    status, _, message = cli(*start, "--panel", "firm", "--panel", "industry")
    assert status == 2 and "--panel is given twice, as firm and industry" in message


@pytest.mark.parametrize("unit", ["firm", "alias"])
def test_newey_west_stays_within_units_whatever_their_names(unit):
    result = check("newey_west", "y ~ x", panel=unit, order_by="year", se="newey_west", lags=3)
    # statsmodels: fit(cov_type="hac-panel", cov_kwds={"groups": firm, "maxlags": 3, "use_correction": False})
    assert row(result, "x", "newey_west")["se"] == pytest.approx(0.19941, abs=1e-5)


@pytest.mark.parametrize("options", [AS_A_PANEL, {"order_by": "year"}, {"panel": "firm", "order_by": "-year"}])
def test_driscoll_kraay_needs_only_the_periods(options):
    found = row(check(DATA, "y ~ treated + x", se="driscoll_kraay", lags=2, **options), "x", "driscoll_kraay")
    assert found[["se", "df"]].tolist() == pytest.approx([0.0770712593, 7])


def test_the_order_of_the_rows_and_the_names_of_the_units_change_no_statistic():
    shuffled = DATA.sample(frac=1, random_state=0).assign(firm=lambda d: (d["firm"] * 7 % 24).astype(str) + "x")
    for formula in (TWO_WAY_EFFECTS, "y ~ lag(x) + treated"):
        first, second = (check(data, formula, tests="all", draws=19, **AS_A_PANEL) for data in (DATA, shuffled))
        kept = ~first.tests["test"].isin(["zeta", "w0", "w0_prime", "w0_double_prime"])  # which search at random
        assert first.tests["statistic"][kept].tolist() == pytest.approx(
            second.tests["statistic"][kept].tolist(), nan_ok=True
        )
        assert first.inference["se"].tolist() == pytest.approx(second.inference["se"].tolist(), nan_ok=True)


@pytest.mark.parametrize("formula", ["y ~ x + C(firm)", "y ~ x | firm"])
def test_a_break_is_a_date(formula):
    result = check("break", formula, tests=["chow", "sup_f", "cusum"], draws=199, **AS_A_PANEL)
    chow, sup_f, cusum = (result.tests.set_index("test").loc[name] for name in ("chow", "sup_f", "cusum"))
    # statsmodels: the F test of x * (year >= 2007) + C(firm) against x + C(firm)
    data = pd.read_csv(PANELS / "break.csv")
    fits = [smf.ols(f"y ~ {terms} + C(firm)", data).fit() for terms in ("x * I(year >= 2007)", "x")]
    assert chow["statistic"] == pytest.approx(fits[0].compare_f_test(fits[1])[0]) == pytest.approx(33.1, abs=0.05)
    assert "from year 2007" in chow["variant"] and "after year 2006" in sup_f["variant"] and cusum["reason"]
    assert "change after year 2006" in result.findings[0]["text"]
    assert check("break", formula, tests=["chow"], split=2007, **AS_A_PANEL).tests["statistic"][0] == pytest.approx(
        chow["statistic"]
    )


@pytest.mark.parametrize(("formula", "options"), [("y ~ x", {"panel": "firm"}), ("y ~ x | firm", {})])
def test_tests_along_the_rows_are_left_out_until_the_periods_are_named(formula, options):
    result = check(DATA, formula, tests=["durbin_watson", "reset"], **options)
    assert "--order-by" in result.tests.set_index("test").loc["durbin_watson", "reason"]
    assert "--order-by" in str(result) and not result.all_clear


def test_a_lag_of_y_is_rebuilt_with_the_absorbed_effects():
    rng, y = np.random.default_rng(0), np.zeros((30, 9))
    effects = 10 * rng.normal(size=30)
    for t in range(1, 9):
        y[:, t] = effects + 0.5 * y[:, t - 1] + rng.normal(size=30)
    data = pd.DataFrame({"y": y.ravel(), "firm": np.arange(270) // 9, "year": np.arange(270) % 9})
    p_values = [
        check(data, f"y ~ lag(y) {effect}", tests=["breusch_godfrey", "jarque_bera"], draws=99, **AS_A_PANEL).tests
        for effect in ("| firm", "+ C(firm)")
    ]
    assert p_values[0]["p_simulated"].tolist() == p_values[1]["p_simulated"].tolist()


@pytest.mark.slow
@pytest.mark.parametrize("effects", ["+ C(state) + C(year)", "| state + year"])
def test_demeaned_autocorrelated_errors_are_not_taken_for_unequal_variances(effects):
    data, rng, found = pd.read_csv(PANELS / "equal_variances.csv"), np.random.default_rng(0), []
    for sd in [1] * 10 + [1 + 3 * data["x"]]:
        errors = rng.multivariate_normal(np.zeros(10), 0.8 ** np.abs(np.subtract.outer(*[np.arange(10)] * 2)), 20)
        result = check(
            data.assign(y=errors.ravel() * sd), f"y ~ x {effects}", cluster="state", tests=["breusch_pagan"], draws=99
        )
        found.append(result.evidence["p_issue"].item())
    assert sum(p <= 0.04 for p in found[:10]) <= 2 and found[10] <= 0.04


def test_singletons_among_dummies_are_no_finding():
    result = check("singletons", "y ~ x + C(firm)", cluster="firm")
    assert result.findings == [] and row(result, "x", "cr2")["se"] == pytest.approx(0.1916, abs=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("formula", "at_zero"),
    [
        ("y ~ C(rel, Treatment(-1)) + x + C(firm) + C(year)", "C(rel, Treatment(-1))[T.0]"),
        ("y ~ i(rel, ref=-1) + x | firm + year", "rel::0"),
    ],
)
def test_an_event_study_shows_its_leads_and_lags_and_tests_the_leads(formula, at_zero):
    result = check("event", formula, cluster="firm", draws=199)
    assert row(result, at_zero, "cr2")[["se", "df"]].tolist() == pytest.approx([0.7217, 11.30], rel=5e-4)
    assert at_zero in result.text() and "too large" not in result.text() and "Event study" in result.to_html()
    assert result.leads[["leads", "method", "holds"]].iloc[0].tolist() == [7, "wild", True]


def test_the_joint_test_of_the_leads_is_the_usual_f_test_with_classical_errors():
    data = pd.read_csv(PANELS / "event.csv")
    found = check(data, "y ~ i(rel, ref=-1) + x | firm + year", se="classical").leads.iloc[0]
    fits = [smf.ols(f"y ~ C({rel}) + x + C(firm) + C(year)", data).fit() for rel in ("rel", "np.maximum(rel, -1)")]
    assert [found["statistic"], found["p_value"]] == pytest.approx(fits[0].compare_f_test(fits[1])[:2])
    assert abs(found["size"] - 0.05) < 0.02


@pytest.mark.parametrize(
    ("term", "name"),
    [
        ("I(State=='California'):C(Quarter_Num, Treatment(3)) + C(State) + C(Quarter_Num)", "[4]"),
        ("i(Quarter_Num, State=='California', ref=3) | State + Quarter_Num", "Quarter_Num::4:State == 'California'"),
    ],
)
def test_the_base_period_of_an_interaction_is_honoured(term, name):
    result = check("organ_donations", f"Rate ~ {term}")
    estimates = result.coefficients.set_index("term")["estimate"]
    # pyfixest 0.60: feols("Rate ~ i(Quarter_Num, California, ref=3) | State + Quarter_Num", data)
    assert estimates[estimates.index.str.endswith(name)].item() == pytest.approx(-0.0216, abs=5e-5)
    assert result.leads["leads"].item() == 2


def test_i_leaves_out_several_bases_or_else_the_first_level():
    terms = [
        check(DATA, f"y ~ {term} | firm").coefficients["term"].tolist()
        for term in ("i(year, ref=2001:2006)", "i(year)")
    ]
    assert terms[0] == ["year::2007", "year::2008"] and terms[1][0] == "year::2002"


def test_a_term_that_the_effects_span_is_named():
    assert (
        "absorbed effects and earlier terms, and left out: industry" in check(DATA, "y ~ industry + x | firm").notes[0]
    )
    assert "the fixed effects span it" in check(DATA, "y ~ industry + x + C(firm)").verdict


@pytest.mark.slow
def test_power_and_the_page_allow_for_the_panel_and_its_effects():
    result = check(DATA, TWO_WAY_EFFECTS, tests=["durbin_watson", "chow"], power=True, replications=1000, **AS_A_PANEL)
    rates = result.power.set_index(["test", "against"])["rate"]
    assert rates["durbin_watson", "size"] == pytest.approx(0.05, abs=0.025) and rates["durbin_watson", "ar1"] > 0.6
    assert "halfway through the periods" in result.to_html()


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ x", {"panel": "industry", "order_by": "year"}, "year is 2001 in both row 1 and row .*same industry"),
        ("y ~ industry | firm", {}, "effects span industry"),
        ("y ~ 1 | firm", {}, "no regressor beside"),
        ("y ~ x | firm^year", {}, "Only 0 of 165 rows.*singleton"),
        ("y ~ x |", {}, "a fixed effect is missing"),
        ("y ~ x | firm | year", {}, "more than one bar"),
        ("y ~ x | firm[year]", {}, "slope in each group"),
        ("y ~ x | firm * year", {}, "cross them with"),
        ("y ~ x | (firm + year)", {}, "arithmetic inside"),
        ("y ~ x + treated | industry + treated", {}, "fits no instruments"),
        ("y ~ treated | x", {}, "x is continuous.*fits no instruments"),
        ("y ~ x | frim", {}, "Did you mean 'firm'"),
        ("y ~ i(year, ref=1999)", {}, "no row has the level 1999; they run from 2001 to 2008"),
        ("y ~ x", {"cluster": "firm,year,industry"}, "one way or two"),
        ("y ~ x", {"cluster": "firm,year", "se": "cr2"}, "no form for two-way"),
    ],
)
def test_bad_input_is_refused_with_its_cause(formula, options, message):
    with pytest.raises(sim.UserError, match=message):
        check(DATA, formula, **options)


def test_driscoll_kraay_takes_its_periods_from_a_column_of_times_or_else_is_refused():
    options = {"panel": "firm", "se": "driscoll_kraay"}
    found, named = (check(DATA, "y ~ x", **options, **more).inference for more in ({}, {"order_by": "year"}))
    assert found["se"].tolist() == pytest.approx(named["se"].tolist(), nan_ok=True)
    with pytest.raises(sim.UserError, match="needs periods"):
        check(DATA[["y", "x", "firm"]], "y ~ x", **options)
