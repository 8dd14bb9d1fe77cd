"""`make bench`: sizepower beside its peers, on the same work and one thread. docs/speed.md gives the method."""

import argparse
import itertools
import os
import re
import sys
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from applied import applied_checks
from commands import PARTS, whole_commands
from measure import AVX2, Cost, Side, further_replication, run
from reading import wide_files
from workloads import T_TESTS, Battery, Lts, WildCluster, Workload, installed, run_ours

# Rates that differ by more than this many standard errors fail the benchmark. It compares about 70 pairs.
DISAGREEMENT = 4
DEPENDENCIES = "numpy, scipy.special, joblib, pandas, pyarrow.parquet, matplotlib.figure, hydra, numba, rich, formulaic"


def largest_gap(ours: list[float], our_cost: Cost, cost: Cost) -> float:
    """In standard errors."""
    theirs = np.array(re.findall(r"(?m)^rates(.*)", cost.last.output)[-1].split(), dtype=float)
    rate = np.array(ours)
    return float(
        np.max(np.abs(theirs - rate) / np.sqrt(rate * (1 - rate) * (1 / cost.replications + 1 / our_cost.replications)))
    )


def _ours(workload: Workload, few: int, workers: int = 1) -> Side:
    return partial(run_ours, workload.study, workload.folder, workers=workers), few


def compare(workload: Workload, seconds: float, present: set[str]) -> bool:
    peers = {side: (partial(workload.peer, side), 20) for side in workload.sides if side in present}
    costs = further_replication({"sizepower": _ours(workload, 1000), **peers}, seconds)
    ours, rates, agreed = costs.pop("sizepower"), workload.our_rates(), True
    print(f"\n{workload}\n  {'sizepower':12}{ours.microseconds:10.2f} µs", flush=True)
    for side, cost in costs.items():
        ratio = cost.microseconds / ours.microseconds
        if side == "floor":
            verdict = f"we take {1 / ratio:.2f}x its time"
        else:
            gap = largest_gap(rates, ours, cost)
            agreed &= gap <= DISAGREEMENT
            verdict = (
                f"we are {ratio:,.1f}x faster; rates {'agree' if gap <= DISAGREEMENT else 'DISAGREE'} ({gap:.1f} se)"
            )
        print(f"  {side:12}{cost.microseconds:10.2f} µs   {verdict}", flush=True)
    return agreed


def scaling(folder: Path, seconds: float) -> None:
    print("\nScaling, on the battery with a random design")
    battery = Battery(100, False, folder)
    by_workers = {str(workers): _ours(battery, 100_000, workers) for workers in (1, 2)}
    one, two = further_replication(by_workers, 2 * seconds, clock="wall").values()
    print(f"  Two workers against one, n = 100: {one.microseconds / two.microseconds:.2f}x", flush=True)
    memory = [run_ours(battery.study, folder, count).megabytes for count in (200_000, 2_000_000)]
    print(f"  Peak memory at 200,000 and 2,000,000 replications: {memory[0]:.0f} and {memory[1]:.0f} MB", flush=True)
    by_size = {f"{n:,}": _ours(Battery(n, False, folder), 20) for n in (100, 1000, 10_000, 100_000)}
    costs = further_replication(by_size, seconds).items()
    steps = (f"{b.microseconds / a.microseconds:.1f}x to {n}" for (_, a), (n, b) in itertools.pairwise(costs))
    print(f"  Ten times n, from 100: {', '.join(steps)}", flush=True)


def start_up(folder: Path) -> None:
    study = Battery(100, False, folder).study
    commands = {
        "sim --help": partial(run, [sys.executable, "-m", "sim", "--help"]),
        "Importing the dependencies": partial(run, [sys.executable, "-c", f"import {DEPENDENCIES}"]),
        "A study of 1,000 replications": partial(run_ours, study, folder, 1000, -1),
    }
    rounds = [{name: command().wall for name, command in commands.items()} for _ in range(9)]
    times = {name: min(timings[name] for timings in rounds) for name in commands}
    _, imports, small = times.values()
    print("\nStart-up", *(f"  {name}: {wall:.2f} s" for name, wall in times.items()), sep="\n")
    print(f"  The study takes {small / imports:.2f}x the imports")


def _workloads(parts: list[str]) -> Iterator[Callable[[Path], Workload]]:
    for design in ("random", "fixed"):
        if design in parts:
            yield from (partial(Battery, n, design == "fixed") for n in (25, 100, 1000))
    if "inference" in parts:
        yield from (*T_TESTS, WildCluster)
    if "lts" in parts:
        yield from (partial(Lts, 27, 3, 1500), partial(Lts, 100, 9, 3000))


def main() -> int:
    everything = [
        "random",
        "fixed",
        "inference",
        "variations",
        "lts",
        "scaling",
        "start-up",
        "reading",
        "applied",
        *PARTS,
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=everything, default=everything)
    parser.add_argument("--seconds", type=float, default=2, help="the length of one timed run")
    parser.add_argument("--avx2", action="store_true", help="do without AVX-512, as most laptops must")
    arguments, sides = parser.parse_args(), [*Battery.sides, *WildCluster.sides, *Lts.sides]
    if arguments.avx2:
        os.environ.update(AVX2)
    present = {side for side in sides if installed(side)}
    for side in set(sides) - present:
        print(f"{side} is not installed, and is skipped. docs/speed.md lists the packages.")
    print("CPU time for each further replication.")
    with tempfile.TemporaryDirectory() as name:
        agreed = [compare(make(Path(name)), arguments.seconds, present) for make in _workloads(arguments.only)]
        if "variations" in arguments.only:
            print(f"\nVariations\n{run([sys.executable, Path(__file__).with_name('variations.py')]).output}", end="")
        if "scaling" in arguments.only:
            scaling(Path(name), arguments.seconds)
        if "start-up" in arguments.only:
            start_up(Path(name))
        if "reading" in arguments.only:
            wide_files(Path(name))
        if "applied" in arguments.only:
            applied_checks(Path(name))
        parts = [part for part in PARTS if part in arguments.only]
        if parts:
            whole_commands(Path(name), parts)
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
