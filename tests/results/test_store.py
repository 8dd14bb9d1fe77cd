"""Topping up, refusing to mix, repairing, stopping at a precision, and replay."""

import errno
import json
import shutil
from pathlib import Path

import pandas as pd
import pytest
from helpers import REPOSITORY, assert_rate, assert_same_results, stored, study

import sim
from sim.engine.job import Job

POWER = {"mean": "x1 + g * x1**2", "grid": {"g": [0, 1.5]}, "baseline": {"g": 0}}


@pytest.mark.slow
def test_raising_replications_computes_only_the_new_ones(monkeypatch):
    config = study(POWER, tests=["reset", "sign"], workers=1)
    sim.run(config, replications=700, out="grown")
    computed, part = [], Job.encoded
    monkeypatch.setattr(Job, "encoded", lambda job, span, draws: computed.append(len(span)) or part(job, span, draws))
    sim.run(config, replications=2500, out="grown")
    assert sum(computed) == 2 * 1800
    assert_same_results("grown", sim.run(config, replications=2500, out="direct").path)
    with pytest.warns(UserWarning, match="all are kept"):
        sim.run(config, replications=10, out="grown")
    assert_same_results("grown", "direct")


@pytest.mark.parametrize(
    ("override", "named"),
    [
        ("seed=2", "seed is 1 there and 2 here"),
        ("scenarios.linear.mean=x1", "scenarios.linear.mean"),
        ("tests=[reset]", "tests is"),
    ],
)
def test_an_out_with_another_experiment_is_refused(override, named):
    sim.run(study(), out="taken")
    before = {path: path.read_bytes() for path in Path("taken").rglob("*.*")}
    with pytest.raises(sim.UserError, match=named):
        sim.run(study(), [override], out="taken")
    assert before == {path: path.read_bytes() for path in Path("taken").rglob("*.*")}


def test_an_out_with_anything_else_is_refused_and_left_as_it_was():
    Path("mine").mkdir()
    Path("mine/manifest.json").write_text("{}")
    for out, named in [("mine", "holds other files"), ("mine/manifest.json", "is a file")]:
        with pytest.raises(sim.UserError, match=named):
            sim.run(study(), out=out)
    assert [path.name for path in Path("mine").iterdir()] == ["manifest.json"]


def test_changed_data_is_never_topped_up():
    config = study({"data": "d.csv", "mean": "z"}, sample_sizes=[9])
    Path("d.csv").write_text("z,w\n" + "".join(f"{j},0\n" for j in range(9)))
    first = sim.run(config).path
    Path("d.csv").write_text("z,w\n" + "".join(f"{j * j},0\n" for j in range(9)))
    with pytest.warns(UserWarning, match=r"scenarios\.linear\.data"):
        assert sim.run(config).path != first


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


@pytest.mark.parametrize(
    ("pattern", "damage", "named"),
    [
        ("replications/*", flip_a_bit, "cell00000-0000000000"),
        ("replications/*", lambda path: path.write_bytes(b""), "cell00000-0000000000"),
        ("replications/*", Path.unlink, "1,024 replications of scenario=linear n=25 are missing"),
        ("summary.parquet", flip_a_bit, "summary.parquet"),
        ("manifest.json", lambda path: path.write_text('{"format"'), "manifest.json"),
    ],
)
@pytest.mark.slow
def test_damage_is_found_named_and_repaired(pattern, damage, named):
    shutil.copytree(sim.run(study(), replications=1500, out="sound").path, "out")
    damage(min(Path("out").glob(pattern)))
    with pytest.raises(sim.UserError, match="again"):
        sim.load("out").replications  # noqa: B018
    with pytest.warns(UserWarning, match=named):
        sim.run(study(), replications=1500, out="out")
    assert_same_results("sound", "out")


@pytest.mark.slow
def test_target_mcse_stops_each_cell_by_itself_whatever_the_workers_or_interruptions():
    config = study(POWER, tests=["reset"], target_mcse=0.004, replications=100_000)
    summary = sim.run(config, workers=1, out="w1").summary
    assert (summary["mcse"] <= 0.004).all()
    assert (summary["mcse"] > 0.0025).all()
    assert summary["replications"][0] < summary["replications"][1]
    sim.run(config, workers=2, out="w2")
    assert_same_results("w1", "w2")
    for path in sorted(Path("w2/replications").iterdir())[1::2]:
        path.unlink()
    with pytest.warns(UserWarning, match="missing"):
        sim.run(config, workers=1, out="w2")
    assert_same_results("w1", "w2")
    with pytest.warns(UserWarning, match="miss target_mcse"):
        assert set(sim.run(config, replications=1100, out="capped").summary["replications"]) == {1100}


