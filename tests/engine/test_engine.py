"""A replication is a pure function of its keys, and the results say what the replications do."""

import json

import numpy as np
import pandas as pd
import pytest
from helpers import assert_same_results, stored, study
from scipy import stats

import sim
from sim.engine.schedule import missing_spans
from sim.results.parts import Draws, Span
from sim.results.tally import Tally


def values(frame):
    return frame[["replication", "test", "statistic", "p_value"]].reset_index(drop=True)


@pytest.mark.slow
def test_workers_change_nothing():
    options = {"replications": 1500, "sample_sizes": [25, 100], "select": ["structure_2", "structure_8"]}
    for workers in (1, 2):
        sim.run("long_trivedi", workers=workers, out=f"w{workers}", **options)
    assert_same_results("w1", "w2")


def test_other_tests_scenarios_names_and_counts_change_no_value():
    alone = sim.run(study(tests=["im_ct"], replications=77)).replications
    config = study(replications=1100, sample_sizes=[30, 25])
    linear = config["scenarios"]["linear"]
    config["scenarios"] = {"other": linear | {"error": "t(3)"}, "renamed": linear | {"mean": "(1.0+x1)+x2"}}
    among = sim.run(config, out="among").replications.query("scenario == 'renamed' and n == 25 and test == 'im_ct'")
    pd.testing.assert_frame_equal(values(alone), values(among.head(77)), check_exact=True)


@pytest.mark.parametrize("error", ["t(4) * exp(x1)", "gamma(1 + x1)", "ar1(0.5)", "per(x1 > 0.5, normal()) + normal()"])
def test_a_few_replications_are_the_first_of_many(error):
    few, many = (sim.run(study({"error": error}), replications=count, out=str(count)) for count in (1, 600))
    pd.testing.assert_frame_equal(few.replications, many.replications.query("replication == 0"), check_exact=True)


def test_seeds_cells_and_blocks_have_streams_of_their_own():
    config = study({"mean": "g * x1", "grid": {"g": [1, 2]}}, replications=2100, tests=["im_ct"])
    statistics = pd.concat(sim.run(config, seed=seed).replications["statistic"] for seed in (1, 2))
    assert statistics.round(11).is_unique


def test_format_1_opens_with_pandas_alone():
    config = study({"mean": "g * x1", "error": "e", "grid": {"g": [1, 2.5], "e": ["t(4)"]}}, alphas=[0.05, 0.5])
    config["scenarios"]["plain"] = study()["scenarios"]["linear"]
    folder = sim.run(config).path
    rows, summary = stored(folder), pd.read_parquet(folder / "summary.parquet")
    assert list(rows) == ["scenario", "g", "e", "n", "replication", "test", "statistic", "p_value", "reason"]
    assert len(rows) == 3 * 300 * 2
    assert len(summary) == 3 * 2 * 2
    for line in summary.itertuples():
        own = rows[(rows["test"] == line.test) & ((rows["g"] == line.g) if line.g > 0 else rows["g"].isna())]
        rejections = int((own["p_value"] <= line.alpha).sum())
        interval = stats.binomtest(rejections, 300).proportion_ci(method="wilson")
        assert (line.replications, line.failed, line.rejection_rate) == (300, 0, rejections / 300)
        assert line.mcse == pytest.approx(np.sqrt(rejections * (300 - rejections) / 300**3))
        assert (line.ci_low, line.ci_high) == pytest.approx(tuple(interval))
    assert summary[["size_corrected_rate", "size_corrected_mcse", "exact_rate"]].isna().all(axis=None)
    manifest = json.loads((folder / "manifest.json").read_text())
    assert (manifest["format"], manifest["seed"], manifest["complete"]) == (1, 1, True)


def test_the_stored_config_reruns_the_study():
    first = sim.run(study(), ["scenarios.linear.error=t(5)"], seed=9)
    assert_same_results(first.path, sim.run(first.path / "config.yaml", out="again").path)


def test_the_default_folder_gains_a_hash_only_when_the_experiment_changes():
    assert str(sim.run(study(), replications=400, workers=1, seed=1).path) == "results/small"
    assert sim.run(study(), seed=2).path.name.startswith("small-")


def test_a_p_value_equal_to_alpha_rejects_and_a_failure_does_not_count():
    p_values = np.array([[0.05], [np.nan], [0.5]])
    tally = Tally.of(Span(0, 10, 13), Draws(p_values, p_values, np.array([[-1], [0], [-1]]), ["why"]), [0.05])
    assert (tally.rejected.item(), tally.tested.item(), tally.failed.item()) == (1, 2, 1)
    assert tally.failures[0]["why"].first == 11


@pytest.mark.parametrize("n", [5, 1000, 300_000])
def test_parts_fill_exactly_the_gaps(n):
    kept = [Span(0, 100, 1500), Span(0, 3000, 3001)]
    spans = sorted([*missing_spans(0, n, 5000, kept), *kept])
    assert [span.start for span in spans] == [0, *(span.stop for span in spans[:-1])]
    assert spans[-1].stop == 5000


def test_a_dict_keyword_is_merged_and_a_fraction_is_a_number():
    results = sim.run(study(), scenarios={"other": {"mean": "g * i", "model": ["i"], "grid": {"g": ["1/4"]}}})
    assert results.summary["g"].max() == 0.25
    assert set(sim.load(results).summary["scenario"]) == {"linear", "other"}


def test_results_display_as_text_and_html():
    results = sim.run(study(name="<b>x</b>"))
    assert "rejection_rate" in repr(results)
    assert "&lt;b&gt;x" in results._repr_html_()
    assert results.path.name == "b_x_b"
