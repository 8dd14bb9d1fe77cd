"""Conditions on the rows, expressions in a column's place, and the habits of other tools."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import FILES, last_estimate, quick_check, study

import sim
from sim.errors import near_spelling

ADVICE = FILES / "advice"
HINTS = pd.read_csv(ADVICE / "hints.csv")


def assert_same(first, second):
    """The same estimates, intervals and tests, whatever the terms and groups are called."""
    for table, columns in [("inference", ["estimate", "se", "ci_low", "worst_size"]), ("tests", ["statistic"])]:
        pd.testing.assert_frame_equal(getattr(first, table)[columns], getattr(second, table)[columns])


def test_weights_may_be_an_expression(cli):
    _, output, _ = cli("check", str(ADVICE / "hints.csv"), "y ~ x", "--weights", "1/v", "--draws", "19", "--json")
    content = json.loads(output)
    # R: lm(y ~ x, weights = 1/v)
    assert content["coefficients"][1]["estimate"] == pytest.approx(1.259, abs=5e-4)
    assert "not sampling weights" in content["notes"][-1]


@pytest.mark.parametrize(
    ("option", "text", "column"),
    [
        ("order_by", "firm * 10000 + year", HINTS["firm"] * 10000 + HINTS["year"]),
        ("order_by", "-x + z", HINTS["z"] - HINTS["x"]),
        ("cluster", "floor(v)", np.floor(HINTS["v"])),
        ("cluster", "pmin(firm, 4)", HINTS["firm"].clip(upper=4)),
        ("cluster", "firm:(x > 0)", HINTS["firm"] * 2 + (HINTS["x"] > 0)),
        ("panel", "I(firm + 1)", HINTS["firm"]),
        ("weights", "`v`^2", HINTS["v"] ** 2),
    ],
)
def test_an_expression_gives_what_its_values_give(option, text, column):
    assert_same(quick_check(HINTS, "y ~ x", **{option: text}), quick_check(HINTS, "y ~ x", **{option: column}))


@pytest.mark.parametrize(
    ("formula", "condition", "options"),
    [
        ("y ~ scale(x) + C(firm)", "firm > 2 & v > 1", {}),
        ("y ~ x", "year != 2001", {"weights": "year - 2001.5", "cluster": "firm"}),
        ("y ~ x | firm", "x > -1", {"panel": "firm", "order_by": "year"}),
        ("y ~ x", "firm > 1", {"split": 0.5}),
    ],
)
def test_where_gives_what_the_chosen_rows_give(formula, condition, options):
    chosen = HINTS.query(condition.replace("&", "and"))
    for where in (condition, HINTS.index.isin(chosen.index)):
        result = quick_check(HINTS, formula, where=where, **options)
        assert_same(result, quick_check(chosen, formula, **options))
    assert (
        json.loads(result.to_json())["dropped_rows"][0]["rows"] == (HINTS.index.difference(chosen.index) + 1).tolist()
    )


def test_one_unit_of_a_panel_is_a_series():
    data = pd.DataFrame(np.random.default_rng(0).normal(size=(90, 2)), columns=["x", "y"])
    data = data.assign(year=np.arange(90) % 30 + 1990, country=np.repeat(["a", "b", "c"], 30))
    assert "newey_west" in set(quick_check(data, "y ~ x", where="country == 'b'").inference["method"])


def test_lags_are_taken_before_the_rows_are_chosen():
    data, roles = HINTS.assign(before=HINTS.groupby("firm")["x"].shift()), {"panel": "firm", "order_by": "year"}
    late = quick_check(data, "y ~ lag(x)", where="year > 2002", **roles)
    assert late.n == (data["year"] > 2002).sum()
    assert last_estimate(late) == pytest.approx(last_estimate(quick_check(data.query("year > 2002"), "y ~ before")))
    assert quick_check(data[::-1], "y ~ x", where="lag(x) > 0", **roles).n == (data["before"] > 0).sum()


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"where": "year = 2001"}, "Write =="),
        ({"where": "year == 1"}, "No row has year == 1"),
        ({"where": "v"}, "true or false"),
        ({"where": "firm == west"}, "Put a word in quotes"),
        ({"weights": "1/(year - 2001)"}, "infinite in row 1"),
        ({"weights": "1/nothing"}, r"weights \(1/nothing\).*unknown column 'nothing'"),
        ({"cluster": "firm*year"}, r"cross factors with \^"),
        ({"order_by": "firm,year"}, "one column"),
    ],
)
def test_a_bad_expression_is_refused_with_its_cause(options, words):
    with pytest.raises(sim.UserError, match=words):
        quick_check(HINTS, "y ~ x", **options)


def test_a_response_of_two_words():
    plain, coded = (quick_check(ADVICE / "hmda.csv", f"{y} ~ pirat + afam") for y in ("deny", "I(deny=='yes')"))
    assert_same(plain, coded)
    assert "deny is 1 for 'yes' and 0 for 'no'" in plain.notes[0]
    data = HINTS.assign(y=pd.Categorical(np.where(HINTS["x"] > 0, "Yes", "no"), ["Yes", "no"]))
    assert last_estimate(quick_check(data, "y ~ x")) > 0


@pytest.mark.parametrize(
    ("name", "options", "method"),
    [
        ("HAC", {}, "newey_west"),
        ("robust", {}, "hc1"),
        ("robust", {"cluster": "firm"}, "cr1"),
        ("cluster", {"cluster": "firm"}, "cr1"),
        ("iid", {}, "classical"),
    ],
)
def test_other_tools_names_for_standard_errors(name, options, method):
    result = quick_check(HINTS, "y ~ x", se=name, **options)
    assert set(result.inference.query("recommended")["method"]) == {method}
    assert f"is taken as {method}." in " ".join(result.notes)


@pytest.mark.parametrize("term", ["L(1/4).D.x", "D.L(1/4).x", "L(1/4)D.x", "L(1/4).D.(x)"])
def test_a_range_of_statas_lags_of_a_difference(term):
    spelt_out = " + ".join(f"lag(diff(x), {lag})" for lag in range(1, 5))
    assert_same(*(quick_check(HINTS, f"y ~ {right}", order_by="row") for right in (term, spelt_out)))


@pytest.mark.parametrize(
    "formula",
    [
        "y ~ x + v | z + v",
        "y ~ x | z",
        "y ~ x + v | . - x + z",
        "y ~ v | x | z",
        "y ~ v | x ~ z",
        "y ~ v | firm | x ~ z",
        "y ~ v | 0 | (x ~ z)",
        "y ~ v + (x = z)",
        "y ~ v (x = z year)",
        "ivregress 2sls y v (x = z)",
        "y ~ 1 + v + [x ~ z]",
    ],
)
def test_a_formula_with_instruments_is_sent_to_a_study(formula):
    with pytest.raises(sim.UserError, match=r"check fits no instruments. A study does"):
        quick_check(HINTS, formula)


@pytest.mark.parametrize(
    ("typed", "valid", "meant"),
    [
        ("wgae", "wage", True),
        ("edu", "educ", True),
        ("Breusch-Pagen", "breusch_pagan", True),
        ("adf", "wald", False),
        ("absorb", "sort_by", False),
        ("rank", "arctan", False),
        ("mann_whitney", "im_white", False),
        ("hac", "hc4", False),
        ("logit", "log", False),
        ("income2", "income1", False),
    ],
)
def test_only_a_near_spelling_is_offered(typed, valid, meant):
    assert (near_spelling(typed, [valid]) == valid) == meant


def test_a_study_offers_no_other_test():
    with pytest.raises(sim.UserError, match=r"unknown test 'mann_whitney'. Choose from"):
        sim.run(study(tests=["mann_whitney"]))
