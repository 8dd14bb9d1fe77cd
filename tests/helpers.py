from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import sim
from sim.data.files import read_table
from sim.data.options import ReadOptions
from sim.diagnostics.plumbing.configured import configure
from sim.locations import DATA_STRUCTURES
from sim.regression.design import Design
from sim.regression.fit import Fit

REPOSITORY = Path(__file__).parent.parent
FILES = REPOSITORY / "tests" / "files"
WAGES = DATA_STRUCTURES / "lecture_notes" / "wages.csv"


def make_fit(y, x, *, constant=True, **more):
    """`y` is (n,) or (replications, n); `x` is (n, k) or (replications, n, k), without the constant."""
    x = np.asarray(x, dtype=float)
    x = (x[None] if x.ndim == 2 else x).transpose(0, 2, 1)
    variables = {f"x{j + 1}": x[:, j] for j in range(x.shape[1])}
    more = {name: np.atleast_2d(values).astype(float) for name, values in more.items()}
    terms = ["constant", *variables] if constant else list(variables)
    if constant:
        x = np.concatenate([np.ones((len(x), 1, x.shape[2])), x], axis=1)
    return Fit(
        Design(np.ascontiguousarray(x), constant=constant, variables=variables | more, terms=terms), np.atleast_2d(y)
    )


def apply(test, fit, **options):
    return configure(test, options).apply(fit, np.random.default_rng)


def degrees(test, fit, **options):
    null = configure(test, options).outcome(fit)[0].null
    return [int(np.ravel(df)[0]) for df in null.df] if null else []


def wages_fit():
    data = pd.read_csv(WAGES).dropna()
    return make_fit(data["wage"], data[["educ", "IQ", "sibs", "brthord"]])


def quick_check(*arguments, **options):
    return sim.check(*arguments, tests=["durbin_watson"], draws=19, **options)


def last_estimate(result):
    return result.coefficients["estimate"].iloc[-1]


def read(content, name="d.csv", **options):
    Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_table(Path(name), ReadOptions.given(**options))


def study(scenario=None, **changes):
    """A small study, with `scenario` merged into its one scenario."""
    linear = {"regressors": {"x1": "uniform(0, 2)", "x2": "normal()"}, "mean": "1 + x1 + x2"}
    base = {"name": "small", "replications": 300, "sample_sizes": [25], "tests": ["reset", "im_ct"]}
    return base | {"scenarios": {"linear": linear | (scenario or {})}} | changes


def write_study(config, path="study.yaml"):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    Path(path).write_text(yaml.safe_dump(config, sort_keys=False))
    return Path(path)


def stored(folder):
    return pd.read_parquet(Path(folder) / "replications")


def assert_same_results(first, second):
    for name in ("replications", "summary.parquet", "failures.parquet"):
        frames = (pd.read_parquet(Path(folder) / name) for folder in (first, second))
        pd.testing.assert_frame_equal(*frames, check_exact=True)


def assert_rate(rate, expected, count):
    """Within four binomial standard errors."""
    assert abs(rate - expected) <= 4 * np.sqrt(expected * (1 - expected) / count) + 1e-9
