"""The answer comes first, with only the advice that bears on it; and its forms for a paper and a page."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import FILES, quick_check

import sim

pytestmark = pytest.mark.slow
HINTS = pd.read_csv(FILES / "advice" / "hints.csv")
FATALITIES = "I(fatal/pop*10000) ~ beertax + C(state) + C(year)"


def check(name, formula, **options):
    return sim.check(FILES / f"{name}.csv", formula, draws=199, **options)


def mattering(result):
    return [finding["issue"] for finding in result.findings if finding["matters"]]


def made(n=200, seed=0):
    return pd.DataFrame(np.random.default_rng(seed).normal(size=(n, 3)), columns=["x", "z", "e"])


def test_an_experiments_top_earners_are_shown_and_not_dropped():
    result = check("advice/nsw", "re78 ~ treat")
    assert result.verdict.startswith("The coefficient of treat is 1794, with a 95% interval of 475 to 3113")
    assert "treat is 1082" in result.verdict and "no reason to drop" in result.verdict
    assert "--skip" not in result.text(verbose=True)


@pytest.mark.parametrize("seed", range(8))
def test_a_long_tail_is_no_typing_error(seed):
    made(seed=seed).to_csv("d.csv", index=False)
    assert "--skip" not in sim.check("d.csv", "exp(1.5 * e) ~ I(x > 0)", draws=99).text(verbose=True)


def test_a_slipped_decimal_point_is_a_typing_error_even_where_it_leaves_the_estimate():
    data = made().assign(y=lambda rows: 10 + rows["x"] + rows["e"])
    row = data["x"].abs().idxmin()
    data.loc[row, "y"] *= 10
    data.to_csv("d.csv", index=False)
    first = sim.check("d.csv", "y ~ x", draws=99).findings[0]
    assert first["matters"] and "narrower" in first["text"] and first["text"].endswith(f"--skip {row + 2}.")


def test_the_answer_in_a_panel_has_a_standard_error_and_no_word_on_its_dummies():
    result = check("advice/fatalities", FATALITIES, cluster="state")
    (answer,) = result.answer
    # R: clubSandwich::coef_test(lm(I(fatal/pop*10000) ~ beertax + state + year), "CR2", cluster = state)
    assert [answer["estimate"], answer["se"]] == pytest.approx([-0.640, 0.375], abs=5e-4)
    assert (answer["se_method"], round(answer["df"], 1), answer["usual_method"]) == ("cr2", 7.4, "cr1")
    assert "-0.640" in result.verdict and "0.375 on 7.4 df" in result.verdict
    said = " ".join([result.verdict, *(finding["text"] for finding in result.findings)])
    assert not re.search("Intercept|year|VIF", said) and mattering(result) == []
    assert json.loads(result.to_json())["answer"] == result.answer


def test_a_method_that_ignores_the_clusters_is_not_vouched_for():
    (answer,) = check("advice/fatalities", FATALITIES, cluster="state", se="hc3", tests=["reset"]).answer
    assert answer["method"] in ("cr2", "wild") and answer["usual_method"] == "hc3"


def test_nothing_is_said_that_is_true_of_every_response_of_two_values():
    result = check("advice/hmda", "deny ~ pirat + afam")
    said = " ".join([result.verdict, *(finding["text"] for finding in result.findings)])
    assert "logit" in result.verdict and not re.search(r"normal|variance|logarithm|log\(|outlier", said)


@pytest.mark.parametrize("response", ["time", "minutes"])
def test_neither_the_response_nor_a_year_of_birth_makes_a_series(response):
    data = pd.read_csv(FILES / "advice" / "race.csv").rename(columns={"time": response})
    result = sim.check(data, f"{response} ~ dist", draws=199)
    assert (result.findings, result.notes, result.all_clear) == ([], [], True)


def test_an_amount_whose_zeros_follow_from_the_response_names_no_groups():
    data = made(400).assign(y=lambda rows: 1 * (rows["x"] + rows["e"] > 0))
    data["hours"] = data["y"] * np.random.default_rng(1).integers(1, 40, 400)
    assert sim.check(data, "y ~ x", tests=["reset"], draws=99).answer[0]["method"]


@pytest.mark.parametrize(
    ("formula", "term", "expected"),
    [
        ("y ~ z + x", None, ["z"]),
        ("y ~ x:z + x + z", None, ["x:z"]),
        ("y ~ C(firm) + x", None, ["x"]),
        ("y ~ 1", None, ["Intercept"]),
        ("y ~ x * z", "z:x, x", ["x:z", "x"]),
        ("y ~ x + I(x**2) + pmin(z, 1)", ["I(x^2)", "pmin(z,1),Intercept"], ["I(x ** 2)", "pmin(z, 1)", "Intercept"]),
        ("y ~ x + C(firm)", "C(firm)[T.2]", ["C(firm)[T.2]"]),
        ("y ~ x + C(year)", "year", [f"C(year)[T.{year}]" for year in sorted(set(HINTS["year"]))[1:]]),
    ],
)
def test_the_terms_of_interest(formula, term, expected):
    result = quick_check(HINTS, formula, term=term, cluster="firm")
    estimates = result.coefficients.set_index("term")["estimate"]
    assert {answer["term"]: answer["estimate"] for answer in result.answer} == estimates[expected].to_dict()
    assert [answer["term"] for answer in result.answer] == expected


@pytest.mark.parametrize(("term", "words"), [("w", "unknown term 'w'. Choose from: x"), ("firm", "is absorbed")])
def test_a_term_that_the_model_lacks(term, words):
    with pytest.raises(sim.UserError, match=words):
        quick_check(HINTS, "y ~ x | firm", term=term)


def test_an_aliased_term_is_not_passed_over():
    result = quick_check(HINTS, "y ~ I(2 * firm) + x | firm")
    assert (result.answer[0]["estimate"], result.answer[0]["method"]) == (None, None)
    assert "cannot be estimated" in result.verdict and "aliased" in result.to_latex() and "<img" in result.to_html()


def test_where_none_holds_the_answer_has_no_interval_and_says_why():
    (answer,) = check("assurance/policy", "y ~ policy").answer
    assert [answer[key] for key in ("method", "se", "ci_low", "ci_high", "p_value", "worst_size")] == [None] * 6
    assert answer["reason"] == "the rows come in groups" and answer["usual_worst_size"] > 0.3


def test_a_fault_matters_only_to_the_term_that_it_moves():
    data = made(400).assign(y=lambda rows: rows["x"] + rows["z"] + 0.4 * rows["z"] ** 2 + rows["e"])
    of_x, of_z = (sim.check(data, "y ~ x + z", term=term, draws=199) for term in "xz")
    assert (mattering(of_x), mattering(of_z)) == ([], ["mean"])
    finding = next(finding["text"] for finding in of_x.findings if finding["issue"] == "mean")
    assert "a misspecified mean" in of_x.verdict and finding not in of_x.text(999)
    assert finding in of_x.text(999, verbose=True) and finding in of_x.to_html()
    confounded = data.assign(x=data["x"] + data["z"] ** 2, y=data["y"] + data["z"] ** 2)
    assert mattering(sim.check(confounded, "y ~ x + z", draws=199)) == ["mean"]


def test_what_the_method_cures_is_a_finding_but_not_in_the_verdict():
    result = sim.check(made(), "I(x + e * exp(x / 3)) ~ x", tests=["breusch_pagan"], draws=199)
    assert result.findings[0]["issue"] == "variance" and "variance" not in result.verdict


def test_a_spurious_regression_gets_no_other_advice():
    assert mattering(check("assurance/two_trends", "log(cpi) ~ log(gdpjp)")) == ["persistence"]


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("verdicts/Davis", ["weight ~ height"]),
        ("verdicts/car_sales", ["QNC ~ PRICE * INCOME + PRIME"]),
        ("verdicts/mtcars", ["mpg ~ factor(carb) + wt"]),
        ("assurance/unsorted", ["y ~ x"]),
        ("assurance/castle", ["l_homicide ~ post | sid + year"]),
        ("advice/hints", ["y ~ x * I(z > 0)", "--weights", "1/v"]),
    ],
)
def test_a_verdict_is_short_and_its_commands_run(cli, name, arguments):
    command = ["check", str(FILES / f"{name}.csv"), *arguments, "--draws", "199"]
    content = json.loads(cli(*command, "--json")[1])
    assert len(content["verdict"].split()) <= 120
    offered = re.findall(r"(?:[Aa]dd|Use) (--.*?)(?:\.$|;)", "\n".join([content["verdict"], *content["notes"]]), re.M)
    assert offered or name == "verdicts/mtcars"
    for flags in offered:
        assert cli(*command, "--tests", "reset", *shlex.split(flags))[0] == 0


def test_users_text_stays_text_in_a_paper(cli):
    name = r"<b>a_1 & 50% $x$ #|*b* \input{c}--"
    HINTS.rename(columns={"x": name}).to_csv("d.csv", index=False)
    command = ["check", "d.csv", f"y ~ `{name}`", "--draws", "19", "--markdown", "a.md", "--latex", "a.tex"]
    assert cli(*command)[0] == cli(*command)[0] == 0  # it may overwrite its own files
    assert Path("a.md").read_text().count(r"\<b\>a_1 & 50% \$x\$ #\|\*b\* \\input{c}--") == 3
    escaped = r"\textless{}b\textgreater{}a\_1 \& 50\% \$x\$ \#\textbar{}{*}b{*} \textbackslash{}input\{c\}-{}-"
    assert Path("a.tex").read_text().count(escaped) == 3
    Path("a.tex").write_text("My paper")
    assert "may be your own text" in cli(*command)[2] and Path("a.tex").read_text() == "My paper"
    assert "the same file" in cli(*command[:5], "--html", "p", "--study", "p")[2]


def test_the_page_opens_with_the_answer_and_its_plot():
    page = quick_check(HINTS, "y ~ x").to_html()
    assert page.index("The coefficient of x") < page.index('alt="Intervals for x"') < page.index("<table>")
