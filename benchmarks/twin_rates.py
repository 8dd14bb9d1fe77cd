"""How often `sim check` vouches for an interval that misses, and for one where OLS is sound.

Run it as `python benchmarks/twin_rates.py [data sets in a cell] [words in the names of the rows to run]`. Of the
specification tests it runs those of serial correlation, the only ones that bear on the sizes.
"""

import sys
from functools import partial

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

import sim

SIZES = (50, 200, 1000)


def _ar(shocks, root):
    return lfilter([1], [1, -root], shocks)


# Each design returns the data, the formula, the options, the term of interest and its true coefficient.
def autoregression(rng, n, root, trend=False, errors="normal"):
    burn_in = 0 if root == 1 else 100
    shocks = rng.normal(size=n + 1 + burn_in) if errors == "normal" else rng.standard_t(5, n + 1 + burn_in)
    w = rng.normal(size=len(shocks))
    data = pd.DataFrame({"y": _ar(0.5 * w + shocks, root), "w": w})[burn_in:].assign(t=np.arange(n + 1))
    data["y"] += 0.05 * trend * data["t"]
    return data, "y ~ lag(y) + w" + " + t" * trend, {"order_by": "t"}, "lag(y)", root


def dynamic_panel(rng, n, root, periods):
    units = n // periods
    w, effects = rng.normal(size=(units, periods + 51)), rng.normal(size=(units, 1))
    y = _ar(effects + 0.5 * w + rng.normal(size=w.shape), root)[:, 50:]
    unit, t = np.divmod(np.arange(y.size), periods + 1)
    data = pd.DataFrame({"y": y.ravel(), "w": w[:, 50:].ravel(), "unit": unit, "t": t})
    return data, "y ~ lag(y) + w | unit", {"panel": "unit", "order_by": "t"}, "lag(y)", root


def predictor(rng, n, root, correlation=0, serial=0):
    news, own, w = rng.normal(size=(3, n + 101))
    x, errors = _ar(news, root), _ar(correlation * news + np.sqrt(1 - correlation**2) * own, serial)
    data = pd.DataFrame({"y": (w + errors)[101:], "x": x[100:-1], "w": w[101:], "t": np.arange(n)})
    return data, "y ~ x + w", {"order_by": "t"}, "x", 0


def groups(rng, n, count, correlation):
    state, w = rng.permutation(n) % count, rng.normal(size=n)
    errors = np.sqrt(correlation) * rng.normal(size=count)[state] + np.sqrt(1 - correlation) * rng.normal(size=n)
    data = pd.DataFrame({"y": w + errors, "x": state % 2, "w": w, "state": [f"s{s}" for s in state]})
    return data.assign(age=rng.integers(20, 40, n), job=rng.integers(8, size=n)), "y ~ x + w", {}, "x", 0


