"""What a lagged response and warp speed add to a replication: drawing and one test at n = 100, without Parquet."""

import time

from sim.compiled.memory import prime_allocator
from sim.engine.job import Job
from sim.study.study import read_study

REPLICATIONS, ROUNDS = 4096, 15
PLAIN = {"regressors": {"x": "normal()", "z": "normal()"}, "mean": "1 + x + 0.5 * z"}
LAGGED = {"regressors": {"x": "normal()"}, "mean": "1 + x + 0.5 * lag(y)", "model": ["x", "lag(y)"]}
T_TEST = {"use": "t_test", "term": "x", "se": "hc1"}
# Each test, and the options that put it at warp speed.
WARP = [({"use": "reset"}, {}), ({"use": "white"}, {}), (T_TEST, {"bootstrap": "wild"})]


def job(scenario: dict, test: dict) -> Job:
    config = {"name": "timed", "seed": 1, "replications": REPLICATIONS, "alphas": [0.05], "sample_sizes": [100]}
    study = read_study(config | {"tests": ["own"], "test_options": {"own": test}, "scenarios": {"own": scenario}}, [])
    return Job(study.cells[0], study.tests, 1, {})


def seconds(timed: Job) -> float:
    started = time.process_time()
    timed.draws(0, REPLICATIONS)
    return time.process_time() - started


def ratio(varied: Job, plain: Job) -> str:
    first, second = map(min, zip(*((seconds(varied), seconds(plain)) for _ in range(ROUNDS)), strict=True))
    return f"{first / second:.1f}x"


if __name__ == "__main__":
    prime_allocator()
    print(f"  lag(y) against a random regressor: {ratio(job(LAGGED, {'use': 'reset'}), job(PLAIN, {'use': 'reset'}))}")
    for design in ("random", "fixed"):
        scenario = PLAIN | {"design": design}
        ratios = [ratio(job(scenario, test | more | {"draws": "warp"}), job(scenario, test)) for test, more in WARP]
        print(f"  Warp speed on a {design} design, for reset, white and the wild bootstrap: {', '.join(ratios)}")
