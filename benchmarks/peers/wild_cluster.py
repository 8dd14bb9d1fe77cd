"""The restricted wild cluster bootstrap of a t ratio, one replication at a time: in NumPy, or by wildboottest."""

import sys

import numpy as np

CLUSTERS, SIZE, DRAWS = 30, 30, 999
N = CLUSTERS * SIZE
IDS, STARTS = np.arange(N) // SIZE, np.arange(0, N, SIZE)
rng = np.random.Generator(np.random.SFC64(1))


def with_numpy(x: np.ndarray, y: np.ndarray) -> float:
    """The same fast algorithm as ours: a draw costs clusters times coefficients."""
    inverse = np.linalg.inv(x.T @ x)
    a = x @ inverse[1]
    beta = inverse @ (x.T @ y)
    restricted = y - x @ beta + a * (beta[1] / inverse[1, 1])
    own = np.add.reduceat(a * restricted, STARTS)
    refit = inverse @ np.add.reduceat(x * restricted[:, None], STARTS).T
    taken = np.add.reduceat(x * a[:, None], STARTS)
    bits = np.unpackbits(np.frombuffer(rng.bytes(CLUSTERS * (DRAWS + 1) // 8), np.uint8))
    v = 2.0 * bits.reshape(CLUSTERS, DRAWS + 1) - 1
    v[:, 0] = 1  # the sample itself
    scores = own[:, None] * v - taken @ (refit @ v)
    squares = (own @ v) ** 2 / np.einsum("gb,gb->b", scores, scores)
    return float(np.mean(squares >= squares[0]))


def with_wildboottest(x: np.ndarray, y: np.ndarray) -> float:
    from wildboottest.wildboottest import WildboottestCL

    test = WildboottestCL(X=x, Y=y, cluster=IDS, R=np.array([0.0, 1, 0]), B=DRAWS, seed=rng, parallel=False)
    test.get_scores(bootstrap_type="11", impose_null=True)
    test.get_weights(weights_type="rademacher")
    for step in (test.get_numer, test.get_denom, test.get_tboot, test.get_vcov, test.get_tstat):
        step()
    test.get_pvalue(pval_type="two-tailed")
    return float(test.pvalue)


p_value = with_numpy if sys.argv[1] == "numpy" else with_wildboottest
replications, rejections = int(sys.argv[2]), 0
for _ in range(replications):
    x = np.column_stack([np.ones(N), rng.standard_normal((N, 2))])
    y = 1 + x[:, 2] + rng.standard_normal(CLUSTERS)[IDS] + rng.standard_normal(N)
    rejections += p_value(x, y) <= 0.05
print("rates", rejections / replications)
