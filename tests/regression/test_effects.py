"""Absorbed effects, two-way clusters and a panel's standard errors: against dummies, R, pyfixest and definitions."""

import numpy as np
import pandas as pd
import pytest
from helpers import FILES, apply, make_fit
from numpy.testing import assert_allclose, assert_array_equal

from sim.factors import singletons
from sim.regression import effects as effects_module
from sim.regression.effects import NO_LEVERAGES, Effects
from sim.regression.fit import Fit
from sim.regression.inference.sandwich import NOT_POSITIVE, sandwich
from sim.regression.inference.standard_errors.kind import Grouping
from sim.regression.panel import PanelIndex

DATA = pd.read_csv(FILES / "panels" / "unbalanced.csv")
BOTH_WAYS = {"cluster": ["firm", "year"]}
SATTERTHWAITE = {"df": "satterthwaite"}


def from_file(absorb):
    data = DATA[~singletons([DATA[name] for name in absorb])] if absorb else DATA
    fit = make_fit(data["y"], data[["treated", "x"]], **data[["firm", "year", "industry"]])
    effects = Effects([data[name] for name in absorb]) if absorb else None
    return Fit(fit.design.changed(effects=effects, panel=PanelIndex(data["firm"], data["year"].to_numpy())), fit.y)


@pytest.mark.parametrize(
    ("term", "options", "se", "df"),
    [
        # R: m <- lm(y ~ treated + x + factor(firm) + factor(year)); vcov(m); sandwich::vcovHC(m, type)
        ("x1", {"se": "classical"}, 0.4477395999, 132),
        ("x1", {"se": "hc1"}, 0.4147871791, 132),
        ("x1", {"se": "hc3"}, 0.4634879050, 132),
        # clubSandwich::vcovCR(m, firm, "CR0"); coef_test(m, "CR2", cluster); and leaving out each firm in turn
        ("x1", {"se": "cr0", "cluster": "firm"}, 0.3358471478, 22),
        ("x1", {"se": "cr2", "cluster": "firm", **SATTERTHWAITE}, 0.3563181866, 19.035275),
        ("x1", {"se": "cr2", "cluster": "industry", **SATTERTHWAITE}, 0.4118739753, 6.409804),
        ("x1", {"se": "cr3", "cluster": "firm"}, 0.3699047295, 22),
        # pyfixest 0.60: feols("y ~ treated + x | firm + year", data, vcov={"CRV1": cluster})
        ("x1", {"se": "cr1", "cluster": "firm"}, 0.3532870194, 22),
        ("x1", {"se": "cr1", "cluster": ["industry"]}, 0.4135532299, 7),
        ("x2", {"se": "cr1", **BOTH_WAYS}, 0.1468811637, 7),
    ],
)
def test_absorbed_standard_errors_agree_with_r_and_pyfixest(term, options, se, df):
    fit = from_file(["firm", "year"])
    found = apply("t_test", fit, term=term, **options).extras
    assert fit.n == 164
    # pyfixest demeans by iteration, which leaves it about eight true digits.
    assert found["se"][0] == pytest.approx(se, rel=1e-7 if options["se"] == "cr1" else 1e-9)
    assert found["test_df"][0] == pytest.approx(df, rel=1e-6)
    assert term == "x2" or found["estimate"][0] == pytest.approx(-0.7423133861, rel=1e-9)


@pytest.mark.parametrize(
    ("options", "se", "df"),
    [
        # R: sandwich::vcovCL(lm(y ~ treated + x), ~ firm + year, type = "HC0", cadjust = FALSE)
        ({"se": "cr0", **BOTH_WAYS}, 0.1826166062, 7),
        # pyfixest 0.60: feols("y ~ treated + x", data, vcov={"CRV1": "firm + year"})
        ({"se": "cr1", **BOTH_WAYS}, 0.1964267621, 7),
        # By leaving out each firm, each year and each row in turn
        ({"se": "cr3", **BOTH_WAYS}, 0.2112692177, 7),
        # R: m <- plm(y ~ treated + x, model = "pooling"); vcovNW(m, maxlag = 2); vcovSCC(m, maxlag = 2)
        ({"se": "newey_west", "lags": 2}, 0.1474463245, 162),
        ({"se": "driscoll_kraay", "lags": 2}, 0.0770712593, 7),
    ],
)
def test_pooled_standard_errors_agree_with_r_and_pyfixest(options, se, df):
    found = apply("t_test", from_file([]), term="x2", **options).extras
    assert [found[name][0] for name in ("estimate", "se", "test_df")] == pytest.approx([0.9552227586, se, df], rel=1e-9)


