"""Does a default check's budget change its intervals? python benchmarks/budget_rates.py [DATA SETS]

Each data set is checked twice: by default, and with the default number of draws stated, which lifts the budget.
"""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.signal import lfilter

import sim
from sim.checking.model.settings import Settings


def _slopes(x):
    return pd.DataFrame(x).add_prefix("x")


def skewed(rng):
    """The errors are larger where the first slope's regressor is."""
    data = _slopes(rng.lognormal(size=(100, 24)))
    return data.assign(y=np.sqrt(data["x0"]) * rng.standard_t(5, 100)), "y ~ .", {}


def clustered(rng):
    g = np.arange(100) // 10
    values = rng.normal(size=(10, 17))[g] + rng.normal(size=(100, 17))
    return _slopes(values[:, 1:]).assign(y=values[:, 0], g=g), "y ~ . - g", {"cluster": "g"}


def persistent(rng):
    """Each regressor is a random walk, and the first one's steps move with the errors before them."""
    steps, errors = rng.normal(size=(200, 16)), rng.normal(size=200)
    steps[1:, 0] -= 0.5 * errors[:-1]
    return _slopes(lfilter([1], [1, -1], steps, axis=0)).assign(y=errors), "y ~ .", {"order_by": "row"}


# Every true slope is zero, and x0 is the term of interest.
DESIGNS = {
    "24 log-normal slopes, 100 rows": skewed,
    "16 slopes, 10 clusters of 10": clustered,
    "16 random walks, 200 rows": persistent,
}


def outcomes(name, index):
    """For each slope, with and without the budget: whether a method is recommended, and its interval then misses."""
    data, formula, options = DESIGNS[name](np.random.default_rng(index))
    tables = []
    for draws in (None, Settings().draws_for(len(data))):
        table = sim.check(data, formula, tests=["durbin_watson"], draws=draws, seed=index, **options).inference
        table = table.assign(misses=table["recommended"] & ((table["ci_low"] > 0) | (table["ci_high"] < 0)))
        by_term = table[table["term"].str.startswith("x")].groupby("term")[["recommended", "misses"]].any()
        tables.append(by_term.assign(budget=not draws, of_interest=by_term.index == "x0"))
    return pd.concat(tables)


def main():
    count = int(sys.argv[1]) if sys.argv[1:] else 30
    print("| Design | Slopes | By default | With `--draws` |\n|---|---|---:|---:|")
    for name in DESIGNS:
        found = pd.concat(Parallel(-1)(delayed(outcomes)(name, index) for index in range(count)))
        shares = 100 * found.groupby(["of_interest", "budget"]).mean()
        for of_interest, words in [(True, "Of interest"), (False, "Others")]:
            cells = ("{:.0f} / {:.1f}".format(*shares.loc[of_interest, budget]) for budget in (True, False))
            print(f"| {name} | {words} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
