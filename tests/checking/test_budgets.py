"""What a default check leaves out to save time, and that it changes no draw and no answer."""

import json
from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sim
from sim.checking.battery import budget
from sim.checking.inference import budget as inference_budget
from sim.checking.inference import leads, sizes
from sim.checking.twin import sizes as twin_sizes


def columns(n, slopes, seed=1):
    data = pd.DataFrame(np.random.default_rng(seed).normal(size=(n, slopes + 1)))
    return data.rename(columns=lambda j: f"x{j}" if j else "y")


def draws_of(check):
    return json.loads(check.to_json())["draws"]


@pytest.mark.slow
def test_a_slow_test_is_named_with_the_flag_that_runs_it(monkeypatch):
    monkeypatch.setattr(budget, "_BUDGET", 1e8)
    data, model = columns(40, 3), "y ~ x1 + x2 + x3 + lag(y)"
    reasons = sim.check(data, model, se="hc1").tests.set_index("test")["reason"]
    assert reasons["zeta"].endswith("Run it with --tests zeta")
    assert set(reasons.dropna().index) == {"zeta", "w0_prime"}
    for asked in ({"tests": ["zeta"]}, {"draws": 19}):
        assert sim.check(data, model, **asked).tests.set_index("test").loc["zeta", "p_simulated"] > 0


@pytest.mark.slow
def test_fewer_draws_are_the_first_of_the_same_draws(monkeypatch):
    monkeypatch.setattr(budget, "_BUDGET", 1)
    counts, tests = set(), ["reset", "breusch_pagan"]
    for curvature in (*np.arange(0, 0.5, 0.04), 3):
        data = columns(50, 1).eval(f"y = y + x1 + {curvature} * x1**2")
        default = sim.check(data, "y ~ x1", tests=tests, se="hc1")
        assert draws_of(default) == 99
        pd.testing.assert_frame_equal(default.tests, sim.check(data, "y ~ x1", tests=tests, draws=99).tests)
        count = json.loads(default.to_json())["verdict_draws"]
        pd.testing.assert_frame_equal(default.evidence, sim.check(data, "y ~ x1", tests=tests, draws=count).evidence)
        assert f"It is from {count} samples" in " ".join(default.text(verbose=True).split())
        counts.add(count)
    assert counts == {99, 199, 499}  # more only where the verdict was in doubt


def chance_of_a_finding(p, stages, level=0.04):
    """Exactly, for an issue whose p-value would be p with endless draws."""
    going_on, done, found = np.ones(1), 0, 0.0
    for draws in stages:
        chances = np.convolve(going_on, stats.binom.pmf(np.arange(draws - done + 1), draws - done, p))
        p_values = np.arange(1, draws + 2) / (draws + 1)
        stops = np.array([draws == stages[-1] or not in_doubt(count, draws, level) for count in range(draws + 1)])
        found += chances[stops & (p_values <= level + 1e-12)].sum()
        going_on, done = chances * ~stops, draws
    return found


@cache
def in_doubt(as_extreme, draws, level):
    return budget.is_in_doubt(np.array([(as_extreme + 1) / (draws + 1)]), level, draws)


def test_stopping_early_keeps_the_level_and_the_power_of_all_the_draws():
    grid = np.arange(0.0005, 0.2, 0.001)
    early, fixed = (np.array([chance_of_a_finding(p, stages) for p in grid]) for stages in ([99, 199, 499], [499]))
    assert fixed.sum() * 0.001 == pytest.approx(0.04, abs=1e-5)  # Barnard's test is exact
    assert early.sum() * 0.001 == pytest.approx(0.04, abs=2e-4)
    assert np.abs(early - fixed).max() < 0.01


def test_the_budget_leaves_enough_draws_for_a_small_alpha_and_heeds_a_stated_number(monkeypatch):
    monkeypatch.setattr(budget, "_BUDGET", 1)
    assert draws_of(sim.check(columns(30, 1), "y ~ x1", tests=["reset"], alpha=0.01)) == 499
    assert draws_of(sim.check(columns(30, 1), "y ~ x1", tests=["reset"], draws=1234)) == 1234


@pytest.mark.parametrize("as_extreme", range(25))
def test_doubt_is_a_binomial_tail(as_extreme):
    tail = min(stats.binom.cdf(as_extreme, 199, 0.04), stats.binom.sf(as_extreme - 1, 199, 0.04))
    assert budget.is_in_doubt(np.array([(as_extreme + 1) / 200, np.nan]), 0.04, 199) == (tail > 0.02)


