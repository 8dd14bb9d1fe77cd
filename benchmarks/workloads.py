"""The work to be timed, as each side is given it."""

import importlib.util
import shutil
import subprocess
import sys
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from measure import Usage, run

PEERS = Path(__file__).parent / "peers"
_R_PACKAGES = {"lmtest": ("lmtest", "tseries"), "lqs": ("MASS",)}


def installed(side: str) -> bool:
    if side in _R_PACKAGES:
        loads = ";".join(f"library({package})" for package in _R_PACKAGES[side])
        return (
            bool(shutil.which("Rscript"))
            and not subprocess.run(["Rscript", "-e", loads], capture_output=True).returncode
        )
    if side in ("statsmodels", "wildboottest"):
        return importlib.util.find_spec(side) is not None
    return side != "gretl" or bool(shutil.which("gretlcli"))


def _save_design(x: np.ndarray, folder: Path) -> tuple[Path, list[str]]:
    names = [f"x{j + 1}" for j in range(x.shape[1])]
    pd.DataFrame(x, columns=names).to_csv(folder / "design.csv", index=False)
    return folder / "design.csv", names


def run_ours(study: dict, folder: Path, replications: int, workers: int = 1) -> Usage:
    """Through `sim run`, into an empty folder: drawing, p-values, Parquet and the summary."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "study.yaml").write_text(yaml.safe_dump(study, sort_keys=False))
    overrides = [f"replications={replications}", f"workers={workers}", f"out={folder / 'out'}"]
    return run([sys.executable, "-m", "sim", "run", folder / "study.yaml", *overrides])


@dataclass
class Battery:
    n: int
    fixed: bool
    folder: Path
    sides = ("gretl", "lmtest", "statsmodels", "floor")

    def __post_init__(self) -> None:
        rng = np.random.default_rng(self.n)
        x = np.c_[rng.random(self.n), rng.standard_normal(self.n), rng.standard_normal(self.n) ** 2]
        self.design, names = _save_design(x, self.folder)
        drawn = {"regressors": {"x1": "uniform()", "x2": "normal()", "x3": "normal()**2"}}
        scenario = ({"data": str(self.design)} if self.fixed else drawn) | {"mean": "1 + x1 + x2 + x3", "model": names}
        self.study = {
            "sample_sizes": [self.n],
            "tests": ["reset", "white", "breusch_pagan", "jarque_bera"],
            "test_options": {"reset": {"powers": [2, 3]}},
            "scenarios": {"battery": scenario},
        }

    def __str__(self) -> str:
        return f"Battery, {'fixed' if self.fixed else 'random'} design, n = {self.n:,}"

    def our_rates(self) -> list[float]:
        return pd.read_parquet(self.folder / "out" / "summary.parquet")["rejection_rate"].tolist()

    def peer(self, side: str, replications: int) -> Usage:
        if side == "gretl":
            values = (
                f'n = {self.n}\nreplications = {replications}\nfixed = {int(self.fixed)}\ndesign = "{self.design}"\n'
            )
            script = (PEERS / "battery.inp").read_text()
            (self.folder / "battery.inp").write_text(values + script)
            return run(["gretlcli", "-b", self.folder / "battery.inp"])
        programs = {"lmtest": ("Rscript", "battery.R"), "statsmodels": (sys.executable, "battery.py")}
        program, file = programs.get(side, (sys.executable, "floor.py"))
        design = [self.design] if self.fixed else []
        return run([program, PEERS / file, self.n, replications, *design])


@dataclass
class TTest:
    """A study of one t test, beside the gretl loop in the file `script` that does the same."""

    title: str
    script: str
    n: int
    options: dict
    scenario: dict
    folder: Path
    sides = ("gretl",)

    @property
    def study(self) -> dict:
        tests = {"tests": ["t_test"], "test_options": {"t_test": self.options | {"value": 1}}}
        return {"sample_sizes": [self.n], **tests, "scenarios": {"only": self.scenario}}

    def __str__(self) -> str:
        return self.title

    our_rates = Battery.our_rates

    def peer(self, side: str, replications: int) -> Usage:
        (self.folder / self.script).write_text(f"replications = {replications}\n" + (PEERS / self.script).read_text())
        return run(["gretlcli", "-b", self.folder / self.script])


T_TESTS = [
    partial(
        TTest,
        "HC3 t test, random design, n = 100",
        "robust_t.inp",
        100,
        {"term": "x3", "se": "hc3"},
        {"regressors": {"x1": "uniform()", "x2": "normal()", "x3": "normal()**2"}, "mean": "1 + x1 + x2 + x3"},
    ),
    partial(
        TTest,
        "Firm effects and cr1, 500 firms by 10 years",
        "fixed_effects.inp",
        5000,
        {"term": "x", "se": "cr1", "cluster": "firm"},
        {
            "regressors": {"firm": "ceil(i / 10)", "x": "per(firm, normal()) + normal()"},
            "mean": "x",
            "error": "per(firm, normal()) + normal()",
            "model": ["x"],
            "absorb": ["firm"],
        },
    ),
    partial(
        TTest,
        "2SLS with three instruments and hc1, n = 200",
        "two_stage.inp",
        200,
        {"term": "x", "se": "hc1", "endogenous": ["x"], "instruments": ["z"]},
        {
            "regressors": {"z": {"count": 3, "each": "normal()"}, "v": "normal()", "x": "0.3 * sum(z) + v"},
            "mean": "x",
            "error": "0.5 * v + normal()",
            "model": ["x"],
        },
    ),
]


@dataclass
class WildCluster:
    folder: Path
    sides = ("numpy", "wildboottest")

    def __post_init__(self) -> None:
        options = {"term": "x1", "se": "cr1", "cluster": "g", "bootstrap": "wild", "draws": 999}
        scenario = {
            "regressors": {"g": "ceil(i / 30)", "x1": "normal()", "x2": "normal()"},
            "mean": "1 + x2",
            "error": "per(g, normal()) + normal()",
            "model": ["x1", "x2"],
        }
        self.study = {
            "sample_sizes": [900],
            "tests": ["t_test"],
            "test_options": {"t_test": options},
            "scenarios": {"clusters": scenario},
        }

    def __str__(self) -> str:
        return "Wild cluster bootstrap, 30 clusters of 30, 999 draws"

    our_rates = Battery.our_rates

    def peer(self, side: str, replications: int) -> Usage:
        # As we do, the peer keeps the memory that it frees. Otherwise page faults would more than double its time.
        return run(["env", "MALLOC_TOP_PAD_=100000000", sys.executable, PEERS / "wild_cluster.py", side, replications])


@dataclass
class Lts:
    n: int
    k: int
    sets: int
    folder: Path
    sides = ("lqs",)

    def __post_init__(self) -> None:
        self.design, names = _save_design(
            np.random.default_rng(self.n).standard_normal((self.n, self.k - 1)), self.folder
        )
        self.study = {
            "tests": ["estimation_error"],
            "test_options": {"estimation_error": {"estimator": "lts", "sets": self.sets}},
            "scenarios": {"lts": {"data": str(self.design), "mean": " + ".join(["1", *names]), "model": names}},
        }

    @property
    def threshold(self) -> float:
        """Near the median error: LTS has several times the variance of OLS, which is about k / n."""
        return 5 * self.k / self.n

    def __str__(self) -> str:
        return f"LTS, n = {self.n}, k = {self.k}, {self.sets:,} sets"

    def our_rates(self) -> list[float]:
        """LTS rejects nothing, so the sides compare how often their squared error exceeds a threshold."""
        errors = pd.read_parquet(self.folder / "out" / "replications", columns=["statistic"])["statistic"]
        return [float((errors > self.threshold).mean())]

    def peer(self, side: str, replications: int) -> Usage:
        return run(["Rscript", PEERS / "lts.R", replications, self.sets, self.design, self.threshold])


Workload = Battery | TTest | WildCluster | Lts
