"""`t_test` and `wald` against R, and against their definitions written out with n x n matrices."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import FILES, apply, assert_rate, make_fit
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sim
from sim.diagnostics.plumbing.configured import configure
from sim.nulls.exact_power import Normal
from sim.regression.fit import Fit
from sim.regression.inference.standard_errors import STANDARD_ERRORS

DATA = pd.read_csv(FILES / "clustered.csv")  # made up
SATTERTHWAITE = {"df": "satterthwaite"}


def firms():
    return make_fit(DATA["y"], DATA[["treated", "x"]], firm=DATA["firm"])


def estimates(values):
    return np.array([values.extras[name] for name in ("estimate", "se", "test_df")])


def using(se):
    if se.startswith("cr"):
        return {"se": se, "cluster": "firm"}
    return {"se": se, "lags": 3} if se == "newey_west" else {"se": se}


def sample(replications=1, n=36, fixed=True, seed=0):
    """Nine clusters of unequal sizes, whose rows are scattered."""
    rng = np.random.default_rng(seed)
    x = rng.lognormal(size=(1 if fixed else replications, n, 2))
    firm = rng.permutation(np.r_[np.arange(9), rng.integers(9, size=n - 9)])
    return 1 + x[..., 1] * rng.normal(size=(replications, n)), x, firm


# m <- lm(y ~ treated + x), and the standard error of treated. Exact sizes were checked by simulation.
@pytest.mark.parametrize(
    ("se", "more", "error", "df", "size"),
    [
        ("classical", {}, 0.2110346676, 77, 0.251465),  # summary(m)
        ("hc0", {}, 0.2229222252, 77, 0.271349),  # vcovHC(m, "HC0"), and so on
        ("hc1", {}, 0.2272233720, 77, 0.262315),
        ("hc2", SATTERTHWAITE, 0.2279884947, 37.307813, 0.250537),  # coef_test(m, "CR2", cluster = 1:n)
        ("hc3", {}, 0.2331925585, 77, 0.244814),
        ("hc4", {}, 0.2294518901, 77, 0.237464),
        ("newey_west", {}, 0.1886526682, 77, 0.239783),  # NeweyWest(m, lag = 3, prewhite = FALSE)
        ("cr0", {}, 0.1384620952, 9, 0.161560),  # vcovCR(m, firm, type = "CR0")
        ("cr1", {}, 0.1478351912, 9, 0.139460),  # "CR1S"
        ("cr2", SATTERTHWAITE, 0.1701442233, 3.045336, 0.037596),  # coef_test(m, "CR2", cluster = firm)
        ("cr3", {}, 0.2043008553, 9, 0.065226),  # "CR3", times sqrt(9 / 10)
    ],
)
@pytest.mark.slow
def test_t_against_r(se, more, error, df, size):
    fit, test = firms(), configure("t_test", {"term": "x1", **using(se), **more})
    values = test.apply(fit, None)
    assert_allclose(estimates(values)[:2, 0], [0.4039967277, error], atol=1e-10)
    assert_allclose(estimates(values)[2], df, atol=1e-6)
    assert_allclose(values.p_value, 2 * stats.t.sf(0.4039967277 / error, df), rtol=1e-6)
    same_firm = np.equal.outer(*[DATA["firm"].to_numpy()] * 2)
    y = Normal(np.zeros(80), 0.2 * same_firm + 0.8 * np.eye(80))
    assert_allclose(test.entry.exact_power(Fit(fit.design, np.eye(80)), y, [0.05], **test.options), size, atol=1e-6)


@pytest.mark.parametrize(("se", "df"), [("cr0", 3.78162193893583), ("cr3", 2.3945194440478)])
def test_satterthwaite_for_other_errors(se, df):
    # coef_test(m, vcovCR(m, firm, type = "CR0"))
    assert_allclose(estimates(apply("t_test", firms(), term="x1", **using(se), **SATTERTHWAITE))[2], df)


def test_cluster_dummies():
    dummies = pd.get_dummies(DATA["firm"], drop_first=True)
    fit = make_fit(DATA["y"], np.c_[DATA["x"], dummies], firm=DATA["firm"])
    # coef_test(lm(y ~ x + factor(firm)), "CR2", cluster = firm)
    values = apply("t_test", fit, term="x1", **using("cr2"), **SATTERTHWAITE)
    assert_allclose(estimates(values)[1:, 0], [0.037649531161, 2.2553391298], rtol=1e-9)
    # Wald_test(lm(y ~ x + I(x^2) + factor(firm)), constrain_zero(2:3), "CR2", cluster = firm)
    fit = make_fit(DATA["y"], np.c_[DATA["x"], DATA["x"] ** 2, dummies], firm=DATA["firm"])
    values = apply("wald", fit, terms=["x1", "x2"], **using("cr2"), **SATTERTHWAITE)
    assert_allclose([values.statistic[0], values.p_value[0]], [817.8863375405, 0.01158865581234], rtol=1e-8)


# linearHypothesis(m, c("treated = 0.1", "x = 0.2"), vcov. = ...), with the covariances above
@pytest.mark.parametrize(
    ("se", "more", "statistic", "p_value"),
    [
        ("classical", {}, 13.29390913084, 1.097762779113e-05),
        ("hc0", {}, 35.537086013, 1.165304361805e-11),
        ("hc1", {}, 34.20444528751, 2.344989614439e-11),
        ("hc2", {}, 33.93078618888, 2.711408271082e-11),
        ("hc3", {}, 32.35254804841, 6.332167077691e-11),
        ("hc4", {}, 32.74169479506, 5.128256623049e-11),
        ("newey_west", {}, 46.07502424753, 6.940904095499e-14),
        ("hc3", {"df": "normal"}, 64.70509609683 / 2, 8.901576060375e-15),  # test = "Chisq"
    ],
)
def test_wald_against_car(se, more, statistic, p_value):
    values = apply("wald", firms(), values=[0.1, 0.2], **using(se), **more)
    assert_allclose([values.statistic[0], values.p_value[0]], [statistic, p_value], rtol=1e-8)


# Wald_test(m, constrain_zero(2:3), vcovCR(m, firm, type = ...), test = "Naive-F"), or "HTZ" for Satterthwaite's
@pytest.mark.parametrize(
    ("options", "statistic", "p_value"),
    [
        (using("cr0"), 279.946249638, 7.878714398698e-09),
        (using("cr1"), 245.5731025305, 1.406549083366e-08),
        (using("cr2"), 271.4061498815, 9.037121015121e-09),
        (using("cr3"), 243.8656607391 / 0.9, stats.f.sf(243.8656607391 / 0.9, 2, 9)),
        (using("cr0") | SATTERTHWAITE, 212.7321012035, 0.0004232340581709),
        (using("cr1") | SATTERTHWAITE, 186.6118305494, 0.0005198821349114),
        (using("cr2") | SATTERTHWAITE, 192.6039889065, 0.002046700955973),
        (using("hc2") | SATTERTHWAITE, 66.26919504971, 5.040221747302e-06),  # cluster = 1:n
        (using("cr2") | SATTERTHWAITE | {"terms": ["constant", "x1", "x2"]}, 233.6997955373, 0.009395673585772),
    ],
)
def test_wald_against_clubsandwich(options, statistic, p_value):
    values = apply("wald", firms(), **options)
    assert_allclose([values.statistic[0], values.p_value[0]], [statistic, p_value], rtol=1e-8)


def test_satterthwaite_for_newey_west_is_its_definition():
    y, x, _ = sample()
    full = np.c_[np.ones(36), x[0]]
    a, m = np.linalg.pinv(full)[1], np.eye(36) - full @ np.linalg.pinv(full)
    w = np.outer(a, a) * (1 - np.abs(np.subtract.outer(*[np.arange(36)] * 2)) / 4).clip(min=0) @ m
    values = apply("t_test", make_fit(y, x), term="x1", **using("newey_west"), **SATTERTHWAITE)
    assert_allclose(estimates(values)[2], np.trace(w) ** 2 / np.trace(w @ w))


def test_the_enumerated_wild_cluster_bootstrap():
    # wildboottest leaves out the two ties, and gives 72 / 1024.
    values = apply("t_test", firms(), term="x1", **using("cr1"), bootstrap="wild", draws=1024)
    assert_allclose([values.statistic[0], values.p_value[0]], [2.7327507371, 74 / 1024], rtol=1e-10)


@pytest.mark.parametrize("se", [se for se, kind in STANDARD_ERRORS.items() if "lags" not in kind.takes])
@pytest.mark.parametrize(("restricted", "residuals"), [(True, "plain"), (True, "hc2"), (False, "hc3")])
@pytest.mark.parametrize("terms", [["x1"], ["x1", "x2"]])
def test_the_bootstrap_equals_refitting_every_draw(se, restricted, residuals, terms):
    y, x, firm = sample(n=36 if se.startswith("cr") else 9)
    groups, full = firm if se.startswith("cr") else np.arange(9), np.c_[np.ones(len(firm)), x[0]]
    null = y[0] - 0.3 * x[0, :, : len(terms)].sum(axis=1)
    fitted_on = full[:, [0, 2][: 3 - len(terms)]] if restricted else full
    hat = fitted_on @ np.linalg.pinv(fitted_on)
    u = (null - hat @ null) / (1 - np.diag(hat)) ** {"plain": 0, "hc2": 0.5, "hc3": 1}[residuals]
    redrawn = make_fit(np.array(list(itertools.product([-1, 1], repeat=9)))[:, groups] * u, x, firm=firm)
    wild = {"bootstrap": "wild", "restricted": restricted, "residuals": residuals, **using(se)}
    observed = apply("wald", make_fit(y, x, firm=firm), terms=terms, values=0.3, **wild)
    draws = apply("wald", redrawn, terms=terms, **using(se)).statistic
    assert observed.p_value[0] == np.mean(draws >= observed.statistic[0] * (1 - 1e-9))
    if len(terms) == 1:
        draws = apply("t_test", redrawn, term="x1", **using(se)).statistic
        by_tail = {
            tail: apply("t_test", make_fit(y, x, firm=firm), term="x1", value=0.3, tail=tail, **wild)
            for tail in ("upper", "lower", "equal-tails")
        }
        t = by_tail["upper"].statistic[0]
        upper, lower = np.mean(draws >= t - 1e-9), np.mean(draws <= t + 1e-9)
        assert [own.p_value[0] for own in by_tail.values()] == [upper, lower, min(1, 2 * min(upper, lower))]


@pytest.mark.parametrize(
    ("weights", "points", "chances"),
    [
        ("rademacher", [-1, 1], [0.5, 0.5]),
        ("mammen", [(1 - 5**0.5) / 2, (1 + 5**0.5) / 2], [0.5 + 5**0.5 / 10, 0.5 - 5**0.5 / 10]),
        ("webb", np.outer([-1, 1], np.sqrt([0.5, 1, 1.5])).ravel(), [1 / 6] * 6),
    ],
)
def test_random_weights_have_their_distribution(weights, points, chances):
    y, x, _ = sample(n=12)
    u = make_fit(y, x).residuals
    v = np.random.default_rng(1).choice(points, size=(200_000, 12), p=chances)
    wild = {"bootstrap": "wild", "restricted": False, "weights": weights, "tail": "upper", "draws": 999}
    copies = apply("t_test", make_fit(y.repeat(200, axis=0), x), term="x1", se="hc1", **wild)
    expected = np.mean(apply("t_test", make_fit(v * u, x), term="x1", se="hc1").statistic >= copies.statistic[0])
    counts = copies.p_value * 1000 - 1
    assert_rate(counts.mean() / 999, expected, 100_000)
    # Replications draw independently, and so do the draws of one.
    assert 0.7 < counts.var() / (999 * expected * (1 - expected)) < 1.4


EVERY_WAY = [
    *(using(se) for se, kind in STANDARD_ERRORS.items() if not kind.needs_periods),
    *(using(se) | SATTERTHWAITE for se in ("hc3", "newey_west", "cr2")),
    *(using(se) | {"bootstrap": "wild", "draws": 99} for se in ("classical", "hc1", "cr2")),
]
EVERY_TEST = [("t_test", {"term": "x1"} | own) for own in EVERY_WAY]
EVERY_TEST += [("wald", {"terms": ["x1", "x2"]} | own) for own in EVERY_WAY]
every_test = pytest.mark.parametrize(("test", "options"), EVERY_TEST)


@every_test
def test_units_origins_and_aliased_nuisance_terms_change_nothing(test, options):
    y, x, firm = sample()
    x, dummy = x[0], np.arange(36) % 2
    plain = apply(test, make_fit(y, np.c_[x, dummy], firm=firm), **options)
    assert not plain.failures
    for fit in [
        make_fit(1e-8 * y, np.c_[x * [1e8, 1] + [0, 2000], dummy], firm=firm),
        make_fit(y + 1e6, np.c_[x, dummy], firm=firm / 7 - 3),
        make_fit(y, np.c_[x, dummy, 1 - dummy, 2 * dummy], firm=firm),
        make_fit(y, np.c_[x, dummy, 1 - dummy], constant=False, firm=firm),
    ]:
        values = apply(test, fit, **options)
        assert_allclose([values.statistic, values.p_value], [plain.statistic, plain.p_value], rtol=1e-6)


@every_test
def test_an_aliased_term_a_perfect_fit_and_few_rows_have_reasons(test, options):
    y, x, firm = sample()
    aliased = make_fit(y, np.c_[x[0], x[0] @ [2, 1]], firm=firm)
    assert "not identified" in next(iter(apply(test, aliased, **options).failures))
    assert "perfect" in next(iter(apply(test, make_fit(x.sum(axis=2), x, firm=firm), **options).failures))
    for n in range(3, 9):
        values = apply(test, make_fit(y[:, :n], x[:, :n], firm=firm[:n]), **options)
        assert np.isnan(values.p_value[0]) if values.failures else 0 <= values.p_value[0] <= 1


@every_test
@pytest.mark.parametrize("fixed", [True, False])
def test_no_value_depends_on_the_rest_of_the_batch(test, options, fixed):
    y, x, firm = sample(23, fixed=fixed)
    if not fixed:
        x = np.concatenate([x, x[..., :1] ** 2], axis=2)
        x[[3, 11], :, 2] = 0
        firm = np.random.default_rng(0).integers(np.arange(4, 27)[:, None], size=(23, 36))
    fit = make_fit(y, x, firm=firm)
    whole = apply(test, fit, **options)
    for piece in (slice(0, 1), slice(3, 4), slice(5, 18), slice(22, 23)):
        alone = apply(test, fit.subset(piece), **options)
        assert_array_equal([alone.statistic, alone.p_value], [whole.statistic[piece], whole.p_value[piece]])


@pytest.mark.parametrize("se", ["hc0", "hc2", "hc3", "cr2", "cr3"])
def test_a_row_of_leverage_one_is_as_good_as_dropped(se):
    y, x, firm = sample()
    kept = np.arange(36) != np.flatnonzero(firm == np.bincount(firm).argmax())[0]
    options = {"term": "x1", **using(se), **SATTERTHWAITE}
    with_dummy = apply("t_test", make_fit(y, np.c_[x[0], ~kept], firm=firm), **options)
    dropped = apply("t_test", make_fit(y[:, kept], x[:, kept], firm=firm[kept]), **options)
    assert_allclose(estimates(with_dummy), estimates(dropped), rtol=1e-8)


def test_what_cannot_be_estimated_has_its_reason():
    y, x, firm = sample()
    dummies = np.equal.outer(firm, np.arange(1, 9))
    for regressors, clusters, options, reason in [
        (np.c_[np.arange(36) == 0, x[0]], firm, using("hc3"), "a row of leverage 1"),
        (x, np.ones(36), using("cr1"), "only one cluster"),
        (dummies, firm, using("cr1"), "standard error is zero"),
        (dummies, firm, using("cr2") | SATTERTHWAITE, "standard error is zero"),
        (np.c_[firm > 4, dummies], firm, using("cr1"), "not identified"),
    ]:
        values = apply("t_test", make_fit(y, regressors, firm=clusters), term="x1", **options)
        assert reason in next(iter(values.failures))
        assert np.isnan(estimates(values)).all()
    assert "singular" in next(iter(apply("wald", make_fit(y, x, firm=firm > 4), **using("cr1")).failures))


@pytest.mark.parametrize(("test", "options"), [("t_test", {"term": "x1", "tail": "lower"}), ("wald", {})])
def test_the_classical_tests_are_exact(test, options):
    rng = np.random.default_rng(3)
    p_values = apply(test, make_fit(rng.normal(size=(8000, 7)), rng.lognormal(size=(8000, 7, 2))), **options).p_value
    assert stats.kstest(p_values, "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"se": "cr2"}, "needs clusters"),
        ({"cluster": "g"}, "takes no account of clusters"),
        ({"se": "hc3", "df": "clusters"}, "takes no account of clusters"),
        ({"se": "hc3", "lags": 2}, "has no lags"),
        ({"draws": 99}, "draws belongs to the bootstrap"),
        ({"weights": "webb"}, "weights belongs to the bootstrap"),
        ({"se": "newey_west", "bootstrap": "wild"}, "does not keep serial correlation"),
        ({"bootstrap": "wild", "df": 5}, "Remove df"),
        ({"se": "HC3"}, "hc3"),
    ],
)
def test_an_option_that_would_be_ignored_is_refused(options, message):
    with pytest.raises(sim.UserError, match=message):
        configure("t_test", options)
