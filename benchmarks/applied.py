"""`sim check` at the sizes of applied work: large panels beside pyfixest, and small designs beside the wages check."""

import importlib.util
import os
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from commands import WAGES
from measure import run
from scipy.signal import lfilter

CONTROLS = "x + c1 + c2 + c3 + c4"
PANELS = {"5,000 units by 10 years": (5000, 10, 10), "200,000 rows in 50 units": (50, 4000, 20)}
# pyfixest may be in an environment of its own.
PYFIXEST = os.environ.get("PYFIXEST_PYTHON") or (sys.executable if importlib.util.find_spec("pyfixest") else None)


def panel(units: int, rows_each: int, years: int) -> pd.DataFrame:
    """A panel in which x and the errors are correlated within each unit, and over its years."""
    rng, unit = np.random.default_rng(units), np.arange(units).repeat(rows_each)
    year = np.tile(np.arange(rows_each) * years // rows_each, units)

    def column() -> np.ndarray:
        return 0.5 * lfilter([1], [1, -0.7], rng.normal(size=(units, years)))[unit, year] + rng.normal(size=len(unit))

    data = pd.DataFrame({"unit": unit, "year": 2000 + year} | {name: column() for name in CONTROLS.split(" + ")})
    return data.assign(y=data.iloc[:, 2:].sum(axis=1) + rng.normal(size=units)[unit] + column()).round(5)


def _series(n: int, columns: int = 1) -> pd.DataFrame:
    rng = np.random.default_rng(n)
    data = pd.DataFrame(rng.normal(size=(n, columns)), columns=["x", *(f"x{j}" for j in range(2, columns + 1))])
    data["y"] = lfilter([1], [1, -0.5], data["x"] + rng.normal(size=n))
    return data.assign(t=np.arange(n), month=np.arange(n) % 12)


def small_designs() -> Iterator[tuple[str, pd.DataFrame, list[str]]]:
    """Each design's name, data, and arguments after the file: the corners of up to 1,000 rows and 50 columns."""
    in_time, by_unit = ["--order-by", "t"], ["--panel", "unit", "--order-by", "year"]
    yield "Four lags of y and x, 96 rows", _series(96), ["y ~ lag(y, 1:4) + lag(x, 1:4)", *in_time]
    for n in (96, 1000):
        yield f"A lag and months, {n:,} rows", _series(n), ["y ~ lag(y) + x + C(month)", *in_time]
    yield "24 lags of y and x, 1,000 rows", _series(1000), ["y ~ lag(y, 1:24) + lag(x, 1:24)", *in_time]
    for units, years in [(15, 6), (45, 22)]:
        data = panel(units, years, years)
        yield f"A lag and {units} units' dummies", data, ["y ~ lag(y) + C(unit)", *by_unit]
    yield "Dummies of 35 units and 10 years", panel(35, 10, 10), ["y ~ x + C(unit) + C(year)", "--cluster", "unit"]
    for n, k in [(100, 10), (100, 24), (100, 49), (1000, 10), (1000, 24), (1000, 39), (1000, 49)]:
        yield f"{k} slopes, {n:,} rows", _series(n + 1, k).drop(columns=["t", "month"]).head(n), ["y ~ ."]
    yield "49 slopes in time, 1,000 rows", _series(1000, 49).drop(columns="month"), ["y ~ . - t", *in_time]
    data = _series(1000, 49).drop(columns=["t", "month"])
    yield "49 slopes, 0/1 response, 1,000 rows", data.assign(y=1 * (data["y"] > 0)), ["y ~ ."]
    yield "49 log-normal slopes, 1,000 rows", np.exp(data).assign(y=data["y"]), ["y ~ ."]
    yield "49 random walks, 1,000 rows", data.cumsum().assign(y=data["y"], t=data.index), ["y ~ . - t", *in_time]
    yield "49 slopes, 10 clusters of 10", data[:100].eval("g = index // 10"), ["y ~ . - g", "--cluster", "g"]
    yield "12 lags of y, 50 rows", _series(50), ["y ~ lag(y, 1:12)", *in_time]
    for units, years in [(100, 10), (20, 50)]:
        formula = f"y ~ lag(y) + {CONTROLS} | unit + year"
        yield f"A lag and effects, {units} units by {years} years", panel(units, years, years), [formula, *by_unit]
    data = panel(40, 25, 25).eval("treated = 1 * (unit < 15)")
    yield "An event study over 25 years", data, ["y ~ i(year, treated, ref=2010) | unit + year", *by_unit]


def _best(commands: Sequence[Sequence[object]], rounds: int) -> list[float]:
    """Each command's best time by the clock. They take turns, and the first round compiles."""
    times = [[run(command, {}).wall for command in commands] for _ in range(rounds)]
    return [min(of_command) for of_command in zip(*times, strict=True)]


def applied_checks(folder: Path, rounds: int = 3) -> None:
    check, file = [sys.executable, "-m", "sim", "check"], folder / "data.csv"
    print("\nLarge panels, against a script that reads the file and fits it with pyfixest")
    for name, shape in PANELS.items() if PYFIXEST else ():
        panel(*shape).to_csv(file, index=False)
        formula = f"y ~ {CONTROLS} | unit + year"
        peer = [PYFIXEST, Path(__file__).parent / "peers" / "fixed_effects.py", file, formula]
        ours, theirs = _best([[*check, file, formula, "--cluster", "unit"], peer], rounds)
        print(f"  {name}: {ours:.1f} s against {theirs:.1f} s, {ours / theirs:.2f}x its time", flush=True)
    print("Default checks of small designs, against the wages check")
    for name, data, arguments in small_designs():
        data.to_csv(file, index=False)
        ours, wages = _best([[*check, file, *arguments], [*check, *WAGES]], 2)
        print(f"  {name}: {ours:.1f} s against {wages:.1f} s, {ours / wages:.2f}x its time", flush=True)
