"""NumPy drawing the battery's random numbers, and nothing else. Arguments as for battery.py."""

import sys

import numpy as np

n, replications = map(int, sys.argv[1:3])
rng, block = np.random.Generator(np.random.SFC64(1)), np.empty((max(1, 32_768 // n), n))
for start in range(0, replications, len(block)):
    out = block[: replications - start]
    rng.standard_normal(out=out)
    if len(sys.argv) == 3:
        rng.random(out=out)
        rng.standard_normal(out=out)
        rng.standard_normal(out=out)
