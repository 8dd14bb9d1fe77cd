"""The verdict of `sim check`, measured like a test: python benchmarks/verdict_rates.py [data sets in a cell]."""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

import sim
from sim.checking.battery.choice import battery
from sim.checking.battery.p_values import null_scores
from sim.checking.model.regression import Regression
from sim.checking.model.settings import Settings
from sim.checking.verdict.evidence import trials, weigh
from sim.checking.verdict.nulls import Nulls
from sim.data.options import ReadOptions
from sim.dgp.streams import stream
from sim.sample.inputs import from_arrays
from sim.sample.roles import Roles

DRAWS = 199
SIZES = (15, 30, 80, 500)


def _three_regressors(rng: np.random.Generator, n: int) -> np.ndarray:
    """Long and Trivedi's, with the skewed one first."""
    d = rng.uniform(size=n)
    return np.c_[2 * d + 0.6 * rng.chisquare(1, n), 1 + d, 3 * d + 0.6 * rng.normal(size=n)]


# Each is drawn anew for every data set. The faults depend on the first column. Only the trend is always ordered.
DESIGNS = {
    "even": lambda rng, n: rng.uniform(size=(n, 1)),
    "log-normal": lambda rng, n: rng.lognormal(size=(n, 1)),
    "three": _three_regressors,
    "dummies": lambda rng, n: np.c_[rng.normal(size=n), np.arange(n) % 3 == 1, np.arange(n) % 3 == 2],
    "trend": lambda rng, n: np.arange(n)[:, None],
}
# Each truth, and the shares of verdicts that are reported for it.
TRUTHS = {
    "correct": ("any",),
    "heteroscedastic": ("mean", "variance"),
    "AR(0.7)": ("mean", "serial"),
    "curved": ("mean", "all_clear"),
}


def _response(truth: str, rng: np.random.Generator, x: np.ndarray) -> np.ndarray:
    n, standard = len(x), (x - x.mean(axis=0)) / x.std(axis=0)
    z, errors = standard[:, 0], rng.normal(size=n)
    if truth == "heteroscedastic":  # the sd grows 25-fold from z = -2 to 2
        errors *= np.exp(0.8 * z.clip(-3, 3))
    elif truth == "AR(0.7)":
        errors = lfilter([1], [1, -0.7], rng.normal(size=n + 50))[50:]
    elif truth == "curved":  # what the line leaves of the parabola has four times the errors' sd
        line = np.c_[np.ones(n), x]
        errors += 4 * z**2 / np.std(z**2 - line @ np.linalg.lstsq(line, z**2)[0])
    return 1 + standard.sum(axis=1) + errors


def _findings(y: np.ndarray, x: np.ndarray, order_by: str | None, seed: int) -> list[str]:
    """Those about the errors or the mean, as `sim.check` makes them, without the rest of its report."""
    regression = Regression(from_arrays(y, x, Roles(order_by), ReadOptions(), constant=True), Settings(seed=seed))
    with np.errstate(all="ignore"):
        tried = trials(regression, battery(regression), Nulls(regression))
        return weigh(regression, tried, null_scores(tried, DRAWS, stream(seed, "check"))).rejected


def verdict(truth: str, design: str, n: int, index: int) -> dict[str, bool]:
    rng = np.random.default_rng([list(TRUTHS).index(truth), list(DESIGNS).index(design), n, index])
    x = DESIGNS[design](rng, n).astype(float)
    order_by = "row" if design == "trend" or truth == "AR(0.7)" else None
    y = _response(truth, rng, x)
    issues = _findings(y, x, order_by, index)
    said = {"any": bool(issues), "all_clear": False}
    if "all_clear" in TRUTHS[truth] and not issues:
        said["all_clear"] = sim.check(y, x, order_by=order_by, draws=DRAWS, seed=index, quiet=True).all_clear
    return {measure: said.get(measure, measure in issues) for measure in TRUTHS[truth]}


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 500
    print(f"Per cent of {count:,} data sets a cell; the standard error at 10% is {30 / np.sqrt(count):.1f}.\n")
    print(f"| Truth | Verdict | n | {' | '.join(DESIGNS)} |\n|---|---|---:|{'---:|' * len(DESIGNS)}")
    with Parallel(-1) as parallel:
        for truth, measures in TRUTHS.items():
            rates = {
                (n, design): pd.DataFrame(parallel(delayed(verdict)(truth, design, n, j) for j in range(count))).mean()
                for n in SIZES
                for design in DESIGNS
            }
            for measure in measures:
                for n in SIZES:
                    cells = " | ".join(f"{100 * rates[n, design][measure]:.0f}" for design in DESIGNS)
                    print(f"| {truth} | {measure} | {n} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