@pytest.mark.slow
def test_saving_time_on_controls_leaves_the_term_of_interest_as_it_was():
    data = columns(1000, 12)
    default, stated = (sim.check(data, "y ~ .", tests=["reset"], draws=draws).inference for draws in (None, 1999))
    pd.testing.assert_frame_equal(*(table.query("term == 'x1'").drop(columns="reason") for table in (default, stated)))
    left_out = default[default["size"].isna()]
    assert set(left_out["method"]) == {"wild"}
    assert left_out["reason"].str.contains("--term").all()
    assert not left_out["holds"].any()
    assert stated["size"].notna().all()
    named = sim.check(data, "y ~ .", tests=["reset"], term=left_out["term"].iloc[-1]).inference
    assert named[named["term"] == left_out["term"].iloc[-1]]["size"].notna().all()


@pytest.mark.slow
def test_of_many_lags_the_term_of_interest_gets_the_grid_bootstrap_first(monkeypatch):
    monkeypatch.setattr(inference_budget, "_RECURSIVE_WORK", 1e8)

    def reasons(**options):
        table = sim.check(columns(50, 1), "y ~ lag(y) + lag(y, 2)", tests=["reset"], **options).inference
        return table.query("method == 'recursive'")["reason"].fillna("").tolist()[1:]

    first, second = reasons(term="lag(y, 2)")
    assert first.endswith("Run it with --se recursive")
    assert not second
    assert reasons(se="recursive") == ["", ""]


def unbalanced_panel(units=14, seed=2):
    rng = np.random.default_rng(seed)
    unit = np.arange(units).repeat(rng.integers(3, 20, units))
    data = columns(len(unit), 2, seed).assign(unit=unit, state=unit // 2, w=rng.uniform(1, 3, len(unit)))
    data = data.assign(year=data.groupby("unit").cumcount(), x1=np.exp(data["x1"]) + unit % 3)
    return data.sample(frac=1, random_state=seed)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("model", "options"),
    [
        ("y ~ x1 + x2", {"cluster": "unit"}),
        ("y ~ x1 + x2 + C(unit)", {"cluster": "unit"}),
        ("y ~ x1 + x2 | unit", {"cluster": "state", "weights": "w"}),
        ("y ~ x1 + x2 | unit + state^year", {"cluster": "state"}),
        ("y ~ x1 + x2 | unit", {"panel": "unit", "order_by": "year"}),
        ("y ~ x1 + x2 | year", {"cluster": "unit"}),
        ("y ~ x1 + x2", {"cluster": "unit", "order_by": "x2"}),
    ],
)
def test_sizes_from_the_clusters_scores_are_those_from_all_the_rows(monkeypatch, model, options):
    def clustered_sizes():
        table = sim.check(unbalanced_panel(), model, tests=["reset"], **options).inference
        return table[table["method"].str.startswith("cr") & table["term"].isin(["x1", "x2"])]

    monkeypatch.setattr("sim.checking.inference.table.twins_of", lambda *_, **__: [])
    from_rows = clustered_sizes()
    assert (from_rows["size_mcse"] == 0).all()
    monkeypatch.setattr(sizes, "_EXACT_WORK", 0)
    found = clustered_sizes()
    # Effects or a series that reach across the clusters leave the sizes to be simulated.
    is_simulated = model.endswith("| year") or options.get("order_by") == "x2"
    assert ((found["size_mcse"] > 0) == is_simulated).all()
    for column in ("size", "worst_size"):
        assert (abs(found[column] - from_rows[column]) <= 4 * found[f"{column}_mcse"] + 1e-9).all()


@pytest.mark.slow
def test_sharing_out_a_twins_batch_changes_no_size(monkeypatch):
    shared = sim.check(columns(40, 3), "y ~ . + lag(y)", tests=["reset"], draws=99).inference
    assert shared["worst_pattern"].str.contains("twin").any()
    monkeypatch.setattr(twin_sizes, "_PARTS_OF_A_LONE_BATCH", 1)
    pd.testing.assert_frame_equal(
        shared, sim.check(columns(40, 3), "y ~ . + lag(y)", tests=["reset"], draws=99).inference
    )


