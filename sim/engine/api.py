"""`sim.run`, which runs a study from Python, and the handling of arguments that it shares with `sim.solve`."""

import inspect
import os
import traceback
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from itertools import takewhile
from pathlib import Path
from typing import Any, Literal

from sim.engine.observer import Observer
from sim.engine.progress import Progress
from sim.engine.runner import run_request
from sim.errors import UserError
from sim.results.load import Results
from sim.study.hydra.compose import Request
from sim.study.hydra.overrides import as_override_value
from sim.validation import plain


class _FromStudy:
    """The default of a keyword that overrides a study's key. None cannot serve, since it sets the key to null."""

    def __repr__(self) -> str:
        return "<from the study>"


FROM_STUDY: Any = _FromStudy()
Engine = Literal["local", "dask"]


class WarningProgress(Progress):
    """A progress display that gives notices as Python warnings, which a program can catch or filter."""

    def notice(self, message: str) -> None:
        frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
        inside = takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith(("sim.", "contextlib")), frames)
        warnings.warn(message, stacklevel=len(list(inside)) + 1)  # so that it points at the user's own line


def request_of(
    study: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Sequence[str],
    config_dir: str | os.PathLike[str] | None,
    values: Mapping[str, Any],
) -> Request:
    """The `Request` for a study given as a name, a path or a dict. `values` become overrides, after `overrides`."""
    changes = [overrides] if isinstance(overrides, str) else list(overrides)
    for key, value in values.items():
        if value is FROM_STUDY:
            continue
        if isinstance(value, Mapping):
            changes.append(f"++{key}={as_override_value(value)}")
        elif key == "engine" and isinstance(value, str):  # a Hydra config group, whose options are not quoted
            changes.append(f"{key}={value}")
        else:
            changes.append(f"{key}={as_override_value(value)}")
    if not isinstance(study, str | os.PathLike | Mapping):
        raise UserError("The study must be a bundled study's name, the path of a YAML file, or a dict.")
    folders = [] if config_dir is None else [Path(config_dir)]
    if isinstance(study, Mapping):
        return Request(plain(study), changes, folders)
    if Path(study).suffix.lower() in (".yaml", ".yml") or not isinstance(study, str):
        return Request(Path(study).expanduser(), changes, folders)
    return Request(None, [f"study={study.removeprefix('study=')}", *changes], folders)


def run(
    study: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Sequence[str] = (),
    *,
    replications: int = FROM_STUDY,
    seed: int = FROM_STUDY,
    sample_sizes: Sequence[int] | int | None = FROM_STUDY,
    tests: Sequence[str] | str = FROM_STUDY,
    alphas: Sequence[float] | float = FROM_STUDY,
    select: Sequence[str] | str | None = FROM_STUDY,
    target_mcse: float | None = FROM_STUDY,
    out: str | os.PathLike[str] | None = FROM_STUDY,
    workers: int | None = FROM_STUDY,
    engine: Engine | Mapping[str, Any] = FROM_STUDY,
    config_dir: str | os.PathLike[str] | None = None,
    quiet: bool = False,
    **values: Any,
) -> Results:
    """Run a simulation study, or carry on with what its folder already holds, and return its results.

    Each keyword from `replications` to `engine` overrides the study's key of that name. One that is left out keeps the
    study's value, whereas None sets the key to null. Bad input raises `sim.UserError`. Failed replications, and
    anything else worth knowing, give warnings.

    Parameters
    ----------
    study : str, path or dict
        The name of a bundled study (see `sim list studies`), the path of a YAML file, or a dict with the same content.
    overrides : list of str
        Hydra overrides, which can reach nested keys: `["scenarios.structure_1.error=t(3)"]`. Keywords apply after them.
    replications : int
        The number of samples drawn in each cell: one scenario, at one point of its grid and one sample size. It is
        10,000 if the study sets none.
    seed : int
        The seed of every random draw, from 0. It is 1 if the study sets none.
    sample_sizes : list of int
        The values of n, for each scenario that does not set its own.
    tests : list of str
        Ids from `sim list tests`, or names that the study defines in `test_options`.
    alphas : list of float
        The nominal levels at which rejections are counted. They are `[0.05]` if the study sets none.
    select : list of str or None
        The only scenarios to run, besides their baselines. None runs them all.
    target_mcse : float or None
        Stop each cell once the Monte Carlo standard error of each rejection rate is this small, or else at
        `replications`. None runs every replication.
    out : str, path or None
        The results folder. None means `results/<name>`, with a hash added if overrides change the experiment.
    workers : int or None
        The number of worker processes, which changes no result. None uses all cores, unless the study takes under
        a second.
    engine : {"local", "dask"} or dict
        Whether the work is done by processes on this machine, or on a Dask cluster. A dict gives the engine's
        settings, as in `{"backend": "dask", "address": "tcp://scheduler:8786"}`.
    config_dir : str or path, optional
        A further folder in which to look for configs, data files and modules.
    quiet : bool
        Silence the run's warnings, and the progress that otherwise shows on a terminal or in a notebook.
    **values
        Overrides of any other top-level key, such as `name`, `test_options` or `scenarios`. A dict is merged into
        the study's.

    Returns
    -------
    Results
        The rejection rates and all else that the results folder holds.

    Examples
    --------
    A treatment is given to 3 of 10 clusters, and has no effect where `beta` is 0. A 5% t test that ignores the clusters
    (`hc1`) finds one a third of the time, while one that allows for them (`cr2`) holds its level.

    >>> import sim
    >>> results = sim.run("few_clusters", tests=["hc1", "cr2"], sample_sizes=[200], replications=1000, workers=1)
    >>> results.summary.query("beta == 0")[["test", "rejection_rate", "mcse"]].round(3)
      test  rejection_rate   mcse
    0  hc1           0.351  0.015
    1  cr2           0.051  0.007

    So the raw power of `hc1` flatters it. Size-corrected power is the fair comparison.

    >>> results.summary.query("beta == 0.5")[["test", "rejection_rate", "size_corrected_rate"]].round(3)
      test  rejection_rate  size_corrected_rate
    2  hc1           0.677                0.258
    3  cr2           0.178                0.178
    """
    named: dict[str, Any] = {"replications": replications, "seed": seed, "sample_sizes": sample_sizes, "tests": tests}
    named |= {"alphas": alphas, "select": select, "target_mcse": target_mcse}
    named |= {"out": out, "workers": workers, "engine": engine}
    request = request_of(study, overrides, config_dir, named | values)
    with nullcontext(Observer()) if quiet else WarningProgress() as observer:
        results = run_request(request, observer)
    if failed := int(results.failures["failed"].sum()):
        observer.notice(f"A test was undefined {failed:,} times. The results' `failures` table says where and why.")
    return results
