"""`sim.solve`."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import pandas as pd

from sim.engine.api import Warner, request_of
from sim.engine.observer import Observer
from sim.solving.solver import solve_request


def solve(
    study: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Sequence[str] = (),
    *,
    over: str = "n",
    power: float = 0.8,
    between: Sequence[float],
    config_dir: str | os.PathLike[str] | None = None,
    quiet: bool = False,
    **values: Any,
) -> pd.DataFrame:
    """Find the n, or the value of the grid parameter `over`, at which each test reaches `power`.

        sim.solve("study.yaml", over="gamma", power=0.8, between=(0, 3))

    The study, overrides and keywords are as in `sim.run`. There is a row for each remaining cell, test and level, with
    `value`, its 95% Monte Carlo interval from `low` to `high`, and a `reason` where there is no solution. Power is
    size-corrected where there is a baseline. Nothing is written to disk.
    """
    request = request_of(study, overrides, config_dir, values)
    with nullcontext(Observer()) if quiet else Warner() as observer:
        return solve_request(request, str(over), power, between, observer)