def twins(seed, replications=3, fixed=True):
    """A shuffled, unbalanced panel, with its effects absorbed and as dummies. The seed decides what else it has."""
    rng = np.random.default_rng(seed)
    firm, year = np.divmod(rng.permutation(14 * 6)[:66], 6)
    if seed % 2:  # two groups of firms that share no year
        year = year + 6 * (firm >= 7)
    factors = [[firm], [firm, year], [year, firm, rng.integers(4, size=66)], [firm // 2, year, firm]][seed // 2 % 4]
    used = ~singletons(factors)
    firm, year, factors, n = firm[used], year[used], [factor[used] for factor in factors], used.sum()
    scale = rng.uniform(0.5, 2, n) if seed % 3 == 0 else np.ones(n)
    x = (rng.lognormal(size=(1 if fixed else replications, n, 2)) + firm[:, None]) * scale[:, None]
    y = (rng.normal(size=(replications, n)) + firm + year) * scale
    dummies = np.hstack([factor[:, None] == np.unique(factor) for factor in factors]) * scale[:, None]
    groups = {"firm": firm, "year": year, "industry": firm // 3, "other": rng.integers(7, size=n)}
    absorbed = make_fit(y, x, constant=False, **groups).design.changed(effects=Effects(factors, scale), scale=scale)
    wide = np.concatenate([x, np.broadcast_to(dummies, (len(x), *dummies.shape))], axis=2)
    explicit = make_fit(y, wide, constant=False, **groups).design
    return [Fit(design.changed(panel=PanelIndex(firm, year, scale), scale=scale), y) for design in (absorbed, explicit)]


METHODS = [
    *({"se": se, **SATTERTHWAITE} for se in ("classical", "hc0", "hc1", "hc2", "hc3", "hc4")),
    *({"se": se, "lags": 2, **SATTERTHWAITE} for se in ("newey_west", "driscoll_kraay")),
    *(
        {"se": se, "cluster": by, **SATTERTHWAITE}
        for se in ("cr0", "cr2", "cr3")
        for by in ("firm", "year", "industry", "other")
    ),
    *({"se": se, "cluster": ["firm", "other"]} for se in ("cr0", "cr3")),
    *({"se": se, "bootstrap": "wild", "draws": 99, "residuals": "hc2"} for se in ("classical", "hc3")),
    *({"se": "cr2", "cluster": by, "bootstrap": "wild", "draws": 99} for by in ("firm", "year", "other")),
    {"se": "cr0", "cluster": "firm", "bootstrap": "wild", "residuals": "hc3", "restricted": False},
]


def assert_same_values(first, second, p_values=True):
    assert first.failures.keys() == second.failures.keys()
    assert_allclose(first.statistic, second.statistic, rtol=1e-7, atol=1e-10)
    assert_allclose(first.p_value, second.p_value if p_values else first.p_value, rtol=1e-6, atol=1e-12)
    for name, values in first.extras.items():
        assert_allclose(values, second.extras[name], rtol=1e-7)


@pytest.mark.parametrize("seed", range(8))
def test_an_absorbed_model_has_the_inference_of_its_twin_with_dummies(seed):
    absorbed, explicit = twins(seed, fixed=seed % 4 < 2)
    assert absorbed.df == explicit.df
    assert_allclose(absorbed.residuals, explicit.residuals, atol=1e-11)
    assert_allclose(absorbed.design.leverage, explicit.design.leverage, atol=1e-12)
    for options in METHODS:
        for test, terms in [("t_test", {"term": "x2"}), ("wald", {"terms": ["x1", "x2"]})]:
            found = apply(test, absorbed, **terms, **options)
            assert_same_values(found, apply(test, explicit, **terms, **options))
            assert np.isfinite(found.p_value).any() or "cluster" in options


@pytest.mark.parametrize("seed", range(8))
def test_an_absorbed_model_has_the_specification_tests_of_its_twin_with_dummies(seed):
    absorbed, explicit = twins(seed, fixed=seed % 4 < 2)
    # The dummies of a factor that is neither the units nor the periods are regressors, which a break would change.
    breaks = () if seed in (4, 5) else ("chow", "sup_f")
    for test in ("reset", "reset_wald", "jarque_bera", "max_studentized", "breusch_godfrey", "arch", *breaks):
        found = apply(test, absorbed)
        assert_same_values(found, apply(test, explicit))
        assert np.isfinite(found.statistic).all()
    assert_same_values(apply("durbin_watson", absorbed), apply("durbin_watson", explicit), p_values=False)


@pytest.mark.parametrize("se", ["classical", "hc2", "cr2", "newey_west", "driscoll_kraay"])
def test_exact_sizes_rest_on_the_same_loadings_as_with_dummies(se):
    absorbed, explicit = (sandwich(fit.design, (0,), se, Grouping("year", 1)).loadings() for fit in twins(2))
    assert_allclose(absorbed, explicit, atol=1e-11)


@pytest.mark.parametrize("seed", [2, 3, 6])
def test_iterated_effects_give_the_same_fit_and_a_reason_for_what_needs_leverages(seed, monkeypatch):
    monkeypatch.setattr(effects_module, "MOST_LEVELS_TO_FACTOR", 2)
    monkeypatch.setattr(effects_module.limits, "REGRESSORS", 2)
    absorbed, explicit = twins(seed)
    assert absorbed.design.effects.is_iterated
    assert absorbed.df == explicit.df
    assert_same_values(*(apply("t_test", fit, term="x1", se="hc1") for fit in (absorbed, explicit)))
    for options in ({"se": "hc3"}, {"se": "cr2", "cluster": "firm"}, {"bootstrap": "wild"}):
        assert list(apply("t_test", absorbed, term="x1", **options).failures) == [NO_LEVERAGES]


@pytest.mark.parametrize("most_to_factor", [2000, 2])
def test_effects_are_removed_to_rounding_where_a_single_chain_of_rows_links_the_levels(most_to_factor, monkeypatch):
    monkeypatch.setattr(effects_module, "MOST_LEVELS_TO_FACTOR", most_to_factor)
    rng, rows = np.random.default_rng(0), np.arange(1200)
    workers, firms = rows // 4, (rows + 2) // 4
    effects, y = Effects([workers, firms]), rng.normal(size=1200)
    spanned = 1000 * (rng.normal(size=301)[workers] + rng.normal(size=301)[firms])
    assert effects.rank == 600
    assert_allclose(effects.within(y + spanned), effects.within(y), atol=1e-8)


def test_a_term_that_the_effects_span_is_aliased_whatever_its_level():
    rng, firm = np.random.default_rng(0), np.arange(60) // 5
    x, by_firm = rng.normal(size=60), rng.normal(size=12)[firm]
    design = make_fit(x, np.c_[1e9 + by_firm, x, x + 1e6 * by_firm, 1e9 + np.arange(60) % 5]).design
    assert design.changed(effects=Effects([firm])).kept[0].tolist() == [False, False, True, False, True]


def test_a_replication_with_effects_does_not_depend_on_its_batch():
    fit = twins(2, replications=7, fixed=False)[0]
    for test, options in [("t_test", {"term": "x1", "se": "cr2", "cluster": "year"}), ("sup_f", {}), ("serial", {})]:
        assert_array_equal(
            apply(test, fit, **options).p_value[5:], apply(test, fit.subset(slice(5, 7)), **options).p_value
        )


@pytest.mark.parametrize("cluster", ["firm", "year"])
def test_a_batch_of_designs_has_the_degrees_of_freedom_and_breaks_of_each_as_a_fixed_design(cluster):
    fit, by_cluster = twins(2, replications=3, fixed=False)[0], {"se": "cr2", "cluster": cluster, "df": "satterthwaite"}
    for test, options in [("t_test", by_cluster | {"term": "x1"}), ("wald", by_cluster), ("sup_f", {})]:
        together = apply(test, fit, **options).p_value
        for b in range(3):
            alone = Fit(fit.design.subset(slice(b, b + 1)).changed(is_redrawn=False), fit.y[b : b + 1])
            assert together[b] == pytest.approx(apply(test, alone, **options).p_value[0], rel=1e-9)


def test_singletons_are_dropped_until_none_is_left():
    firm, year = [1, 2, 2, 3, 3, 4, 4], [1, 1, 2, 2, 3, 2, 3]
    assert singletons([firm, year]).tolist() == [True, True, True, False, False, False, False]


def test_a_two_way_variance_that_is_not_positive_fails_with_its_reason_and_the_jackknife_does_not():
    rng, (firm, year) = np.random.default_rng(0), np.divmod(np.arange(9), 3)
    fit = make_fit(rng.normal(size=(200, 9)), rng.normal(size=(9, 1)), firm=firm, year=year)
    scores = fit.residuals * fit.basis[0, 1]
    shares_a_cluster = (firm[:, None] == firm) | (year[:, None] == year)
    is_negative = np.einsum("bi,ij,bj->b", scores, shares_a_cluster, scores) < 0
    assert is_negative.any()
    assert_array_equal(apply("t_test", fit, se="cr1", **BOTH_WAYS).failures[NOT_POSITIVE], np.flatnonzero(is_negative))
    assert not apply("t_test", fit, se="cr3", **BOTH_WAYS).failures


@pytest.mark.parametrize("se", ["newey_west", "driscoll_kraay"])
def test_lags_in_standard_errors_follow_the_calendar_across_gaps(se):
    rng = np.random.default_rng(1)
    firm, year = np.divmod(rng.permutation(60)[:40], 10)
    year = year + (year > 4)
    fit = make_fit(rng.normal(size=40), rng.normal(size=(40, 1)))
    weights = np.maximum(0, 1 - np.abs(year[:, None] - year) / 4) * ((firm[:, None] == firm) | (se != "newey_west"))
    scores = np.linalg.pinv(fit.design.x[0].T)[1] * fit.residuals[0]
    found = apply("t_test", Fit(fit.design.changed(panel=PanelIndex(firm, year)), fit.y), se=se, lags=3)
    assert found.extras["se"][0] == pytest.approx(np.sqrt(scores @ weights @ scores))
