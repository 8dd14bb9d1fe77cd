"""No value turns on the last bits: not with dummies, small groups, or a response that takes few values."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import apply, make_fit, study
from numpy.testing import assert_allclose

import sim
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.declaration import SPECIFICATION
from sim.regression.recursive import blus_residuals
from sim.regression.ties import first_largest, order_with_ties
from sim.results.parts import Draws, Span
from sim.results.tally import Tally

SAMPLES, N = 20, 25
ROW = np.arange(N)
WILD = {"bootstrap": "wild", "draws": 99}
CASES = [
    *((test, {}) for test, entry in CATALOGUE.items() if entry.question in SPECIFICATION),
    ("durbin_watson", {"order_by": "fitted"}),
    ("psi", {"order_by": "-fitted"}),
    ("vnr_blus", {"base": "first"}),
    ("geary_recursive", {"base": "leverage"}),
    ("reset_wald", {"se": "hc3"}),
    ("white", {"cross": False}),
    ("zeta", {"sets": 60}),
    ("reset_lm", {"draws": 19}),
    ("j_test", {"rival": ["z"]}),
    ("wald", {"se": "hc3"}),
    ("wald", {"se": "cr2", "cluster": "g", "df": "satterthwaite"}),
    ("wald", {"se": "cr1", "cluster": "g", **WILD}),
    ("t_test", {"term": "x1", "se": "hc2"}),
    ("t_test", {"term": "x1", "se": "hc1", **WILD}),
    ("t_test", {"term": "x1", "se": "cr1", "cluster": "g", "tail": "upper", "restricted": False, **WILD}),
]


def designs(rng):
    """Each is shaped (samples or 1, n, slopes)."""

    def joined(*columns):
        return np.stack(np.broadcast_arrays(*map(np.atleast_2d, columns)), axis=2).astype(float)

    a, b = rng.normal(size=(2, SAMPLES, N))
    yield joined(a, b, rng.random((SAMPLES, N)) < 0.4)
    yield joined(a, ROW == 4, (ROW == 9) | (ROW == 20), ROW > 17)
    yield joined(ROW % 4 == 1, ROW % 4 == 2, ROW % 4 == 3)
    yield joined(ROW % 3 == 1, ROW % 3 == 2, ROW > 11)
    yield joined(*rng.integers(4, size=(2, SAMPLES, N)))
    yield joined(ROW, ROW > 12)
    yield joined(a**2, b, a)


@cache
def regressions():
    """Each batch of regressions, and the same with one thing changed."""
    rng, found = np.random.default_rng(0), []
    for x in designs(rng):
        k, named = x.shape[2], {"g": ROW // 5, "z": rng.normal(size=N)}
        for y in (
            rng.normal(size=(SAMPLES, N)),
            1.0 * rng.poisson(2, (SAMPLES, N)),
            1.0 * (rng.random((SAMPLES, N)) < 0.3),
        ):
            changed = {
                "units of x": make_fit(y, x * [1e3, 0.37, 7, 0.01][:k] + [5000, 2000, -2, 0][:k], **named),
                "order": make_fit(y, x[..., ::-1], **named),
                "recombination": make_fit(y, x @ (np.eye(k) + rng.uniform(-0.4, 0.4, (k, k))) + 1, **named),
                "units of y": make_fit(0.37 * y, x, **named),
            }
            found.append((make_fit(y, x, **named), changed))
    return found


def changed_by_definition(test, options):
    if test == "t_test":  # of the first regressor
        return {"order", "recombination"}
    if test == "curvature" or options.get("cross") is False:  # of each regressor's square
        return {"recombination"}
    return {"units of y"} if CATALOGUE[test].depends_on_units else set()


@pytest.mark.parametrize(("test", "options"), CASES, ids=str)
@pytest.mark.slow
def test_units_order_and_recombination_change_no_value(test, options):
    defined = 0
    for fit, changed in regressions():
        expected = apply(test, fit, **options)
        defined += np.count_nonzero(~np.isnan(expected.statistic))
        for change in changed.keys() - changed_by_definition(test, options):
            found = apply(test, changed[change], **options)
            assert_allclose(found.statistic, expected.statistic, rtol=1e-4, atol=1e-7, err_msg=change)
            assert_allclose(found.p_value, expected.p_value, rtol=1e-4, atol=1e-6, err_msg=change)
    assert defined > 4 * SAMPLES


def test_a_singular_blus_base_takes_the_next_row_that_raises_its_rank():
    rng = np.random.default_rng(0)
    x = np.c_[rng.normal(size=12), np.isin(np.arange(12), [5, 8])]
    full = np.c_[np.ones(12), x]
    # Theil's residuals are the nearest orthonormal map to the rows of M outside the base.
    left, _, right = np.linalg.svd(np.delete(np.eye(12) - full @ np.linalg.pinv(full), [0, 1, 5], axis=0))
    assert_allclose(blus_residuals(make_fit(np.eye(12), x), "first"), (left @ right[:9]).T, atol=1e-10)


@pytest.mark.parametrize("test", ["white_ff_1", "white_ff_2"])
def test_weights_cannot_move_the_means_of_groups(test):
    y = 3 + np.random.default_rng(0).normal(size=N)
    assert list(apply(test, make_fit(y, np.c_[ROW % 3 == 1, ROW % 3 == 2])).failures) == [
        "the weights cannot change the estimates"
    ]


def test_squares_that_the_regressors_fit_exactly_give_a_positive_f():
    pairs = np.eye(6)[np.arange(12) // 2, 1:]
    values = apply("breusch_pagan_f", make_fit(np.random.default_rng(0).normal(size=(50, 12)), pairs))
    assert (values.p_value < 1e-20).all()


def test_the_lower_bound_of_d_does_not_depend_on_the_rest_of_the_batch():
    x = np.stack([np.c_[ROW % 2, 1 - ROW % 2], np.c_[ROW % 2, ROW % 3 == 0]])
    fit = make_fit(np.random.default_rng(0).normal(size=(2, N)), x, constant=False)
    alone = [apply("dw_lower", fit.subset(slice(b, b + 1))).p_value[0] for b in range(2)]
    assert_allclose(apply("dw_lower", fit).p_value, alone)


def test_ties_keep_their_order():
    values = np.array([[0.1 + 0.2, 2e-17, 0.3, -1e-17, 0.2]])
    assert order_with_ties(values, 1e-15).tolist() == [[1, 3, 4, 0, 2]]
    assert first_largest(np.array([np.nan, 0.3, 0.1 + 0.2])) == 1


def test_a_p_value_that_is_alpha_but_for_rounding_rejects():
    p_values = np.array([[3 * 0.1], [0.31]])
    tally = Tally.of(Span(0, 0, 2), Draws(p_values, p_values, np.full((2, 1), -1), []), [0.3])
    assert tally.rejected.item() == 1


def test_size_correction_randomises_among_the_ties_of_a_discrete_response():
    scenario = {"regressors": {"d": "i % 2"}, "design": "fixed", "error": "bernoulli(0.3 + g * d)"}
    scenario |= {"mean": 0, "grid": {"g": [0, 0.4]}, "baseline": {"g": 0}}
    results = sim.run(study(scenario, tests=["t_test"], sample_sizes=[12], replications=2000), quiet=True)
    null, alternative = (own["p_value"].dropna().round(9) for _, own in results.replications.groupby("g"))
    points = np.sort(null.unique())
    size = [np.mean(null <= point) for point in points]
    below = np.searchsorted(size, 0.05)
    share = (0.05 - size[below - 1]) / (size[below] - size[below - 1])
    expected = np.mean(alternative < points[below]) + share * np.mean(alternative == points[below])
    assert results.summary["size_corrected_rate"].iloc[1] == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.slow
def test_a_check_of_counts_on_dummies_does_not_depend_on_the_reference_level(seed):
    row = np.arange(36)
    data = pd.DataFrame({"y": np.random.default_rng(seed).poisson(2, 36), "g": row % 4, "d": row // 18, "t": row})
    data.loc[[3, 7], "y"] = 14
    first, second = (
        sim.check(data, formula, tests="all", order_by="t", draws=99)
        for formula in ("y ~ d + C(g)", "y ~ C(g, Treatment(2)) + I(3 - 7 * d)")
    )
    for table in ("tests", "evidence", "outliers"):
        pd.testing.assert_frame_equal(getattr(first, table), getattr(second, table), rtol=1e-6, atol=1e-9)
