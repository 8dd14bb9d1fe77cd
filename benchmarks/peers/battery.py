"""statsmodels. Arguments: n, replications, and the fixed design's file if there is one."""

import sys

import numpy as np
from statsmodels.regression.linear_model import OLS
from statsmodels.stats.diagnostic import het_breuschpagan, het_white, linear_reset
from statsmodels.stats.stattools import jarque_bera

n, replications = map(int, sys.argv[1:3])
fixed = np.c_[np.ones(n), np.loadtxt(sys.argv[3], delimiter=",", skiprows=1)] if len(sys.argv) > 3 else None
rng, rejections = np.random.default_rng(1), np.zeros(4)
for _ in range(replications):
    x = fixed
    if x is None:
        x = np.column_stack([np.ones(n), rng.random(n), rng.standard_normal(n), rng.standard_normal(n) ** 2])
    results = OLS(x.sum(axis=1) + rng.standard_normal(n), x).fit()
    u = results.resid
    reset = linear_reset(results, power=3, use_f=True).pvalue
    rejections += np.array([reset, het_white(u, x)[1], het_breuschpagan(u, x)[1], jarque_bera(u)[1]]) <= 0.05
print("rates", *rejections / replications)
