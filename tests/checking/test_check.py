import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from helpers import WAGES
from numpy.testing import assert_allclose

import sim
from sim.papers import lecture_notes
from sim.report.sheet import Sheet

FORMULA = "wage ~ educ + IQ + sibs + brthord"
QUICK = {"tests": ["reset", "white"], "draws": 19}


def sample(n=60, seed=0):
    rng = np.random.default_rng(seed)
    data = pd.DataFrame({"x": rng.uniform(1, 3, n), "z": rng.normal(size=n), "e": rng.normal(size=n)})
    return data.assign(y=1 + 2 * data["x"] + data["z"] + data["e"], group=np.resize(list("abc"), n))


@pytest.mark.slow
def test_the_wages_example(cli):
    status, output, _ = cli("check", WAGES, FORMULA.replace("IQ", "iq"), "--json", "--powers", "2,3", "--draws", "199")
    result = json.loads(output)
    assert (status, result["n"], result["dropped"]) == (0, 852, 83)
    tests, terms = (
        pd.DataFrame(result[name]).set_index(key) for name, key in [("tests", "test"), ("coefficients", "term")]
    )
    expected = {"reset": (0.635177, 0.530094), "breusch_pagan_f": (4.560081, 0.001197)}
    assert_allclose(
        tests.loc[list(expected), ["statistic", "p_value"]].astype(float), list(expected.values()), atol=1e-6
    )
    assert_allclose(tests.loc[["jarque_bera", "breusch_pagan"], "statistic"], [532.9241, 17.9612], atol=1e-4)
    assert tests.loc["reset", "df"] == [2, 845]
    # R: coeftest(m, vcovHC(m, "HC0")) and car::vif(m).
    assert list(terms.index) == ["Intercept", "educ", "IQ", "sibs", "brthord"]
    assert_allclose(terms["estimate"], [-26.028770, 42.094650, 4.649670, -6.394769, -11.749647], atol=1e-6)
    assert_allclose(terms["se"], [108.522137, 6.909088, 1.029896, 7.118373, 10.056670], atol=1e-6)
    assert_allclose(terms["se_hc0"], [106.838832, 7.031239, 0.975472, 6.536000, 8.639092], atol=1e-6)
    assert_allclose(terms["p_hc0"], [0.8076, 3.159e-09, 2.205e-06, 0.3282, 0.1742], rtol=3e-4)
    assert_allclose(terms["vif"], [np.nan, 1.398000, 1.405208, 1.599679, 1.558009], atol=1e-6)
    overall = {
        "r2": 0.141669,
        "f": 34.9497,
        "robust_f": 34.18463,
        "skewness": 1.090147,
        "kurtosis": 6.202852,
        "variance_r2": 0.021081,
    }
    assert {name: result["overall"][name] for name in overall} == pytest.approx(overall, rel=2e-5)
    assert "do not look normal" in result["findings"][-1]["text"]
    assert pd.read_csv(WAGES)["wage"].idxmax() + 1 in [row["row"] for row in result["outliers"]]


def test_the_wages_example_is_in_the_scorecard(tmp_path):
    assert [own.status for own in lecture_notes.assess({}, Sheet(tmp_path, ""))] == ["agrees"] * 9


@pytest.mark.slow
def test_every_kind_of_input_gives_the_same_result():
    data = pd.read_csv(WAGES)
    y, x = data["wage"], data.drop(columns="wage")
    first, *others = (
        sim.check(*arguments, **QUICK)
        for arguments in [
            (WAGES, FORMULA),
            (data, "wage ~ ."),
            (y, x),
            (y.to_numpy(), np.c_[x, np.ones(len(x))]),
            (smf.ols(FORMULA, data).fit(),),
            (sm.OLS(y, sm.add_constant(x), missing="drop").fit(),),
        ]
    )
    for other in others:
        assert (other.n, other.dropped) == (852, 83)
        assert_allclose(other.coefficients["se_hc3"], first.coefficients["se_hc3"])
        assert_allclose(other.tests[["p_value", "p_adjusted"]], first.tests[["p_value", "p_adjusted"]])
    with pytest.raises(sim.UserError, match="not GLS"):
        sim.check(smf.gls(FORMULA, data).fit())


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        ("log(y + 5) ~ sqrt(x) * group + I(z**2)", "np.log(y + 5) ~ np.sqrt(x) * group + I(z**2)"),
        ("y ~ `my var` + exp + factor(C)", "y ~ z + x + group"),
        ("y ~ 0 + x + z", "y ~ 0 + x + z"),
        ("y ~ 0 + group + x", "y ~ 0 + group + x"),
    ],
)
def test_formulas_against_statsmodels(ours, theirs):
    data = sample()
    result = sim.check(data.assign(**{"my var": data["z"], "exp": data["x"], "C": np.arange(60) % 3}), ours, **QUICK)
    fitted = smf.ols(theirs, data).fit()
    table = result.coefficients.sort_values("estimate")
    expected = np.c_[fitted.params, fitted.bse, fitted.HC0_se, fitted.HC1_se, fitted.HC2_se, fitted.HC3_se]
    assert_allclose(table.loc[:, "estimate":"se_hc3"], expected[np.argsort(expected[:, 0])])
    assert (result.overall["r2"], result.overall["f"]) == pytest.approx((fitted.rsquared, fitted.fvalue))


