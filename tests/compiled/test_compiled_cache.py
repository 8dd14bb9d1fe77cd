"""Compiled code, in a copy of the package that is then upgraded or locked."""

import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from helpers import REPOSITORY
from numba.extending import is_jitted

from sim.compiled import cache

pytestmark = pytest.mark.slow

KERNEL = """
from sim.compiled.kernels import kernel
from sim.regression.trial_step import step

@kernel
def trial():
    return step()
"""
STEP = "from sim.compiled.kernels import inner\n\n@inner\ndef step():\n    return {}\n"
RESULT_AND_CACHE_HITS = "from sim.regression.trial import trial; print(trial(), sum(trial.stats.cache_hits.values()))"
ARITHMETIC = """
from sim.compiled.kernels import inner, kernel
from sim.compiled.lanes import lowest, spread

@inner
def add(x):
    return lowest(spread(x) + spread(x))

@inner
def multiply(x):
    return lowest(spread(x) * spread(x))

@kernel
def sum_alone(x):
    return add(x)

@kernel
def product_alone(x):
    return multiply(x)

@kernel
def product_less_sum(x):
    return multiply(x) - add(x)
"""


@pytest.fixture(autouse=True)
def installed(in_scratch_folder):
    shutil.copytree(REPOSITORY / "sim", "sim", ignore=shutil.ignore_patterns("__pycache__"))
    Path("sim/regression/trial.py").write_text(KERNEL)
    Path("sim/regression/trial_step.py").write_text(STEP.format(1))


def printed(program, **variables):
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"} | variables
    done = subprocess.run([sys.executable, "-B", "-c", program], capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def test_a_change_in_a_helpers_file_is_compiled_again():
    assert printed(RESULT_AND_CACHE_HITS) == ["1", "0"]
    assert printed(RESULT_AND_CACHE_HITS) == ["1", "1"]
    Path("sim/regression/trial_step.py").write_text(STEP.format(2))
    assert printed(RESULT_AND_CACHE_HITS) == ["2", "0"]
    assert len(list(Path("sim/__pycache__").glob("trial-*"))) == 1


def test_steps_that_two_processes_compiled_are_not_mistaken_for_each_other():
    # Numba's name for a function holds a count that each process starts afresh, and the order of a set.
    Path("sim/regression/trial.py").write_text(ARITHMETIC)
    for name, expected in [("sum_alone", "10.0"), ("product_alone", "25.0"), ("product_less_sum", "15.0")]:
        assert printed(f"from sim.regression import trial; print(trial.{name}(5.0))", PYTHONHASHSEED="0") == [expected]


def test_no_compiled_function_calls_a_cached_one():
    calls = {}
    for path in (REPOSITORY / "sim").rglob("*.py"):
        if re.search(r"(?m)^from sim.compiled.kernels import", path.read_text(encoding="utf-8")):
            names = vars(importlib.import_module(".".join(path.relative_to(REPOSITORY).with_suffix("").parts)))
            for caller in filter(is_jitted, names.values()):
                used = map(names.get, caller.py_func.__code__.co_names)
                calls |= {(caller.__name__, own.__name__): own.stats.cache_path for own in filter(is_jitted, used)}
    assert ("_accumulate", "_turn") in calls
    assert [pair for pair, folder in calls.items() if folder] == []


def test_two_kinds_of_processor_keep_their_code_apart():
    assert printed(RESULT_AND_CACHE_HITS) == ["1", "0"]
    assert printed(RESULT_AND_CACHE_HITS, NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="") == ["1", "0"]
    assert len({index.parent for index in Path("sim/__pycache__").rglob("trial.*.nbi")}) == 2
    assert printed(RESULT_AND_CACHE_HITS) == ["1", "1"]


def test_with_nowhere_to_write_it_runs_uncached():
    # A file in a folder's place stops even root, whom permissions do not.
    for blocked in ("sim/__pycache__", "sim/regression/__pycache__", "home"):
        Path(blocked).touch()
    home = str(Path("home").resolve())
    assert printed(RESULT_AND_CACHE_HITS, HOME=home, XDG_CACHE_HOME=home, LOCALAPPDATA=home) == ["1", "0"]


def test_a_first_compilation_is_announced_once_and_a_cached_one_never():
    program = (
        "from sim.compiled.first_use import when_compiling; from sim.regression.trial import trial\n"
        "with when_compiling(lambda: print('compiling')): trial()"
    )
    assert [printed(program), printed(program)] == [["compiling"], []]


def test_a_kernels_files_have_short_paths():
    printed(RESULT_AND_CACHE_HITS)
    (index,) = Path("sim/__pycache__").rglob("trial.*.nbi")
    ending = len(index.name.removeprefix("trial")) + len(".1.tmp.0123456789abcdef")
    sources = {path.stem: path.read_text(encoding="utf-8") for path in Path("sim").rglob("*.py")}
    kernels = [(stem, name) for stem in sources for name in re.findall(r"kernel\ndef (\w+)", sources[stem])]
    assert max(len(name) for _, name in kernels) + ending <= cache._LONGEST_FILE_NAME
    assert len(str(index.parent)) - len("trial") + max(len(stem + name) for stem, name in kernels) + ending < 110


def test_a_failed_save_and_a_damaged_file_are_survived():
    full_disk = "import resource, signal; signal.signal(signal.SIGXFSZ, signal.SIG_IGN)\n"
    full_disk += "resource.setrlimit(resource.RLIMIT_FSIZE, (10, 10))\n"
    assert printed(full_disk + RESULT_AND_CACHE_HITS) == ["1", "0"]
    assert printed(RESULT_AND_CACHE_HITS) == ["1", "0"]
    for suffix in ("nbc", "nbi"):
        (path,) = Path("sim/__pycache__").rglob(f"trial.*.{suffix}")
        path.write_bytes(path.read_bytes()[:40])
        assert printed(RESULT_AND_CACHE_HITS) == ["1", "0"]
    assert printed(RESULT_AND_CACHE_HITS) == ["1", "1"]
