"""A real Dask scheduler and real worker processes, all on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster
from helpers import assert_same_results, study, write_study
from processes import gated_study, start, wait_until, waiting_workers

import sim

pytestmark = pytest.mark.slow


@pytest.fixture
def cluster(tmp_path_factory):
    """The scheduler's address and process. The workers run in a folder that has none of the study's files."""
    elsewhere, processes = tmp_path_factory.mktemp("cluster"), []

    def dask(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", "--host", "127.0.0.1", "--no-dashboard"]
        command += ["--dashboard-address", "127.0.0.1:0", *arguments]
        processes.append(subprocess.Popen(command, cwd=elsewhere, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))

    try:
        dask("scheduler", "--port", "0", "--scheduler-file", "scheduler.json")
        file = elsewhere / "scheduler.json"
        wait_until(lambda: file.exists() and file.read_text().rstrip().endswith("}"))
        address = json.loads(file.read_text())["address"]
        for _ in range(2):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        yield address, processes[0]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_killed_worker_and_no_shared_disk(cluster):
    path = gated_study()
    sim.run(path, out="local", workers=1)
    Path("closed").touch()
    process = start("run", path, "out=out", "engine=dask", f"engine.address={cluster[0]}")
    wait_until(Path("out/manifest.json").exists)
    Path("gated.py").unlink()
    os.kill(waiting_workers("out")[0], signal.SIGKILL)
    Path("closed").unlink()
    _, messages = process.communicate(timeout=90)
    assert process.returncode == 0, messages
    assert_same_results("local", "out")


def test_standing_workers_keep_nothing_from_an_edited_generator(cluster):
    scenario = {"generator": {"_target_": "own.draw"}, "design": "population", "population": 500}
    path = write_study(study(scenarios={"a": scenario}))
    for name in ("normal", "exponential"):
        Path("own.py").write_text(f"def draw(rng, n):\n    return rng.{name}(size=n), rng.normal(size=n)\n")
        on_the_cluster = sim.run(path, [f"engine.address={cluster[0]}"], engine="dask", out=name)
    assert_same_results(on_the_cluster, sim.run(path, workers=1, out="local"))


def test_a_lost_scheduler_ends_the_run_with_its_work_kept(cluster):
    path = gated_study()
    Path("closed").touch()
    process = start("run", path, "out=out", "engine=dask", f"engine.address={cluster[0]}", "engine.timeout=3")
    waiting_workers("out")
    cluster[1].kill()
    _, messages = process.communicate(timeout=90)
    assert process.returncode == 1, messages
    assert "same command" in messages
    assert len(sim.load("out").summary) > 0


def test_workers_that_share_the_disk_write_the_same_files(cluster):
    path, address = write_study(study()), f"engine.address={cluster[0]}"
    shared = sim.run(path, [address, "engine.shared_disk=true"], engine="dask", out="shared")
    assert_same_results(shared, sim.run(path, workers=1, out="local"))


def cluster_of_threads(threads):
    """One worker, in this process."""
    loopback = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp"}
    loopback["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return LocalCluster(n_workers=1, threads_per_worker=threads, processes=False, **loopback)


def test_threads_of_one_worker_share_a_fixed_design_and_store_the_local_values():
    scenario = {"regressors": {"z": {"count": 19, "each": "normal()"}}, "design": "fixed"}
    config = study(scenarios={"wide": scenario}, tests=["zeta"], sample_sizes=[44], replications=4096)
    local = sim.run(config, workers=1, out="local")
    with cluster_of_threads(4) as place:
        shared = sim.run(config, [f"engine.address={place.scheduler_address}"], engine="dask", out="out")
    assert_same_results(local, shared)


def test_workers_that_join_late_are_all_given_work():
    path = gated_study()
    Path("closed").touch()
    with cluster_of_threads(1) as place:
        words = ["sample_sizes=[40]", "replications=5", f"scenarios.linear.grid.g={list(range(60))}"]
        process = start("run", path, *words, "out=out", "engine=dask", f"engine.address={place.scheduler_address}")
        wait_until(lambda: any(Path().glob("waiting-*")))
        place.new_spec["options"]["nthreads"] = 48
        place.scale(2)
        wait_until(lambda: max(len(own.processing) for own in list(place.scheduler.workers.values())) >= 48, 20)
        Path("closed").unlink()
        _, messages = process.communicate(timeout=90)
    assert process.returncode == 0, messages


def test_a_run_says_when_all_the_workers_have_left_and_goes_on_with_new_ones():
    with cluster_of_threads(1) as place:
        place.scale(0)
        wait_until(lambda: not place.scheduler.workers)
        arguments = ["-m", "distributed.cli.dask_worker", place.scheduler_address, "--host", "127.0.0.1", "--no-nanny"]
        arguments += ["--nthreads", "1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        leaver = subprocess.Popen([sys.executable, *arguments], stderr=subprocess.DEVNULL)
        path = gated_study()
        Path("closed").touch()
        process = start("run", path, "out=out", "engine=dask", f"engine.address={place.scheduler_address}")
        try:
            wait_until(lambda: any(Path().glob("waiting-*")))
            leaver.kill()
            assert any("workers have all left" in line for line in process.stderr)
            Path("closed").unlink()
            place.scale(1)
            assert process.wait(timeout=90) == 0
        finally:
            for own in (leaver, process):
                own.kill()
                own.communicate()


def test_a_local_cluster_stops_where_a_local_run_does():
    path = write_study(study(target_mcse=0.004, replications=10_000))
    sim.run(path, out="local", workers=1)
    process = start("run", path, "out=out", "engine=dask", "workers=2")
    _, messages = process.communicate(timeout=120)
    assert process.returncode == 0, messages
    assert_same_results("local", "out")


def test_an_address_where_nothing_listens(cli):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"engine.address=tcp://127.0.0.1:{reserved.getsockname()[1]}"
        status, _, messages = cli("run", write_study(study()), "engine=dask", address, "engine.timeout=1")
    assert status == 2
    assert "No Dask scheduler" in messages
