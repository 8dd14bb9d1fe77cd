"""Regressions on which sizes with fixed regressors and normal errors would vouch for an interval that misses."""

import numpy as np
import pandas as pd
import pytest
from helpers import FILES

import sim

pytestmark = pytest.mark.slow


def check(name, formula, **options):
    return sim.check(FILES / "assurance" / f"{name}.csv", formula, draws=199, **options)


def of(result, term):
    return result.inference[result.inference["term"] == term].set_index("method")


def holding(result, term):
    return set(of(result, term).query("holds == True").index)


def issues(result):
    return [finding["issue"] for finding in result.findings]


def test_no_method_holds_for_a_lag_beside_unit_effects():
    tests = ["durbin_watson"]
    result = check("dynamic_panel", "y ~ lag(y) + C(firm)", panel="firm", order_by="year", tests=tests)
    assert issues(result)[0] == "dynamic_bias"
    assert holding(result, "lag(y)") == set() and not of(result, "lag(y)")["recommended"].any()


def test_only_the_grid_bootstrap_holds_for_a_random_walk_and_it_covers_the_root():
    result = check("random_walk", "y ~ lag(y) + year", tests=["durbin_watson"])
    rows = of(result, "lag(y)")
    assert "persistence" in issues(result) and not result.all_clear
    assert holding(result, "lag(y)") == {"recursive"} and rows.loc["recursive", "recommended"]
    assert rows.loc["classical", "ci_high"] < 1 < rows.loc["recursive", "ci_high"]


def test_a_persistent_predictor_whose_shocks_move_with_the_errors_bars_the_all_clear():
    result = check("predictor", "y ~ x")
    assert "persistence" in issues(result) and not result.all_clear


def test_two_trending_series_are_first_of_all_told_that_the_regression_may_be_spurious():
    first = check("two_trends", "log(cpi) ~ log(gdpjp)").findings[0]
    assert first["issue"] == "persistence" and "spurious" in first["text"]


def test_rare_events_are_too_few_for_a_robust_standard_error():
    result = check("rare", "y ~ x")
    assert "response" in issues(result) and "too few events" in result.verdict
    assert "hc2" not in holding(result, "x")


def test_unnamed_groups_come_first_with_the_clustered_result_and_the_flag():
    first = check("policy", "y ~ policy").findings[0]
    assert first["issue"] == "grouping" and "--cluster state" in first["text"] and "0.1715" in first["text"]
    assert "grouping" not in issues(check("policy", "y ~ policy", cluster="state"))


def test_a_factor_of_the_model_may_name_the_groups():
    first = check("castle", "l_homicide ~ post + C(sid) + C(year)", tests=["reset"]).findings[0]
    assert first["issue"] == "grouping" and "--cluster sid" in first["text"] and "p = 0.22" in first["text"]


def test_lags_follow_the_column_of_times_when_the_rows_do_not():
    result = check("unsorted", "y ~ x", se="newey_west", lags=4)
    assert of(result, "x").loc["newey_west", "se"] == pytest.approx(0.1801, abs=5e-5)


def test_where_none_holds_the_report_shows_the_least_worst_size_and_recommends_nothing():
    formula = "Rate ~ I((State=='California') & (Quarter_Num>3)) + C(State) + C(Quarter_Num)"
    result = sim.check(FILES / "panels" / "organ_donations.csv", formula, cluster="State", tests=["reset"])
    term = next(term for term in result.inference["term"] if term.startswith("I("))
    rows = of(result, term)
    assert not rows["recommended"].any()
    assert rows.loc[["cr0", "cr1", "cr2", "cr3", "wild"], "worst_size"].idxmin() == "wild"
    assert rows.loc["wild", "p_value"] == pytest.approx(0.45, abs=0.03)
    assert "least worst size" in str(result)


def test_a_large_break_does_not_hide_behind_the_correlation_that_it_causes():
    first = check("large_break", "y ~ x").findings[0]
    assert first["issue"] == "stability" and "1988" in first["text"]


def test_sound_data_with_idle_groups_keep_their_recommendation():
    recommended = []
    for seed in range(30):
        rng = np.random.default_rng(seed)
        data = pd.DataFrame({"y": rng.normal(size=120), "x": np.arange(120) % 2, "team": np.arange(120) % 12})
        recommended.append(of(sim.check(data, "y ~ x", tests=["reset"], draws=99), "x")["recommended"].any())
    assert np.mean(recommended) >= 0.8  # the search for groups errs in about 8% of data sets


def test_a_regressor_with_no_shocks_is_held_fixed():
    data = pd.DataFrame({"y": np.random.default_rng(0).normal(size=60), "x": 1.03 ** np.arange(60)})
    assert "persistence" not in issues(sim.check(data, "y ~ x", tests=["reset"], draws=99))


def test_a_short_series_on_a_persistent_regressor_is_judged_by_the_correlation_that_it_shows():
    rng = np.random.default_rng(0)
    data = pd.DataFrame({"y": rng.normal(size=50), "x": rng.normal(size=50).cumsum(), "t": np.arange(50)})
    result = sim.check(data, "y ~ x", order_by="t", tests=["durbin_watson"], draws=99)
    assert of(result, "x")["recommended"].any()
    assert "where no method copes with that" in " ".join(str(result).split())


def test_groups_as_small_as_pairs_are_found():
    rng, pair = np.random.default_rng(0), np.arange(50) // 2
    data = pd.DataFrame({"y": rng.normal(size=25)[pair] + 0.3 * rng.normal(size=50), "x": pair % 2, "pair": pair})
    assert issues(sim.check(data, "y ~ x", tests=["reset"], draws=99))[0] == "grouping"


def test_correlation_in_time_is_found_within_the_units_of_a_short_panel():
    state, year = np.divmod(np.arange(200), 5)
    walks = np.random.default_rng(0).normal(size=(40, 5)).cumsum(axis=1).ravel()
    data = pd.DataFrame({"y": walks, "law": 1 * ((state < 20) & (year >= 2)), "state": state, "year": 2000 + year})
    first = sim.check(data, "y ~ law | state + year", tests=["reset"], draws=99).findings[0]
    assert first["issue"] == "grouping" and "--cluster state" in first["text"]


def test_an_unused_column_of_lists_does_not_hide_the_groups_after_it():
    data = pd.read_csv(FILES / "assurance" / "policy.csv")
    data.insert(0, "tags", [[row] for row in range(len(data))])
    assert issues(sim.check(data, "y ~ policy", tests=["reset"], draws=99))[0] == "grouping"


def test_neighbours_within_a_named_cluster_are_no_further_grouping():
    rng, unit, year = np.random.default_rng(1), np.arange(12_000) // 400, np.arange(12_000) // 40 % 10
    x, errors = rng.normal(size=(2, 30, 10))[:, unit, year] + rng.normal(size=(2, 12_000))
    data = pd.DataFrame({"unit": unit, "year": year, "x": x, "y": x + errors})
    table = sim.check(data, "y ~ x | unit + year", cluster="unit", tests=["reset"], draws=19).inference
    assert not table["worst_pattern"].str.contains("within each year").any()
