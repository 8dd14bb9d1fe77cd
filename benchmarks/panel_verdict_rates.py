"""How often the verdict has each finding on a panel with state and year effects. The table is in docs/panels.md.

Run it as `python benchmarks/panel_verdict_rates.py [data sets]`.
"""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sim

STATES, YEARS = 20, 10
ISSUES = ["mean", "stability", "serial", "variance", "outliers", "normality"]
CALLS = {
    "Dummies, clustered": ("y ~ law + x + C(state) + C(year)", {"cluster": "state"}),
    "Absorbed, as a panel": ("y ~ law + x | state + year", {"panel": "state", "order_by": "year"}),
}
# The errors' autocorrelation, and how many times as large they are under the law.
TRUTHS = {
    "Independent errors": (0.0, 1),
    "AR(0.8) errors": (0.8, 1),
    "AR(0.8), three times as large under the law": (0.8, 3),
}


def findings(truth, call, seed):
    rng, (rho, ratio) = np.random.default_rng(seed), TRUTHS[truth]
    state, year = np.divmod(np.arange(STATES * YEARS), YEARS)
    covariance = rho ** np.abs(np.subtract.outer(np.arange(YEARS), np.arange(YEARS)))
    x, errors = rng.multivariate_normal(np.zeros(YEARS), covariance, (2, STATES)).reshape(2, -1)
    law = 1 * ((state < STATES // 2) & (year >= rng.integers(2, 8, STATES)[state]))
    y = rng.normal(size=STATES)[state] + x + errors * ratio**law
    formula, options = CALLS[call]
    data = pd.DataFrame({"y": y, "x": x, "law": law, "state": state, "year": year})
    found = {
        finding["issue"] for finding in sim.check(data, formula, draws=199, seed=seed, quiet=True, **options).findings
    }
    return [issue in found for issue in ISSUES]


if __name__ == "__main__":
    count = int(sys.argv[1]) if sys.argv[1:] else 200
    print(f"| Truth | Model | {' | '.join(f'`{issue}`' for issue in ISSUES)} |\n|---|---|{'---:|' * len(ISSUES)}")
    for truth in TRUTHS:
        for call in CALLS:
            rows = Parallel(-1)(delayed(findings)(truth, call, seed) for seed in range(count))
            print(
                f"| {truth} | {call} | {' | '.join(f'{100 * rate:.0f}' for rate in np.mean(rows, axis=0))} |",
                flush=True,
            )
