"""Statistics against values from independent implementations, and against their textbook formulas."""

import numpy as np
import pytest
from helpers import apply, degrees, make_fit, wages_fit

# The wages regression, from independent Python and R programs: statistic and degrees of freedom.
WAGES = [
    ("reset", {"powers": [2, 3]}, 0.635177, [2, 845]),
    ("reset", {}, 0.721023, [3, 844]),
    ("reset_wald", {}, 0.548079, [3, 844]),
    ("reset_lm", {}, 1.669873, [3]),
    ("white_ff_1", {}, 7.278929, [5]),
    ("im_hall_het", {}, 58.794784, [14]),
    ("im_hall_skew", {}, 194.873702, [5]),
    ("im_hall_kurt", {}, 364.168284, [1]),
    ("im_hall", {}, 617.836770, [20]),
    ("im_ct_het", {}, 22.600982, [14]),
    ("im_ct_skew", {}, 14.743612, [5]),
    ("im_ct_kurt", {}, 5.724874, [1]),
    ("im_ct", {}, 43.069468, [20]),
    ("im_wald_het", {}, 126.380757, [14]),
    ("im_wald_skew", {}, 17.108679, [5]),
    ("im_wald_kurt", {}, 5.763602, [1]),
    ("im_hall_full", {}, 64.485588, [20]),
    ("im_white", {}, 224.512082, [20]),
    ("im_opg", {}, 235.036293, [20]),
    ("serial", {}, 2.644095, [1]),
    ("breusch_pagan_f", {}, 4.560081, [4, 847]),
]


@pytest.mark.parametrize(("test", "options", "statistic", "df"), WAGES)
def test_wages(test, options, statistic, df):
    fit = wages_fit()
    assert apply(test, fit, **options).statistic[0] == pytest.approx(statistic, abs=1e-6)
    assert degrees(test, fit, **options) == df


@pytest.mark.parametrize("test", ["white_ff_1", "white_ff_2", "white_ff_3", "white_ff_1_as_run", "white_ff_2_as_run"])
def test_white_functional_form_equals_its_four_term_formula(test):
    rng = np.random.default_rng(3)
    x = np.c_[np.ones(60), rng.uniform(1, 2, size=(60, 2))]
    y = x.sum(axis=1) + rng.normal(size=60)
    b = np.linalg.lstsq(x, y)[0]
    f, u = x @ b, y - x @ b
    z = np.c_[x, x[:, 1:] ** 2, x[:, 1] * x[:, 2]]
    weights = {
        "white_ff_1": f**-2,
        "white_ff_2": z @ np.linalg.lstsq(z, u**2)[0],
        "white_ff_3": np.where(y > np.median(y), 1, 0.001),
        "white_ff_1_as_run": 1 / f,
        "white_ff_2_as_run": u**2,
    }
    w, k = weights[test].clip(1e-8, 50), 2 if test.endswith("as_run") else 1

    def s(a):
        return x.T @ (a[:, None] * x)

    a_inv, b_inv = np.linalg.inv(x.T @ x), np.linalg.inv(s(w**k))
    b_w = b_inv @ x.T @ (w**k * y)
    u_w = y - x @ b_w
    cross = a_inv @ s(w * u * u_w) @ b_inv
    psi = a_inv @ s(u**2) @ a_inv + b_inv @ s(w**2 * u_w**2) @ b_inv - cross - cross.T
    expected = (b - b_w) @ np.linalg.solve(psi, b - b_w)
    assert apply(test, make_fit(y, x[:, 1:])).statistic[0] == pytest.approx(expected, rel=1e-7)
