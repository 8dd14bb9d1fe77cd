"""`sim.replay`: one replication's data and statistics, made again from its keys."""

import html
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from sim import limits, validation
from sim.engine.identity import new_manifest
from sim.engine.job import Job
from sim.engine.verification import same_to_rounding
from sim.errors import UserError, unknown
from sim.results.compatibility import incompatibility
from sim.results.corrections import corrected_tests
from sim.results.load import read_config
from sim.results.manifest import Manifest, read_manifest
from sim.results.parts import part_holding
from sim.study.own_code.user_test import UserTest
from sim.study.study import read_study


@dataclass(frozen=True, eq=False)
class Replay:
    """`data` has y, the model's regressors, and any clusters or variables that a test is given.

    `tests` has each test's values, beside the stored ones.
    """

    keys: dict[str, Any]
    data: pd.DataFrame
    tests: pd.DataFrame

    def _repr_html_(self) -> str:
        tables = (frame.to_html(max_rows=30, index=False, na_rep="") for frame in (self.tests, self.data))
        return f"<p>{html.escape(str(self.keys))}</p>{''.join(tables)}"


def _same(stored: Any, given: Any) -> bool:
    try:
        return float(stored) == float(given)
    except (TypeError, ValueError):
        return str(stored) == str(given)


def _find_cell(manifest: Manifest, keys: Mapping[str, Any]) -> int:
    found = dict(enumerate(cell.keys for cell in manifest.cells))
    valid = ["scenario", *manifest.grid, "n"]
    for key, given in keys.items():
        if key not in valid:
            raise unknown("key", key, [*valid, "replication", "test"])
        options = dict.fromkeys(str(own[key]) for own in found.values() if key in own)
        found = {position: own for position, own in found.items() if _same(own.get(key), given)}
        if not found:
            raise UserError(
                f"No cell has {key}={given}. Here {key} can be: {', '.join(list(options)[:20]) or 'nothing'}."
            )
    for key in valid:
        if len(options := dict.fromkeys(str(own.get(key)) for own in found.values())) > 1:
            raise UserError(f"Several cells match. Add {key}=..., one of: {', '.join(list(options)[:20])}.")
    return next(iter(found))


def _stored(folder: Path, manifest: Manifest, cell: int, replication: int) -> np.ndarray:
    part = part_holding(folder, manifest, cell, replication)
    if part is None:
        warnings.warn(f"Replication {replication} is not among the stored ones, which count from 0.", stacklevel=3)
        return np.full((2, len(manifest.tests)), np.nan)
    span, draws = part
    return np.array([draws.statistic, draws.p_value])[:, replication - span.start]


def _differing(tests: pd.DataFrame) -> list[str]:
    now, stored = tests[["statistic", "p_value"]].to_numpy(), tests[["stored_statistic", "stored_p_value"]].to_numpy()
    if np.isnan(stored).all():
        return []
    return tests.loc[~same_to_rounding(now, stored).all(axis=1), "test"].tolist()


def replay(path: str | os.PathLike[str], /, **keys: Any) -> Replay:
    """Make one replication again, as in `sim.replay("results/mine", scenario="a", n=25, replication=7)`.

    Keys with only one value may be left out; `test` shows one test alone. This runs any code that the
    results' config names with `_target_`.
    """
    folder = Path(path).expanduser()
    manifest = read_manifest(folder)
    if "replication" not in keys:
        raise UserError("Say which replication, as in replication=0.")
    text, test = str(keys.pop("replication")), keys.pop("test", None)
    replication = validation.whole(int(text) if text.isdecimal() else text, "replication", 0, limits.REPLICATIONS)
    names = [record.name for record in manifest.tests]
    if test not in (None, *names):
        raise unknown("test", test, names)
    cell, study = _find_cell(manifest, keys), read_study(read_config(folder), [folder.resolve()])
    current = new_manifest(study)
    if current.cells != manifest.cells or [record.name for record in current.tests] != names:
        raise UserError(f"The config in {folder} no longer describes its results. Undo the edit to it.")
    if change := incompatibility(manifest, current):
        warnings.warn(f"{folder} {change}. The replay may differ from what is stored.", stacklevel=2)
    job = Job(study.cells[cell], study.tests, study.seed, manifest.grid)
    with threadpool_limits(1):
        draws, (_, fit) = job.draws(replication, replication + 1), next(job.fits(replication, replication + 1))
    scenario = study.cells[cell].scenario
    columns = ["y", *(term.text for term in scenario.model)]
    data = pd.DataFrame(np.vstack([fit.y, fit.design.slopes[0]]).T, columns=columns)
    asked_for = {
        name
        for test in job.cell_tests
        if test.options.get("cluster") or isinstance(test, UserTest)
        for name in test.variables
    }
    for name, values in fit.design.variables.items():
        if name not in data and name in asked_for:
            data[name] = values[0]
    stored = _stored(folder, manifest, cell, replication)
    tests = pd.DataFrame({"test": names, "statistic": draws.statistic[0], "p_value": draws.p_value[0]}).assign(
        stored_statistic=stored[0],
        stored_p_value=stored[1],
        reason=[draws.reasons[code] if code >= 0 else None for code in draws.reason[0]],
    )
    tests = tests.assign(**{name: values[0] for name, values in draws.extras.items()})
    differing = _differing(tests)
    if differing and not change:
        message = f"This code does not give the stored values of {', '.join(differing)}."
        if corrected_tests(manifest).keys() >= set(differing):
            message += " They have been corrected since. Run the study again to compute them anew."
        warnings.warn(message, stacklevel=2)
    tests = tests if test is None else tests[tests["test"] == test]
    return Replay(manifest.cells[cell].keys | {"replication": replication}, data, tests)
