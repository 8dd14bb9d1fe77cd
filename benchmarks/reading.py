"""Reading 4 columns of a file with 2,000, against pandas with usecols."""

import sys
from pathlib import Path

import numpy as np
import polars
from measure import ROUNDS, run

_TIMED = "import time; {imports}; start = time.perf_counter(); {work}; print(time.perf_counter() - start)"
_OURS = {
    "imports": "import sys; from sim.sample.inputs import ReadOptions, Roles, from_formula",
    "work": "from_formula(sys.argv[1], 'v1 ~ v500 + v900 + v1999', Roles(), ReadOptions())",
}
_PANDAS = {
    "imports": "import sys, pandas",
    "work": "pandas.read_csv(sys.argv[1], usecols=['v1', 'v500', 'v900', 'v1999'])",
}


def write_wide_file(path: str, decimals: str) -> None:
    values = np.random.default_rng(0).normal(size=(10_000, 2000))
    polars.DataFrame(values, schema=[f"v{j}" for j in range(2000)]).write_csv(path, float_precision=int(decimals))


def wide_files(folder: Path) -> None:
    print("\nFour columns of a CSV file with 10,000 rows and 2,000 columns, by the clock")
    path = folder / "wide.csv"
    for decimals in (4, 15):
        run([sys.executable, __file__, path, decimals])  # elsewhere, as a child inherits this process's peak memory
        programs = [[sys.executable, "-c", _TIMED.format(**side), path] for side in (_OURS, _PANDAS)]
        rounds = [[run(program) for program in programs] for _ in range(ROUNDS)]
        ours, theirs = (min(float(pair[side].output) for pair in rounds) for side in (0, 1))
        print(
            f"  {path.stat().st_size / 1e6:.0f} MB: {ours:.2f} s, {ours / theirs:.1f}x pandas' time, "
            f"in {rounds[-1][0].megabytes:.0f} MB"
        )


if __name__ == "__main__":
    write_wide_file(*sys.argv[1:])
