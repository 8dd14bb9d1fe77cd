import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from sim import UserError
from sim.dgp.distributions import DISTRIBUTIONS
from sim.dgp.expression import MOST_DEPTH, parse
from sim.dgp.streams import stream

X = np.array([[1.0, 2.0, 3.0, 4.0]])


def evaluate(text, shape=(1, 4), **variables):
    rng = stream(0)

    def draw(name, size, arguments, keywords):
        return DISTRIBUTIONS[name](rng, size, *arguments, **keywords)

    return parse(text, "key").evaluate({"x": X, **variables}, shape, draw)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * x - x / 4", 1 + 1.75 * X),
        ("-x^2 + 2**-1", 0.5 - X**2),
        ("x**3 - x**4 + x**0.5", X**3 - X**4 + np.sqrt(X)),
        ("x // 2 + x % 2", [[1, 1, 2, 2]]),
        ("(x > 1) + (x > 2) - (x == 4)", [[0, 1, 2, 1]]),
        ("1 < x <= 3", [[0, 1, 1, 0]]),
        ("x < 2 or not x < 4", [[1, 0, 0, 1]]),
        ("where(x > 2, log(x), max(x, 1.5))", [[1.5, 2, np.log(3), np.log(4)]]),
        ("(x - mean(x)) / sd(x)", stats.zscore(X, axis=1, ddof=1)),
        ("cumsum(x) - lag(x)", [[1, 2, 4, 7]]),
        ("log(x - 2) > 0", [[np.nan, 0, 0, 1]]),
    ],
)
def test_values(text, expected):
    assert_allclose(evaluate(text), expected)


def test_names_with_spaces_go_in_backticks():
    assert evaluate("`log wage` + 1", **{"log wage": np.float64(2)}) == 3


@pytest.mark.parametrize(
    ("text", "distribution"),
    [
        ("normal(1, sd=2)", stats.norm(1, 2)),
        ("uniform(1, 3)", stats.uniform(1, 2)),
        ("t(5)", stats.t(5)),
        ("chi2(1)", stats.chi2(1)),
        ("chi2(5)", stats.chi2(5)),
        ("lognormal(0, 1.3)", stats.lognorm(1.3)),
        ("exponential(2)", stats.expon(scale=2)),
        ("laplace()", stats.laplace()),
        ("logistic(1, 2)", stats.logistic(1, 2)),
        ("cauchy(1, 2)", stats.cauchy(1, 2)),
        ("gamma(2, 3)", stats.gamma(2, scale=3)),
        ("beta(2, 5)", stats.beta(2, 5)),
    ],
)
def test_distributions(text, distribution):
    assert stats.kstest(evaluate(text, (5, 2000)).ravel(), distribution.cdf).pvalue > 1e-3


def test_ar1_is_stationary_from_its_first_row():
    lags = np.abs(np.subtract.outer(np.arange(4), np.arange(4)))
    assert_allclose(np.cov(evaluate("ar1(0.8)", (100_000, 4)).T), 0.8**lags / 0.36, rtol=0.03)


def test_ma1_has_one_autocovariance():
    assert_allclose(np.cov(evaluate("ma1(0.5)", (100_000, 4)).T)[0], [1.25, 0.5, 0, 0], atol=0.02)


def test_a_parameter_may_share_a_name_with_a_distribution():
    expression = parse("gamma * gamma(2) + e", "key").given({"gamma": -0.5, "e": "t(5)"})
    assert expression.canonical == "-0.5 * gamma(2.0) + t(5.0)"


@pytest.mark.parametrize(
    "text",
    [
        *("x.__class__", "np.sqrt(x)", "__import__('os')", "open('f')", "eval(x)", "x[0]", "[x]", "'a'", "f'{x}'"),
        *("(lambda: 1)()", "(y := 1)", "[a for a in x]", "sqrt(*x)", "normal(**x)", "x if x else x", "x @ x", "1j"),
        *("import os", "x is x", "x in x", "normal(rng=1)", "sqrt(x, x)", "t()", "1 +", "", "x # y", "True"),
        "+".join(["x"] * (MOST_DEPTH + 5)),
        "(" * 2000 + "x" + ")" * 2000,
        "-" * 9000 + "x",
        "x" * 20_000,
    ],
    ids=lambda text: text[:20],
)
def test_anything_off_the_whitelist_is_refused(text):
    with pytest.raises(UserError, match=r"^key"):
        parse(text, "key")


def test_huge_numbers_overflow_instead_of_hanging():
    assert evaluate("9**9**9**9") == evaluate("9" * 400) == np.inf


def test_the_longest_sum_reaches_a_worker():
    expression = pickle.loads(pickle.dumps(parse("+".join(["a"] * MOST_DEPTH), "key"))).given({"a": 1})
    assert expression.evaluate({}, (1, 1), None) == MOST_DEPTH


@pytest.mark.parametrize("text", ["2 * x + z", "z + 2 * x", "z + x + x"])
def test_arithmetic_spreads_over_a_batch_and_overwrites_no_variable(text):
    z = np.arange(12.0).reshape(3, 4)
    assert_allclose(evaluate(text, z=z), 2 * X + np.arange(12.0).reshape(3, 4))
    assert_allclose(X, [[1, 2, 3, 4]])
    assert_allclose(z.ravel(), np.arange(12))