def laws(rng, n, root, years=10):
    state, year = np.divmod(np.arange(n), min(years, n // 10))
    count, w = state[-1] + 1, rng.normal(size=n)
    law = (state % 2 == 0) & (year >= rng.integers(2, year[-1], count)[state])
    errors = _ar(rng.normal(size=(count, year[-1] + 21)), root)[:, 20:].ravel()
    data = pd.DataFrame({"y": w + errors, "x": 1 * law, "w": w, "state": state, "year": 2000 + year})
    return data, "y ~ x + w | state + year", {}, "x", 0


def events(rng, n, treated, chance, ratio=1, counts=False):
    x, w = 1 * (np.arange(n) < treated * n), rng.normal(size=n)
    mean = chance * np.where(x, ratio, 1)
    y = rng.poisson(mean * rng.gamma(1, size=n)) if counts else 1 * (rng.random(n) < mean)
    return pd.DataFrame({"y": y, "x": x, "w": w}), "y ~ x + w", {}, "x", chance * (ratio - 1)


def independent(rng, n, errors, treated=None):
    w = rng.normal(size=n)
    x = rng.uniform(size=n) if treated is None else 1 * (np.arange(n) < treated)
    draw = {
        "normal": rng.normal,
        "t": partial(rng.standard_t, 5),
        "lognormal": rng.lognormal,
        "exponential": rng.exponential,
    }
    return pd.DataFrame({"y": x + w + draw[errors](size=n), "x": x, "w": w}), "y ~ x + w", {}, "x", 1


DESIGNS = {
    "Sound: independent rows, t(5) errors": partial(independent, errors="t"),
    "Sound: a root of 0.3": partial(autoregression, root=0.3),
    "Sound: a root of 0.5, and a trend": partial(autoregression, root=0.5, trend=True),
    "Sound: an exogenous regressor with a root of 0.9": partial(predictor, root=0.9),
    "Sound: an exogenous regressor with a root of 1": partial(predictor, root=1),
    "Sound: 10 groups with no effect": partial(groups, count=10, correlation=0),
    "Sound: laws, with independent errors": partial(laws, root=0),
    "Sound: events at 40%, half treated": partial(events, treated=0.5, chance=0.4),
    "A root of 0.8, and a trend": partial(autoregression, root=0.8, trend=True),
    "A root of 0.9, t(5) errors": partial(autoregression, root=0.9, errors="t"),
    "A root of 0.97, and a trend": partial(autoregression, root=0.97, trend=True),
    "A root of 1": partial(autoregression, root=1),
    "A root of 1, and a trend": partial(autoregression, root=1, trend=True),
    "A dynamic panel of 5 periods, root 0.5": partial(dynamic_panel, root=0.5, periods=5),
    "A dynamic panel of 25 periods, root 0.2": partial(dynamic_panel, root=0.2, periods=25),
    "A predictor with a root of 0.98, correlated −0.95": partial(predictor, root=0.98, correlation=-0.95),
    "A predictor with a root of 1, correlated −0.5": partial(predictor, root=1, correlation=-0.5),
    "An exogenous regressor with a root of 0.9, AR(0.3) errors": partial(predictor, root=0.9, serial=0.3),
    "An exogenous regressor with a root of 1, AR(0.6) errors": partial(predictor, root=1, serial=0.6),
    "10 groups, correlation 0.02": partial(groups, count=10, correlation=0.02),
    "25 groups, correlation 0.15": partial(groups, count=25, correlation=0.15),
    "Pairs of rows, correlation 0.8": lambda rng, n: groups(rng, n, count=n // 2, correlation=0.8),
    "Laws over 5 years, with AR(0.9) errors in unnamed states": partial(laws, root=0.9, years=5),
    "Laws, with AR(0.6) errors in unnamed states": partial(laws, root=0.6),
    "Events at 5%, a tenth treated": partial(events, treated=0.1, chance=0.05),
    "Events at 10%, and 3% in a treated fifth": partial(events, treated=0.2, chance=0.1, ratio=0.3),
    "Counts with a mean of 0.2, a tenth treated": partial(events, treated=0.1, chance=0.2, counts=True),
    "Log-normal errors, 12 rows treated": partial(independent, errors="lognormal", treated=12),
    "Exponential errors, 6 rows treated": partial(independent, errors="exponential", treated=6),
}


def outcome(name, n, index):
    """Whether a method is recommended, whether its interval then misses, and whether it is `recursive`."""
    data, formula, options, term, truth = DESIGNS[name](np.random.default_rng([n, index]), n)
    tests = ["durbin_watson", "breusch_godfrey"]
    table = sim.check(data, formula, tests=tests, draws=399, seed=index, quiet=True, **options).inference
    rows = table[(table["term"] == term) & table["recommended"].astype(bool)]
    if rows.empty:
        return False, False, False
    return True, not rows["ci_low"].item() <= truth <= rows["ci_high"].item(), rows["method"].item() == "recursive"


def cell(name, n, count):
    """The three shares of `outcome` as per cents, the last only where the design has a lag of y in one series."""
    shares = np.mean(Parallel(-1)(delayed(outcome)(name, n, index) for index in range(count)), axis=0)
    recommended, misses, recursive = (f"{100 * share:.0f}" for share in shares)
    return f"{recommended} / {misses}" + (
        f" ({recursive})" if getattr(DESIGNS[name], "func", None) is autoregression else ""
    )


def main():
    count, words = int(sys.argv[1]) if sys.argv[1:] else 100, sys.argv[2:] or [""]
    print(f"| Truth | {' | '.join(f'n = {n:,}' for n in SIZES)} |\n|---|{'---:|' * len(SIZES)}")
    for name in (name for name in DESIGNS if any(word in name for word in words)):
        print(f"| {name} | {' | '.join(cell(name, n, count) for n in SIZES)} |", flush=True)


if __name__ == "__main__":
    main()
