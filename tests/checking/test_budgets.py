"""What a default check leaves out to save time, and that it changes no draw and no answer."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sim
from sim.checking.battery import budget
from sim.checking.inference import budget as inference_budget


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


def test_fewer_draws_are_the_first_of_the_same_draws(monkeypatch):
    monkeypatch.setattr(budget, "_BUDGET", 1)
    counts, tests = set(), ["reset", "breusch_pagan"]
    for curvature in (0, 0.15, 0.2, 0.25, 0.3, 3):
        data = columns(50, 1).eval(f"y = y + x1 + {curvature} * x1**2")
        default = sim.check(data, "y ~ x1", tests=tests)
        stated = sim.check(data, "y ~ x1", tests=tests, draws=draws_of(default))
        pd.testing.assert_frame_equal(default.tests, stated.tests)
        assert f"from {draws_of(default)} samples" in default.text()
        counts.add(draws_of(default))
    assert counts == {199, 499}  # more only where the verdict was in doubt


def test_the_budget_leaves_enough_draws_for_a_small_alpha_and_heeds_a_stated_number(monkeypatch):
    monkeypatch.setattr(budget, "_BUDGET", 1)
    assert draws_of(sim.check(columns(30, 1), "y ~ x1", tests=["reset"], alpha=0.01)) == 999
    assert draws_of(sim.check(columns(30, 1), "y ~ x1", tests=["reset"], draws=1234)) == 1234


@pytest.mark.parametrize("as_extreme", range(25))
def test_doubt_is_a_binomial_tail(as_extreme):
    tail = min(stats.binom.cdf(as_extreme, 199, 0.04), stats.binom.sf(as_extreme - 1, 199, 0.04))
    assert budget.is_in_doubt(np.array([(as_extreme + 1) / 200, np.nan]), 0.04, 199) == (tail > 0.005)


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