def test_dropped_rows_have_reasons_and_a_lag_does_not_cross_a_gap():
    data = sample()
    data.loc[[3, 4], "z"], data.loc[9, "x"], data.loc[20, "group"] = np.nan, -1, None
    dropped = json.loads(sim.check(data, "y ~ log(x) + z + group", **QUICK).to_json())["dropped_rows"]
    assert {own["reason"]: own["rows"] for own in dropped} == {
        "z is missing": [4, 5],
        "group is missing": [21],
        "log(x) is not a finite number": [10],
    }
    assert sim.check(data, "y ~ z + lag(z)", **QUICK).dropped == 4


@pytest.mark.slow
def test_awkward_names_and_codes():
    data = sample().assign(code=np.resize(["1.1", "1.10", "none"], 60), big=np.resize([3e6, 7e6], 60))

    def terms(frame, formula):
        return sim.check(frame, formula, **QUICK).coefficients["term"].tolist()

    assert terms(data[["y", "x"]].set_axis(["x growth", "growth"], axis=1), "`x growth` ~ .") == ["Intercept", "growth"]
    assert terms(data.rename(columns={"x": "yield", "z": "z^2"}), "y ~ log(yield) + `z^2`")[1:] == ["log(yield)", "z^2"]
    assert terms(data, "y ~ C(code) + C(big)")[1:] == ["C(code)[T.1.10]", "C(code)[T.none]", "C(big)[T.7000000]"]
    assert sim.check(data, "y ~ x + C(lag(big))", **QUICK).dropped == 1
    assert sim.check(np.exp(data["z"]), data["z"], **QUICK).n == 60
    with pytest.raises(sim.UserError, match="different indexes"):
        sim.check(data, "y ~ x", order_by=data["z"].sort_values())


@pytest.mark.slow
def test_badly_conditioned_data_give_the_same_p_values():
    data = sample(40).assign(t=np.arange(40.0) - 20)
    plain = sim.check(data, "y ~ x + t + I(t**2)", draws=99).tests
    awkward = data.assign(y=data["y"] * 1e4 + 1e8, x=data["x"] * 1e8, t=data["t"] + 2000, twice=data["x"] * 2)
    result = sim.check(awkward, "y ~ x + twice + t + I(t**2)", draws=99)
    columns = ["statistic", "p_value", "p_simulated"]
    assert_allclose(result.tests[columns], plain[columns], rtol=1e-5)
    assert result.tests["df"].tolist() == plain["df"].tolist()
    assert result.coefficients.query("aliased")["term"].tolist() == ["twice"]
    assert "left out: twice" in repr(result)
    assert result.coefficients["vif_flag"].iloc[-1] == "over 10"


@pytest.mark.parametrize(
    ("formula", "rows", "undefined", "reason"),
    [
        ("y ~ group", 60, "reset", "add nothing"),
        ("I(2 * x) ~ x", 60, "zeta", "perfect"),
        ("y ~ x + z", 3, "psi", "too few"),
        ("y ~ x + z", 6, "white", "too few"),
        ("y ~ 1", 60, "white", "no regressor"),
    ],
)
@pytest.mark.slow
def test_an_undefined_test_has_a_reason_and_no_p_value(formula, rows, undefined, reason):
    result = sim.check(sample(rows), formula, tests="all", draws=39)
    row = next(row for row in json.loads(result.to_json())["tests"] if row["test"] == undefined)
    assert reason in row["reason"]
    assert row["p_value"] is row["p_simulated"] is row["p_adjusted"] is None
    assert "nan" not in repr(result).lower().split()
    assert reason in result.to_html()


def test_each_line_names_its_variant_tail_df_and_order(cli):
    sample().to_csv("d.csv")
    output = cli("check", "d.csv", "y ~ x + z", "--order-by", "x", "--draws", "19")[1]
    assert "Durbin-Watson, exact; rows ordered by x; lower tail" in output
    assert "Breusch-Pagan, studentised; upper tail" in output
    assert "3, 54" in output


