import numpy as np
import pytest
from helpers import apply, assert_rate, make_fit, study

import sim
from sim.papers import movshuk, movshuk_example, movshuk_tables
from sim.report.sheet import Sheet


@pytest.mark.slow
def test_the_oecd_example(tmp_path):
    scores = movshuk_example.assess(Sheet(tmp_path, ""), seed=1)
    ours = {own.test: own.ours for own in scores}
    assert [round(ours["zeta"], 4), round(ours["w0_prime"], 5), round(ours["w0_double_prime"], 5)] == [
        2.7221,
        0.84216,
        0.84214,
    ]
    # The paper's weights a are approximate; an independent implementation with exact ones gives this W0.
    assert {own.test for own in scores if own.status == "differs"} == {"a", "w0"}
    assert ours["w0"] == pytest.approx(0.831655, abs=1e-6)
    assert (tmp_path / "chart_1.png").exists()


def test_table_1(tmp_path):
    differing = [own.ours for own in movshuk_tables.elemental_counts(Sheet(tmp_path, "")) if own.status == "differs"]
    assert differing == [17, 146, 588, 1177, 2356]


@pytest.mark.slow
def test_tables_2_to_4_in_few_replications(tmp_path):
    sheet, options = Sheet(tmp_path, ""), {"workers": 1, "replications": 40}
    fewer = [f"scenarios.{name}_leverage.design_draws=4" for name in ("low", "high")]
    errors = movshuk_tables.estimator_errors(sim.run("movshuk_estimators", fewer, **options), sheet)
    clean = [own for own in errors if own.param.endswith("none")]
    assert all(1 / 2 < own.ours / own.published < 2 for own in clean)
    quantiles = movshuk_tables.null_quantiles(sim.run("movshuk_quantiles", **options), sheet)
    medians = [own for own in quantiles if own.param.endswith("0.500")]
    assert [own.ours for own in medians] == pytest.approx([own.published for own in medians], abs=0.06)


@pytest.mark.slow
def test_table_6():
    fewer = [f"scenarios.{kind}_1_{j}.design_draws=6" for kind in ("null", "experiment") for j in (5, 6)]
    scores = movshuk.power_table(sim.run("movshuk", fewer, replications=1000, workers=1).summary)
    assert len(scores) == 289
    assert sum(own.status != "differs" for own in scores) >= 275
    assert sum(own.literal_status != "" for own in scores) == 4 * 17 + 13


def test_barnards_p_value_holds_its_level_and_is_never_zero():
    config = study({"design": "fixed"}, tests=["zeta"], test_options={"zeta": {"draws": 19}}, sample_sizes=[12])
    results = sim.run(config, replications=1500, workers=1)
    assert set((20 * results.replications["p_value"]).round(9)) == set(range(1, 21))
    assert_rate(results.summary["rejection_rate"][0], 0.05, 1500)


def test_an_exact_fit_of_most_rows_is_a_reason_not_a_number():
    x = np.arange(20.0)
    values = apply("zeta", make_fit(x + np.where(x > 15, x**2, 0), x[:, None]))
    assert "exactly on one plane" in next(iter(values.failures))
