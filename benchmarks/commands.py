"""Whole commands, by the clock and on all cores, beside the last release."""

import compileall
import io
import re
import shutil
import subprocess
import sys
import tarfile
from collections.abc import Sequence
from pathlib import Path

import yaml
from measure import run
from workloads import Battery

REPOSITORY = Path(__file__).parent.parent
RELEASE = "5ee5778"
WAGES = [REPOSITORY / "data_structures" / "lecture_notes" / "wages.csv", "wage ~ educ + IQ + sibs + brthord"]
FIRST_PAPERS = ["long_trivedi", "harvey_collier", "movshuk", "hall"]


class Versions:
    """This checkout and the release, which share the installed dependencies."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.sources = folder / "work", {RELEASE: folder / RELEASE, "now": REPOSITORY}
        self.folder.mkdir(exist_ok=True)
        archive = subprocess.run(["git", "archive", RELEASE], cwd=REPOSITORY, capture_output=True, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(self.sources[RELEASE], filter="data")
        # As pip does. Where Python may not write bytecode, each command would otherwise parse all the source again.
        for source in self.sources.values():
            compileall.compile_dir(source / "sim", quiet=1)

    def seconds(self, version: str, words: Sequence[object], *, compiled: bool = True) -> float:
        cache = self.folder / f"compiled-{version}"
        for old in [self.folder / name for name in ("results", "figures", "out")] + ([] if compiled else [cache]):
            shutil.rmtree(old, ignore_errors=True)
        settings = {"PYTHONPATH": str(self.sources[version]), "NUMBA_CACHE_DIR": str(cache)}
        return run([sys.executable, "-P", "-m", "sim", *words], settings, self.folder).wall

    def compare(self, title: str, words: Sequence[object], rounds: int, *, compiled: bool = True) -> None:
        """The versions take turns, and each keeps its best time."""
        times = [[self.seconds(version, words, compiled=compiled) for version in self.sources] for _ in range(rounds)]
        then, now = map(min, zip(*times, strict=True))
        print(f"  {title}: {now:.1f} s against {then:.1f} s, {then / now:.2f}x", flush=True)

    def warm_up(self, words: Sequence[object]) -> None:
        for version in self.sources:
            self.seconds(version, words)

    def study(self, content: dict) -> Path:
        (self.folder / "study.yaml").write_text(yaml.safe_dump(content, sort_keys=False))
        return self.folder / "study.yaml"


def _with_baseline(folder: Path, values: list[float], **keys: object) -> dict:
    study = Battery(100, False, folder).study
    scenario = {"mean": "1 + x1 + x2 + x3 + g * x2**2", "grid": {"g": values}, "baseline": {"g": 0}}
    return study | keys | {"scenarios": {"battery": study["scenarios"]["battery"] | scenario}}


def checks(versions: Versions) -> None:
    versions.compare("The first sim check", ["check", *WAGES], 1, compiled=False)
    versions.compare("sim check", ["check", *WAGES], 3)
    versions.warm_up(["check", *WAGES, "--power", "--replications", 20, "--draws", 19])
    versions.compare("sim check --power", ["check", *WAGES, "--power"], 1)


def figures(versions: Versions) -> None:
    study = re.search(r"(?s)```yaml\n(.*?)```", (REPOSITORY / "README.md").read_text(encoding="utf-8"))[1]
    versions.seconds(RELEASE, ["run", versions.study(yaml.safe_load(study)), "out=drawn"])
    versions.compare("sim figures", ["figures", "drawn"], 3)


def many_cells(versions: Versions) -> None:
    study = versions.study(_with_baseline(versions.folder, [0], replications=100))
    versions.warm_up(["run", study, "out=out"])
    values = [j / 1000 for j in range(1000)]
    versions.study(_with_baseline(versions.folder, values, replications=100, sample_sizes=[20, 25, 30, 50, 100]))
    versions.compare("5,000 cells of 100 replications", ["run", study, "out=out"], 1)


def papers(versions: Versions) -> None:
    versions.warm_up(["reproduce", *FIRST_PAPERS, "replications=20"])
    versions.compare("sim reproduce", ["reproduce", *FIRST_PAPERS], 1)


def leader(versions: Versions) -> None:
    def measured(measure: str, engine: str) -> str:
        shutil.rmtree(versions.folder / "out", ignore_errors=True)
        command = [sys.executable, Path(__file__).with_name("leader.py"), measure, "study.yaml", *engine.split()]
        return run(command, {}, versions.folder).output.splitlines()[-1]

    engines = ["engine=local", "engine=dask", "engine=dask engine.shared_disk=true"]
    for n, replications in [(100, 2_000_000), (1000, 600_000)]:
        versions.study(_with_baseline(versions.folder, [0, 0.2], replications=replications, sample_sizes=[n]))
        (versions.folder / "recorded").mkdir()
        measured("ceiling", engines[0])
        for engine in engines:
            print(f"  At n = {n:,} with {engine}: {measured('ceiling', engine)}", flush=True)
        shutil.rmtree(versions.folder / "recorded")
        for engine in engines[:2] if n == 100 else []:
            print(f"  The leader's share with {engine}: {measured('share', engine)}", flush=True)


PARTS = {"check": checks, "figures": figures, "cells": many_cells, "leader": leader, "papers": papers}


def whole_commands(folder: Path, parts: Sequence[str]) -> None:
    print(f"\nWhole commands, against {RELEASE}")
    versions = Versions(folder)
    for part in parts:
        PARTS[part](versions)
