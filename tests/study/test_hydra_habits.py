"""Hydra as its users know it, and Windows' shells and paths."""

import datetime
import sys
from pathlib import Path

import pytest
import yaml
from helpers import study, write_study

import sim
from sim.results import files
from sim.shell import command_line

SMALL = study(replications=20)


def folders():
    return sorted(path.parent.as_posix() for path in Path().rglob("manifest.json"))


@pytest.mark.slow
def test_the_run_dir_is_honoured_and_other_keys_are_noted(cli):
    block = {"run": {"dir": "runs/${hydra:job.name}/${now:%Y}"}, "job": {"chdir": True}, "launcher": {"n_jobs": 2}}
    path = write_study(SMALL | {"hydra": block, "defaults": ["_self_", {"override hydra/job_logging": "disabled"}]})
    status, _, messages = cli("run", path)
    assert (status, folders()) == (0, [f"runs/small/{datetime.date.today().year}"])
    assert "no effect here: hydra.job.chdir, hydra.launcher.n_jobs, hydra.job_logging." in messages
    assert "The results go to out" in cli("run", path, "out=a")[2]
    cli("run", path, "out=a", "hydra.run.dir=b")
    assert folders()[:2] == ["a", "b"]


@pytest.mark.slow
def test_the_sweepers_params(cli):
    block = {"sweeper": {"params": {"seed": "1,2", "scenarios.linear.error": "t(5)"}}, "sweep": {"dir": "swept"}}
    path = write_study(SMALL | {"hydra": block})
    assert "only by `sim run --multirun`" in cli("run", path)[2]
    assert cli("run", path, "-m")[0] == 0
    assert folders() == ["results/small", "swept/0", "swept/1"]
    config = sim.load("swept/1").config
    assert (config["seed"], config["scenarios"]["linear"]["error"]) == (2, "t(5)")
    cli("run", path, "hydra.mode=MULTIRUN", "seed=3,4", "hydra.sweep.dir=${now:%f}", "hydra.sweep.subdir=${seed}")
    third, fourth = (Path(folder) for folder in folders()[:2])
    assert (third.name, fourth.name, third.parent) == ("3", "4", fourth.parent)


def test_the_standard_resolvers(monkeypatch):
    monkeypatch.setenv("R", "30")
    monkeypatch.setenv("LAGS", "2")
    config = SMALL | {"name": None, "tests": ["breusch_godfrey"], "description": "Python ${python_version:major}"}
    overrides = ["replications=${oc.env:R}", "test_options.breusch_godfrey.lags=${oc.env:LAGS}", "seed=${oc.env:S,5}"]
    results = sim.run(write_study(config, "mine.yaml"), [*overrides, "out=${hydra:runtime.cwd}/r/${name}"])
    assert results.path == Path.cwd() / "r" / "mine"
    assert (results.summary["replications"].item(), results.config["description"]) == (30, "Python 3")


@pytest.mark.slow
def test_groups_of_any_name(cli):
    for name, content in {
        "tests/few": ["reset"],
        "tests/many": ["reset", "white"],
        "scenarios/flat": {"flat": {"model": ["i"], "error": "${errors.draw}"}},
        "scenarios/steep": {"steep": {"model": ["i"], "mean": "i", "error": "${errors.draw}"}},
        "errors/thin": {"draw": "uniform()"},
        "errors/fat": {"draw": "t(3)"},
        "hydra/mine": {"run": {"dir": "${hydra:runtime.choices.errors}"}},
    }.items():
        write_study(content, f"conf/{name}.yaml")
    defaults = [{"tests": "few"}, {"scenarios": "flat"}, {"errors": "thin"}, {"hydra": "mine"}, "_self_"]
    path = write_study({"defaults": defaults, "sample_sizes": [20], "replications": 20}, "conf/config.yaml")
    config = sim.run(path, ["tests=many", "scenarios=steep", "errors=fat"]).config
    assert (config["tests"], config["scenarios"]["steep"]["error"], folders()) == (["reset", "white"], "t(3)", ["fat"])
    assert sim.run(path, ["tests=[psi]"]).config["tests"] == ["psi"]
    write_study(["white"], "tests/reset.yaml")
    assert sim.run(write_study(SMALL), ["tests=reset"]).config["tests"] == "reset"


@pytest.mark.parametrize(
    ("override", "expected"),
    [
        ("out=a,b", "a,b"),
        (r"out=C:\My runs (old)\a", r"C:\My runs (old)\a"),
        (r"scenarios.linear.data=\\server\share\d, 2.csv", r"\\server\share\d, 2.csv"),
        (r"scenarios.linear.data={file:\\server\share\d.csv}", {"file": r"\\server\share\d.csv"}),
    ],
)
@pytest.mark.slow
def test_a_path_is_taken_as_typed(cli, override, expected):
    output = cli("run", write_study(SMALL), override, "--cfg", "-p", override.partition("=")[0])[1]
    assert yaml.safe_load(output) == expected


def test_single_quotes_as_cmd_passes_them(cli):
    words = ["'sample_sizes=[50,200]'", "'scenarios.linear.mean=1", "+", "x1'"]
    config = yaml.safe_load(cli("run", write_study(SMALL), *words, "--cfg")[1])
    assert (config["sample_sizes"], config["scenarios"]["linear"]["mean"]) == ([50, 200], "1 + x1")


def test_printed_commands_suit_the_shell(monkeypatch):
    assert command_line(["sim", "a b", "e=t(5)"]) == "sim 'a b' 'e=t(5)'"
    monkeypatch.setattr(sys, "platform", "win32")
    assert command_line(["sim", r"results\mine", "a b", "e=t(5)"]) == r'sim results\mine "a b" "e=t(5)"'


def test_a_study_named_like_a_device():
    assert sim.run(SMALL, name="aux").path.name == "aux_"


def test_a_file_that_a_scanner_holds_for_a_moment(monkeypatch):
    refusals, replace = [PermissionError()] * 2, Path.replace

    def held(source, target):
        if refusals:
            raise refusals.pop()
        replace(source, target)

    monkeypatch.setattr(Path, "replace", held)
    files.write_atomically(Path("file"), b"whole")
    assert Path("file").read_bytes() == b"whole"
