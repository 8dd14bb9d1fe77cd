"""Compiled code, in a copy of the package that is then upgraded or locked."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import REPOSITORY

KERNEL = """
from sim.compiled.kernels import kernel
from sim.regression.trial_step import step

@kernel
def trial():
    return step()
"""
STEP = "from sim.compiled.kernels import inner\n\n@inner\ndef step():\n    return {}\n"
PROGRAM = "from sim.regression.trial import trial; print(trial(), sum(trial.stats.cache_hits.values()))"


@pytest.fixture(autouse=True)
def installed(in_scratch_folder):
    shutil.copytree(REPOSITORY / "sim", "sim", ignore=shutil.ignore_patterns("__pycache__"))
    Path("sim/regression/trial.py").write_text(KERNEL)
    Path("sim/regression/trial_step.py").write_text(STEP.format(1))


def result_and_cache_hits(**variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run([sys.executable, "-B", "-c", PROGRAM], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_change_in_a_helpers_file_is_compiled_again():
    assert result_and_cache_hits() == ["1", "0"]
    assert result_and_cache_hits() == ["1", "1"]
    Path("sim/regression/trial_step.py").write_text(STEP.format(2))
    assert result_and_cache_hits() == ["2", "0"]
    assert len(list(Path("sim/__pycache__").glob("trial-*"))) == 1


def test_with_nowhere_to_write_it_runs_uncached():
    # A file in a folder's place stops even root, whom permissions do not.
    for blocked in ("sim/__pycache__", "sim/regression/__pycache__", "home"):
        Path(blocked).touch()
    home = str(Path("home").resolve())
    assert result_and_cache_hits(HOME=home, XDG_CACHE_HOME=home, LOCALAPPDATA=home) == ["1", "0"]


def test_a_first_compilation_is_announced_once_and_a_cached_one_never():
    program = (
        "from sim.compiled.first_use import when_compiling; from sim.regression.trial import trial\n"
        "with when_compiling(lambda: print('compiling')): trial()"
    )
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    outputs = [subprocess.check_output([sys.executable, "-B", "-c", program], env=environment) for _ in range(2)]
    assert [own.split() for own in outputs] == [[b"compiling"], []]
