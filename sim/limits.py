"""Size limits, far above real use, past which a study or a regression is refused before it exhausts the machine."""

ROWS = 1_000_000
REGRESSORS = 500
VALUES_IN_X = 20_000_000  # rows times regressors, in a sample or a population
BURN_IN = 10_000
CELLS = 10_000
TESTS = 200
ALPHAS = 100
REPLICATIONS = 1_000_000_000
WORKERS = 4096
SEED = 2**63 - 1
FILE_BYTES = 500_000_000  # of a data file, unpacked
