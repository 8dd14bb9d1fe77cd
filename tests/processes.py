"""Real `sim` processes, and a study that holds still until a test lets it go on."""

import subprocess
import sys
import time
from pathlib import Path

from helpers import study, write_study

GATED = """
import os, pathlib, time
import numpy as np

def gate(y, folder):
    # While the file 'closed' exists, work at n = 40 waits, and says which process is waiting.
    # The trial of one sample, before the run, passes.
    folder = pathlib.Path(folder)
    deadline = time.time() + 100
    while len(y) > 1 and y.shape[1] == 40 and (folder / "closed").exists() and time.time() < deadline:
        (folder / f"waiting-{os.getpid()}").touch()
        time.sleep(0.02)
    return y[:, 0], np.full(len(y), 0.5)
"""


def gated_study():
    Path("gated.py").write_text(GATED)
    options = {"gate": {"_target_": "gated.gate", "batched": True, "folder": str(Path.cwd())}}
    config = study({"mean": "g * x1**2", "grid": {"g": [0, 1]}, "baseline": {"g": 0}}, test_options=options)
    return write_study(config | {"tests": ["reset", "gate"], "sample_sizes": [25, 40], "replications": 3000})


def start(*arguments, **options):
    command = [sys.executable, "-m", "sim", *map(str, arguments)]
    return subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True, **options
    )


def wait_until(condition, seconds=90):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.02)
    return result


def waiting_workers(out, count=1):
    """The process ids held at the gate, once there are `count` and some results are stored."""
    wait_until(lambda: len(list(Path().glob("waiting-*"))) >= count and list(Path(out).glob("replications/*.parquet")))
    return [int(path.name.split("-")[1]) for path in Path().glob("waiting-*")]
