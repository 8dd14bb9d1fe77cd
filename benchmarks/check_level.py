"""How often `sim check` rejects a true null at n = 25: python benchmarks/check_level.py [data sets]."""

import sys

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

import sim

N, DRAWS, ALPHA = 25, 199, 0.05
ERRORS = {
    "normal": lambda rng, x: rng.normal(size=N),
    "t(5)": lambda rng, x: rng.standard_t(5, size=N),
    "chi2(5)": lambda rng, x: (rng.chisquare(5, size=N) - 5) / np.sqrt(10),
    "unequal variances": lambda rng, x: np.sqrt(x[:, 2] + 0.25) * rng.normal(size=N),
}


def rejections(errors: str, index: int) -> pd.DataFrame:
    """On a fresh design of Long and Trivedi's kind."""
    rng = np.random.default_rng([list(ERRORS).index(errors), index])
    d = rng.uniform(size=N)
    x = np.c_[1 + d, 3 * d + 0.6 * rng.normal(size=N), 2 * d + 0.6 * rng.chisquare(1, size=N)]
    chosen = None if errors == "normal" else ["reset_lm", "white", "breusch_pagan", "im_ct_skew"]
    result = sim.check(1 + x.sum(axis=1) + ERRORS[errors](rng, x), x, tests=chosen, draws=DRAWS, seed=index)
    p_values = result.tests.set_index("test")[["p_value", "p_simulated", "p_adjusted"]]
    p_values.loc["any test"] = p_values.min()
    return (p_values <= ALPHA).astype(float).mask(p_values.isna())


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 4000
    se = np.sqrt(ALPHA * (1 - ALPHA) / count)
    print(f"{count:,} data sets each; a rate of {ALPHA} has the standard error {se:.4f}.")
    for errors in ERRORS:
        tables = Parallel(-1)(delayed(rejections)(errors, index) for index in range(count))
        print(f"\nErrors: {errors}\n{(sum(tables) / count).round(3).to_string(na_rep='-')}")


if __name__ == "__main__":
    main()
