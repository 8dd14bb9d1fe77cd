"""Faults seen in other libraries, each ruled out for every test in the catalogue."""

import numpy as np
import pytest
from helpers import apply, degrees, make_fit
from numpy.testing import assert_allclose, assert_array_equal

from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.declaration import SPECIFICATION
from sim.nulls.distributions import ChiSquare, F

TESTS = [name for name, entry in CATALOGUE.items() if entry.question in SPECIFICATION]
FREE_OF_UNITS = [name for name in TESTS if not CATALOGUE[name].depends_on_units]


def sample(n=40, slopes=2, seed=1):
    rng = np.random.default_rng(seed)
    x = rng.uniform(1, 2, size=(n, slopes))
    return 1 + 3 * x.sum(axis=1) + rng.normal(size=n), x


def assert_same(test, first, second, rtol=1e-6):
    a, b = apply(test, first), apply(test, second)
    assert not a.failures and not b.failures
    assert_allclose([a.statistic, a.p_value], [b.statistic, b.p_value], rtol=rtol)
    assert degrees(test, first) == degrees(test, second)


@pytest.mark.parametrize("test", FREE_OF_UNITS)
@pytest.mark.parametrize(("scale", "shift"), [(1e4, 0), (1, 1e3), (1e-8, 0), (1, 1e6)])
def test_units_and_origin_of_y(test, scale, shift):
    y, x = sample()
    assert_same(test, make_fit(y, x), make_fit(scale * y + shift, x))


@pytest.mark.parametrize("test", TESTS)
def test_units_and_origin_of_x(test):
    y, x = sample()
    assert_same(test, make_fit(y, x), make_fit(y, x * [1e8, 1] + [0, 2000]))


@pytest.mark.parametrize("test", TESTS)
def test_a_year_and_its_square(test):
    y, year = sample()[0], np.arange(1980.0, 2020)
    assert_same(test, make_fit(y, np.c_[year - 2000, (year - 2000) ** 2]), make_fit(y, np.c_[year, year**2]))


@pytest.mark.parametrize("test", TESTS)
def test_a_duplicated_regressor_changes_nothing(test):
    y, x = sample()
    assert_same(test, make_fit(y, x), make_fit(y, np.c_[x[:, 0], 2 * x[:, 0] + 1, x[:, 1]]))


@pytest.mark.parametrize("test", TESTS)
def test_a_full_set_of_dummies_is_a_constant(test):
    y, x = sample(n=24, slopes=1)
    dummy = np.arange(24) % 2
    assert_same(test, make_fit(y, np.c_[dummy, x]), make_fit(y, np.c_[dummy, 1 - dummy, x], constant=False))


@pytest.mark.parametrize("test", CATALOGUE)
def test_a_declaration_is_complete(test):
    entry = CATALOGUE[test]
    assert entry.formula and entry.facts["Null"] and entry.facts["Source"]
    for name, option in entry.options.items():
        assert option.checked(name, entry.defaults[name], test) == entry.defaults[name]


def test_products_of_dummies_are_counted_by_rank():
    y, x = sample(slopes=1)
    group = np.arange(40) % 3
    # x, x^2, two dummies and their two products with x.
    assert degrees("im_ct_het", make_fit(y, np.c_[x, group == 1, group == 2])) == [6]


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("slopes", [1, 2, 3, 4, 5])
@pytest.mark.parametrize("constant", [True, False])
@pytest.mark.slow
def test_every_model_size(test, slopes, constant):
    values = apply(test, make_fit(*sample(n=60, slopes=slopes), constant=constant))
    assert not values.failures
    assert np.isfinite(values.statistic).all()


@pytest.mark.parametrize("test", TESTS)
def test_a_perfect_fit_has_a_reason_and_no_p_value(test):
    x = sample()[1] + [0, 2000]
    for y in (0.1 + x @ [0.3, 0.7], np.full(40, 3.3), np.zeros(40)):
        values = apply(test, make_fit(y, x))
        assert np.isnan([values.statistic, values.p_value]).all()
        assert "perfect" in next(iter(values.failures))


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.slow
def test_with_few_rows_there_is_a_number_or_a_reason(test):
    for slopes in (0, 1, 3):
        for n in range(slopes + 1, slopes + 9):
            values = apply(test, make_fit(*sample(n=n, slopes=slopes)))
            assert np.isnan(values.statistic[0]) == bool(values.failures)
            assert values.failures or n >= slopes + 3
            assert np.isnan(values.p_value[0]) or 0 <= values.p_value[0] <= 1


@pytest.mark.parametrize("test", ["reset", "reset_wald", "reset_lm"])
def test_reset_is_undefined_with_a_lone_dummy(test):
    values = apply(test, make_fit(sample()[0], (np.arange(40) % 2)[:, None]))
    assert list(values.failures) == ["powers of the fitted values add nothing to the regressors"]


def test_far_tails_do_not_underflow():
    # R: pchisq(500, 2, lower.tail = FALSE); pf(500, 3, 100, lower.tail = FALSE)
    assert_allclose(ChiSquare(2).upper(np.array([500.0])), 2.6691902155412764e-109, rtol=1e-12)
    assert_allclose(F(3, 100).upper(np.array([500.0])), 4.846696230808571e-60, rtol=1e-11)


@pytest.mark.parametrize("test", TESTS)
@pytest.mark.parametrize("fixed", [True, False])
def test_no_value_depends_on_the_rest_of_the_batch(test, fixed):
    rng = np.random.default_rng(2)
    x = rng.uniform(1, 2, size=(1 if fixed else 23, 37, 3))
    if not fixed:
        x[[3, 11], :, 2] = 0  # the rank varies, as it may with a random dummy
    fit = make_fit(x.sum(axis=2) + rng.normal(size=(23, 37)), x)
    whole = apply(test, fit)
    for piece in (slice(0, 1), slice(3, 4), slice(5, 18), slice(22, 23)):
        alone = apply(test, fit.subset(piece))
        assert_array_equal([alone.statistic, alone.p_value], [whole.statistic[piece], whole.p_value[piece]])