@pytest.mark.slow
def test_undefined_and_non_finite_replications_are_counted_not_redrawn():
    rare = {"regressors": {"d": "bernoulli(0.1)"}, "mean": 0}
    with pytest.warns(UserWarning, match="undefined"):
        results = sim.run(study(rare, tests=["white", "jarque_bera"], sample_sizes=[10], replications=2000))
    failed = results.summary["failed"].tolist()
    assert failed[0] == pytest.approx(2000 * 0.9**10, rel=0.12)
    assert failed[1] == 0
    assert results.summary["rejection_rate"][0] == (
        stored(results.path).query("test == 'white'")["p_value"] <= 0.05
    ).sum() / (2000 - failed[0])
    config = study({"error": "log(uniform() - 2e-6)"}, tests=["reset"], replications=200_000, workers=1)
    with pytest.warns(UserWarning, match="undefined"):
        assert sim.run(config, out="late").failures["reason"].tolist() == ["the simulated data hold NaN or infinity"]


@pytest.mark.parametrize("design", ["random", "fixed", "population"])
def test_replay_gives_the_stored_values_and_their_data(design):
    results = sim.run(study(POWER | {"design": design}, tests=["reset", "zeta"], replications=1100, sample_sizes=[12]))
    replay = sim.replay(results.path, g=1.5, replication=1077)
    rows = results.replications.query("g == 1.5 and replication == 1077")
    assert replay.tests["statistic"].tolist() == replay.tests["stored_statistic"].tolist() == rows["statistic"].tolist()
    assert list(replay.data) == ["y", "x1", "x2"]
    with pytest.raises(sim.UserError, match=r"Add g=\.\.\., one of: 0, 1\.5"):
        sim.replay(results.path, replication=0)


@pytest.mark.slow
def test_results_of_format_1_open(cli):
    """tests/format_1 was written by the first release. Never regenerate it."""
    folder = REPOSITORY / "tests" / "format_1"
    results = sim.load(folder)
    assert results.complete
    assert results.config["seed"] == 11
    pd.testing.assert_frame_equal(results.replications, stored(folder))
    pd.testing.assert_frame_equal(results.summary, pd.read_parquet(folder / "summary.parquet"))
    assert (len(results.replications), len(results.summary), len(results.failures)) == (720, 24, 1)
    assert results.summary[["rejection_rate", "size_corrected_rate", "exact_rate"]].notna().any().all()
    assert cli("figures", folder, "--to", "drawn")[0] == 0
    shutil.copytree(folder, "unfinished")
    manifest = json.loads((folder / "manifest.json").read_text())
    Path("unfinished/manifest.json").write_text(json.dumps(manifest | {"complete": False}))
    assert sim.load("unfinished").summary["rejection_rate"].equals(results.summary["rejection_rate"])
    Path("unfinished/manifest.json").write_text(json.dumps(manifest | {"format": 2}))
    with pytest.raises(sim.UserError, match="Upgrade"):
        sim.load("unfinished")


@pytest.mark.slow
def test_a_study_of_many_cells_refuses_a_common_nan_and_counts_a_rare_one(monkeypatch):
    monkeypatch.setattr("sim.engine.runner._CELLS_CHECKED_IN_FULL", 0)
    with pytest.raises(sim.UserError, match="gives NaN"):
        sim.run(study({"mean": "log(x2)"}))
    rare = study({"mean": "log(x1 - 0.0002)"}, tests=["jarque_bera"], replications=40_000)
    with pytest.warns(UserWarning, match="undefined"):
        failed = sim.run(rare).summary["failed"][0]
    assert_rate(failed / 40_000, 1 - (1 - 0.0001) ** 25, 40_000)


@pytest.mark.parametrize("code", [errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP])
def test_a_disk_without_locks_gets_a_note(monkeypatch, code):
    def refuse(*_):
        raise OSError(code, "no locks here")

    monkeypatch.setattr("fcntl.flock", refuse)
    with pytest.warns(UserWarning, match="cannot lock files"):
        assert sim.run(study(), workers=1).complete
