"""A study grows in its folder, and ends as a fresh run would."""

import shutil
import signal
from pathlib import Path

import pytest
from helpers import assert_same_results, stored, study
from processes import gated_study, start, wait_until

import sim
from sim.engine.job import Job
from sim.results import growth

POWER = {"mean": "x1 + g * x1**2", "grid": {"g": [0, 2]}, "baseline": {"g": 0}, "design": "fixed"}
BASE = study(POWER, tests=["reset", "psi"], replications=1100, workers=1)
OTHER = {"other": {"regressors": {"d": "bernoulli(p)"}, "grid": {"p": [0.05]}}}
# Each change, and how many values it calls for.
CHANGES = {
    "a level": ({"alphas": [0.1, 0.05]}, 0),
    "a test": ({"tests": ["white", "reset", "psi"]}, 2200),
    "a joint test": ({"tests": ["reset", "psi", "joint"], "test_options": {"joint": {"of": ["reset", "white"]}}}, 6600),
    "another order": ({"tests": ["psi", "reset"]}, 0),
    "a sample size": ({"sample_sizes": [10, 25]}, 4400),
    "a grid value": ({"scenarios": {"linear": {"grid": {"g": [0, 0.5, 2]}}}}, 2200),
    "a scenario": ({"scenarios": OTHER}, 2200),
    "all at once": ({"tests": ["reset", "sign", "psi"], "sample_sizes": [25, 30], "replications": 1200}, 10_000),
}
pytestmark = pytest.mark.filterwarnings("ignore:A test was undefined")


@pytest.fixture
def computed(monkeypatch):
    counts, part = [], Job.encoded
    monkeypatch.setattr(
        Job, "encoded", lambda job, span, draws: counts.append(len(span) * len(job.tests)) or part(job, span, draws)
    )
    return counts


def files(folder):
    return {path: path.stat().st_mtime_ns for path in Path(folder).rglob("[!.]*") if path.is_file()}


@pytest.mark.parametrize("change", CHANGES)
@pytest.mark.slow
def test_only_what_is_new_is_computed(change, computed):
    changes, values = CHANGES[change]
    sim.run(BASE, out="grown")
    computed.clear()
    sim.run(BASE, out="grown", **changes)
    assert sum(computed) == values
    assert_same_results("grown", sim.run(BASE, out="fresh", **changes))
    assert not list(Path("grown").glob(".grow*"))


@pytest.mark.slow
def test_an_edited_study_grows_in_its_default_folder_and_never_shrinks():
    first = sim.run(BASE).path
    assert sim.run(BASE | {"sample_sizes": [25, 30]}).path == first
    with pytest.raises(sim.UserError, match="g=0 n=30 and 1 more cells, which this study lacks"):
        sim.run(BASE, out=first)


@pytest.mark.parametrize("step", range(5))
@pytest.mark.slow
def test_growth_that_is_cut_short_at_any_rename_carries_on(step, monkeypatch):
    before, changes = sim.run(BASE, out="out"), CHANGES["all at once"][0]
    steps = iter(range(100))

    def fails_at_the_step(action):
        if next(steps) == step:
            raise KeyboardInterrupt
        action()

    with monkeypatch.context() as patch:
        patch.setattr(growth, "retry_while_locked", fails_at_the_step)
        patch.setattr(growth.shutil, "rmtree", lambda path, **_: path.exists() and fails_at_the_step(None))
        with pytest.raises(KeyboardInterrupt):
            sim.run(BASE, out="out", **changes)
    if step == 0:
        assert sim.load("out").replications.equals(before.replications)
    assert_same_results(sim.run(BASE, out="out", **changes), sim.run(BASE, out="fresh", **changes))


@pytest.mark.parametrize(("under", "over"), [(1000, 2000), (2000, 1000)])
@pytest.mark.slow
def test_a_folder_copied_over_another_counts_nothing_twice(under, over):
    shutil.copytree(
        sim.run(study(), replications=over, out="over"),
        sim.run(study(), replications=under, out="out"),
        dirs_exist_ok=True,
    )
    with pytest.warns(UserWarning, match="not part of these results"):
        assert sim.load("out").replications.equals(stored("over"))
    with pytest.warns(UserWarning, match="overlap"):
        sim.run(study(), replications=2000, out="out")
    assert_same_results("out", sim.run(study(), replications=2000, out="fresh"))


@pytest.mark.parametrize("changes", [{}, {"target_mcse": 0.02}])
def test_a_repeat_computes_and_writes_nothing(changes, monkeypatch):
    first = sim.run(BASE | changes)
    before = files(first.path)
    monkeypatch.setattr(Job, "sampler", None)
    assert sim.run(BASE | changes).summary.equals(first.summary)
    assert files(first.path) == before


@pytest.mark.parametrize("more", ["replications=3000", "tests=[reset,gate,other]"])
@pytest.mark.slow
def test_a_finished_run_stays_finished_when_a_repeat_or_an_added_test_is_killed(more):
    path = gated_study()
    finished = sim.run(path, out="out", workers=1)
    Path("closed").touch()
    other = f"+test_options.other={{_target_:gated.gate,batched:true,folder:'{Path.cwd()}'}}"
    process = start("run", path, "out=out", "workers=1", more, other)
    wait_until(lambda: list(Path().glob("waiting-*")))
    process.send_signal(signal.SIGTERM)
    process.communicate(timeout=60)
    assert sim.load("out").complete
    assert sim.load("out").summary.equals(finished.summary)


def test_what_file_managers_leave_is_ignored():
    Path("out").mkdir()
    for name in (".DS_Store", "desktop.ini", "Thumbs.db"):
        Path("out", name).touch()
    sim.run(study(), out="out")
    Path("out/replications/Desktop.ini").touch()
    assert len(sim.run(study(), out="out", replications=400).replications) == 800


def test_a_folder_named_like_a_partition():
    assert len(sim.run(study(), out="h/n=30").replications.query("n == 25")) == 600


def test_a_parameter_that_sql_would_take_for_n_is_noted():
    with pytest.warns(UserWarning, match="N and the column n differ in case"):
        sim.run(study({"mean": "N * x1", "grid": {"N": [1]}}))
