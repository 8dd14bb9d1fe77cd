"""`sim.solve`, which finds the sample size or the effect at which a test reaches a given power."""

import os
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from typing import Any

import pandas as pd

from sim.engine.api import FROM_STUDY, Engine, WarningProgress, request_of
from sim.engine.observer import Observer
from sim.solving.solver import solve_request


def solve(
    study: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Sequence[str] = (),
    *,
    over: str = "n",
    power: float = 0.8,
    between: Sequence[float],
    replications: int = FROM_STUDY,
    seed: int = FROM_STUDY,
    sample_sizes: Sequence[int] | int | None = FROM_STUDY,
    tests: Sequence[str] | str = FROM_STUDY,
    alphas: Sequence[float] | float = FROM_STUDY,
    select: Sequence[str] | str | None = FROM_STUDY,
    workers: int | None = FROM_STUDY,
    engine: Engine | Mapping[str, Any] = FROM_STUDY,
    config_dir: str | os.PathLike[str] | None = None,
    quiet: bool = False,
    **values: Any,
) -> pd.DataFrame:
    """Find the sample size, or the value of a grid parameter, at which each test of a study reaches a given power.

    Power is size-corrected where the scenario has a baseline, and is otherwise the plain rejection rate. Each keyword
    from `replications` to `engine` overrides the study's key of that name, as in `sim.run`. Nothing is written to disk.

    Parameters
    ----------
    study : str, path or dict
        The name of a bundled study, the path of a YAML file, or a dict with the same content.
    overrides : list of str
        Hydra overrides, which can reach nested keys. Keywords apply after them.
    over : str
        What to solve for: `"n"`, or the name of a grid parameter. Scenarios that lack the parameter are left out.
    power : float
        The power to reach, between 0 and 1.
    between : pair of numbers
        The range to search, the smaller end first. For a two-sided test, start it at the null.
    replications : int
        The precision of the search, whose last step draws about seven times this many samples. Four times as many
        halve the interval.
    seed : int
        The seed of every random draw, from 0.
    sample_sizes : list of int
        The values of n at which to solve for a grid parameter. They are ignored when solving for n.
    tests : list of str
        Ids from `sim list tests`, or names that the study defines in `test_options`.
    alphas : list of float
        The nominal levels of the tests.
    select : list of str or None
        The only scenarios to solve, besides their baselines. None takes them all.
    workers : int or None
        The number of worker processes. None uses all cores, unless the work takes under a second.
    engine : {"local", "dask"} or dict
        Whether the work is done by processes on this machine, or on a Dask cluster. A dict gives the engine's settings.
    config_dir : str or path, optional
        A further folder in which to look for configs, data files and modules.
    quiet : bool
        Silence the search's warnings, and the progress that otherwise shows on a terminal or in a notebook.
    **values
        Overrides of any other top-level key, such as `test_options` or `scenarios`. A dict is merged into the study's.

    Returns
    -------
    DataFrame
        A row for each test, level and combination of the keys that are not solved for.

        - `scenario`, each grid parameter, `n`: The keys that are held fixed. The one named by `over` has no column.
        - `test`, `alpha`: The test's name, and its nominal level.
        - `value`: The solution; null if there is none. For n, it is the first whole number that is enough.
        - `low`, `high`: Its 95% Monte Carlo interval. Both equal `value` where the power is known exactly.
        - `reason`: Why there is no solution, such as a power that is never reached in the range; otherwise null.

    Examples
    --------
    How many rows does RESET need to detect this parabola four times in five?

    >>> import sim
    >>> curved = {"regressors": {"x": "uniform(0, 2)"}, "mean": "x + x**2", "error": "normal()"}
    >>> study = {"tests": ["reset"], "scenarios": {"curved": curved}}
    >>> sim.solve(study, power=0.8, between=(20, 500), replications=500, workers=1)[["test", "value", "low", "high"]]
        test  value    low   high
    0  reset  128.0  124.0  131.0
    """
    named: dict[str, Any] = {"replications": replications, "seed": seed, "sample_sizes": sample_sizes, "tests": tests}
    named |= {"alphas": alphas, "select": select, "workers": workers, "engine": engine}
    request = request_of(study, overrides, config_dir, named | values)
    with nullcontext(Observer()) if quiet else WarningProgress() as observer:
        return solve_request(request, str(over), power, between, observer)
