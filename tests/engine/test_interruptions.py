"""Real processes, stopped in real ways. The same command must then give what an unbroken run gives."""

import os
import resource
import signal
from pathlib import Path

import pandas as pd
import psutil
import pytest
from helpers import assert_same_results
from processes import gated_study, start, wait_until, waiting_workers

import sim

pytestmark = pytest.mark.slow


@pytest.fixture
def path():
    path = gated_study()
    sim.run(path, out="unbroken", workers=1)
    Path("closed").touch()
    yield path
    Path("closed").unlink(missing_ok=True)


def assert_resumes(path):
    Path("closed").unlink(missing_ok=True)
    before = {file: file.stat().st_mtime_ns for file in Path("out/replications").glob("*.parquet")}
    assert sim.run(path, out="out", workers=1).complete
    assert before == {file: file.stat().st_mtime_ns for file in before}
    assert_same_results("unbroken", "out")


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("workers", [1, 2])
def test_ctrl_c(path, workers):
    process = start(
        "run", path, "out=out", f"workers={workers}", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    )
    waiting_workers("out", workers)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does: to the workers too
    _, messages = process.communicate(timeout=60)
    assert process.returncode == 130
    assert "same command" in messages
    assert "Traceback" not in messages
    assert not pd.read_parquet("out/summary.parquet")["complete"].any()
    assert_resumes(path)


def test_kill_9_a_second_run_and_partial_results(path, cli):
    process = start("run", path, "out=out", "workers=2")
    workers = waiting_workers("out", 2)
    assert cli("run", path, "out=out")[::2] == (
        2,
        "sim: Another run is writing to out. Wait for it, or choose another out.\n",
    )
    process.kill()
    process.communicate(timeout=60)
    wait_until(lambda: all(map(gone, workers)))
    partial = sim.load("out")
    assert not partial.complete
    assert "PARTIAL" in repr(partial)
    assert len(partial.replications) == len(pd.read_parquet("out/replications")) > 0
    assert cli("figures", "out", "--to", "drawn")[0] == 0
    assert all("PARTIAL" in Path("drawn", name).read_text() for name in ("report.html", "size.tex", "README.md"))
    assert_resumes(path)


def test_a_dead_worker(path):
    process = start("run", path, "out=out", "workers=2")
    os.kill(waiting_workers("out")[0], signal.SIGKILL)
    Path("closed").unlink()
    _, messages = process.communicate(timeout=90)
    assert process.returncode == 0, messages
    assert "A worker died" in messages
    assert_same_results("unbroken", "out")


def test_a_full_disk(path):
    Path("closed").unlink()
    # A limit on the size of files fails a write half way, as a full disk does, and needs no privileges.
    process = start(
        "run", path, "out=out", "workers=1", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000,) * 2)
    )
    _, messages = process.communicate(timeout=90)
    assert process.returncode == 1
    assert "out/replications" in messages
    assert "Traceback" not in messages
    assert list(Path("out/replications").iterdir()) == []
    assert_resumes(path)