def test_outliers_are_named_by_their_place_in_the_file():
    data = sample(40)
    data.loc[[7, 30], "y"] += 15
    data.loc[2, "x"] = np.nan
    Path("d.csv").write_text("A title\n\n" + data.to_csv(index=False))
    outliers = sim.check("d.csv", "y ~ x + z", draws=199).outliers
    assert sorted(outliers.to_numpy().tolist()) == [[8, 11], [31, 34]]


def test_a_costly_test_is_skipped_past_its_size():
    tests = sim.check(sample(3001), "y ~ x", tests=["zeta", "psi"], draws=19).tests.set_index("test")
    assert "3,000 rows" in tests.loc["zeta", "reason"]
    assert 0 < tests.loc["psi", "p_simulated"] <= 1


@pytest.mark.slow
def test_power_and_its_study_file(cli):
    sample(100).rename(columns={"x": "<i>x\n"}).to_csv("d.csv")
    options = [
        "--tests",
        "reset,jarque_bera,durbin_watson",
        "--draws",
        "19",
        "--order-by",
        "z",
        "--replications",
        "1000",
    ]
    status, output, _ = cli(
        "check", "d.csv", "y ~ `<i>x` + z", *options, "--power", "--json", "--study", "s.yaml", "--html", "p.html"
    )
    assert status == 0
    power = pd.DataFrame(json.loads(output)["power"]).pivot(index="test", columns="against", values="rate")
    assert power["size"].between(0.025, 0.075).all()
    assert power[["curvature", "skewness", "ar1"]].idxmax().tolist() == ["reset", "jarque_bera", "durbin_watson"]
    rerun = sim.run("s.yaml").summary.query("scenario == 'ar1'").set_index("test")["size_corrected_rate"]
    assert rerun.to_dict() == power["ar1"].to_dict()
    page = Path("p.html").read_text()
    assert "<i>" not in page
    assert page.count('src="data:image/png') == page.count("src=") > 1
    assert "exists" in cli("check", "d.csv", "y ~ z", "--study", "s.yaml")[2]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["y ~ xx"], "Did you mean 'x'"),
        (["y ~ lgo(x)"], "Did you mean 'log'"),
        (["y ~ x +"], "Cannot read the formula"),
        (["x + z"], "y ~ x1 + x2"),
        (["y ~ x | z"], "fits no instruments"),
        (["y ~ x^2"], "I(x^2)"),
        (["y ~ x + z - zz"], "Did you mean 'z'"),
        (["y ~ C(group, levels=['a', 'b'])"], "Cannot evaluate"),
        (["group ~ x"], "one numeric variable"),
        (["poly(y, 2) ~ x"], "one numeric variable"),
        (["y ~ 0"], "no regressor"),
        (["y ~ C(x):C(z)"], "the limit is 500"),
        (["y ~ " + "*".join("xz" * 15)], "far more interactions"),
        (["y ~ dirty"], "'oops' in row 3 (line 4)"),
        (["y ~ x", "--tests", "whte"], "Did you mean 'white'"),
        (["y ~ x", "--alpha", "5"], "between 0 and 1"),
        (["y ~ x", "--powers", "1"], "from 2 to 10"),
        (["y ~ x", "--draws", "5"], "at least 19"),
        (["y ~ x", "--order-by", "group"], "holds words"),
        (["y ~ x", "--html", "d.csv"], "no HTML file"),
    ],
    ids=str,
)
def test_mistakes(cli, arguments, message):
    sample().assign(dirty=[1, 2, "oops", *range(57)]).to_csv("d.csv")
    status, _, messages = cli("check", "d.csv", *arguments)
    assert status == 2
    assert message in messages


@pytest.mark.slow
def test_a_second_process_compiles_the_very_kernels_that_a_check_will_call():
    """Its errors are silenced, and a kernel that it compiled for other types would only make the first check slower."""
    program = """
import sys, numpy as np, sim
from numba.extending import is_jitted
from sim.checking import precompile

def compiled():
    modules = [module for name, module in sys.modules.items() if name.startswith("sim.")]
    kernels = (value for module in modules for value in vars(module).values() if is_jitted(value))
    return {kernel.__name__: len(kernel.signatures) for kernel in kernels if kernel.stats.cache_path}

precompile.main()
print(*(name for name, count in compiled().items() if count))
sim.check(*np.random.default_rng(0).normal(size=(2, 30)), draws=19)
print(max(compiled().values()))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    ahead, most_signatures = done.stdout.splitlines()
    assert {"_lower_tail", "_bootstrap", "_solve", "_rotate", "_along_own_orders"} <= set(ahead.split())
    assert most_signatures == "1"