@pytest.mark.slow
def test_a_twin_can_fail_a_control_that_has_only_its_clustered_sizes(monkeypatch):
    monkeypatch.setattr(inference_budget, "_SMALL_MODEL_WORK", 0)
    monkeypatch.setattr(sizes, "_EXACT_WORK", 0)
    data = columns(180, 1).assign(unit=np.arange(180) // 6, year=np.arange(180) % 6)
    check = sim.check(data, "y ~ x1 + lag(y) | unit", panel="unit", order_by="year", tests=["reset"])
    of_the_lag = check.inference.query("term == 'lag(y)'").set_index("method")
    assert np.isnan(of_the_lag.loc["classical", "size"])
    assert "--term" in of_the_lag.loc["classical", "reason"]
    assert of_the_lag.loc["cr2", "worst_size"] > 0.2  # Nickell's bias
    assert "dynamic_bias" in [finding["issue"] for finding in check.findings]
    assert "may flatter the unclustered" in " ".join(check.text(verbose=True).split())


@pytest.mark.slow
def test_a_control_that_no_twin_has_tried_gets_no_size_and_no_recommendation(monkeypatch):
    def checked(**options):
        return sim.check(columns(60, 11), "y ~ .", tests=["reset"], term="x7", **options)

    whole = checked().inference
    assert whole.groupby("term")["recommended"].any().all()
    monkeypatch.setattr(inference_budget, "FIRST_SAMPLES_WORK", 0)
    monkeypatch.setattr(inference_budget, "FURTHER_WORK_OF_OTHERS", 0)
    check = checked()
    of_interest, controls = check.inference.query("term == 'x7'"), check.inference.query("term != 'x7'")
    pd.testing.assert_frame_equal(of_interest, whole.query("term == 'x7'"))
    assert controls["worst_size"].isna().all() and not (controls["holds"] | controls["recommended"]).any()
    assert controls["reason"].str.contains("--term").all()
    assert controls.query("method == 'hc1'")["p_value"].notna().all()
    assert not check.all_clear
    assert checked(draws=99).inference["size"].notna().all()


@pytest.mark.slow
def test_further_samples_stop_at_their_budget_and_the_grid_bootstrap_needs_a_twin_with_lags(monkeypatch):
    rounds, simulate = [], twin_sizes._simulate

    def recorded(methods, measured, pairs, start, stop):
        rounds.append((bool(measured.twin.columns), start, {method for _, method in pairs}))
        simulate(methods, measured, pairs, start, stop)

    monkeypatch.setattr(twin_sizes, "_simulate", recorded)
    monkeypatch.setattr(inference_budget, "FURTHER_WORK_OF_INTEREST", 0)
    monkeypatch.setattr(inference_budget, "FURTHER_WORK_OF_OTHERS", 0)
    data = columns(40, 1).eval("y = 1 * (y > 0)")
    sim.check(data, "y ~ lag(y)", tests=["reset"])
    assert {(has_lags, start, "recursive" in names) for has_lags, start, names in rounds} == {
        (True, 0, True),
        (False, 0, False),
    }
    sim.check(data, "y ~ lag(y)", tests=["reset"], draws=99)
    assert max(start for _, start, _ in rounds) > 0


def test_a_search_for_a_break_in_a_dynamic_panel_counts_its_dates(monkeypatch):
    monkeypatch.setattr("sim.checking.inference.table.twins_of", lambda *_, **__: [])
    monkeypatch.setattr(budget, "_BUDGET", 2e7)
    data = columns(120, 1).assign(unit=np.arange(120) // 30, year=np.arange(120) % 30)
    options = {"panel": "unit", "order_by": "year", "tests": ["chow"]}
    at_one_date = sim.check(data, "y ~ x1 + lag(y) | unit", split=15, **options)
    at_all_dates = sim.check(data, "y ~ x1 + lag(y) | unit", **options)
    assert "sup_f" in at_all_dates.evidence["test"].tolist()
    assert draws_of(at_all_dates) < draws_of(at_one_date)


@pytest.mark.parametrize(
    ("rejected", "samples", "is_plain"),
    [(50, 100, False), (100, 200, True), (15, 300, False), (40, 800, True), (60, 800, False), (8, 800, False)],
)
def test_the_size_of_a_test_of_leads_is_plain_far_from_both_limits(rejected, samples, is_plain):
    assert leads._is_plain(rejected, samples, 0.05) == is_plain
