"""`sim.replay`: one replication's sample and statistics, made again from the study's seed."""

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
from sim.dgp.panel import PANEL_VARIABLES
from sim.engine.identity import new_manifest
from sim.engine.job import Job
from sim.engine.preparation import prepared_study
from sim.engine.verification import same_to_rounding
from sim.errors import UserError, unknown
from sim.factors import factors_in
from sim.results.compatibility import incompatibility
from sim.results.corrections import corrected_tests
from sim.results.load import read_config
from sim.results.manifest import Manifest, read_manifest
from sim.results.parts import part_holding


@dataclass(frozen=True, eq=False)
class Replay:
    """One replication of a study, as `sim.replay` makes it again: its sample, and each test's values on it.

    Attributes
    ----------
    keys : dict
        Which replication this is.

        - `scenario`, each grid parameter, `n`: Its cell.
        - `replication`: Its number in that cell, from 0.
    data : DataFrame
        The sample, with a row for each observation.

        - `y`: The response.
        - each term of the model: A regressor, named as in the scenario's `model`. The constant has no column.
        - each further variable: Clusters, absorbed factors, a panel's `unit` and `period`, what your own test is
          given, and each expression in a test's own regression.
    tests : DataFrame
        A row for each test.

        - `test`: The test's name.
        - `statistic`, `p_value`: Its values, as computed now.
        - `stored_statistic`, `stored_p_value`: Its values in the results folder. Null if this replication is not there.
        - `reason`: Why the test failed; otherwise null.
        - `estimate`, `se`, `test_df`: Only in a study with a `t_test`: the coefficient's estimate, its standard error,
          and the degrees of freedom of the t distribution.
        - `score`, `draw_score`: Only in a study with `draws: warp`: how extreme the sample is, and how extreme its one
          bootstrap draw is.
    """

    keys: dict[str, Any]
    data: pd.DataFrame
    tests: pd.DataFrame

    def _repr_html_(self) -> str:
        tables = (frame.to_html(max_rows=30, index=False, na_rep="") for frame in (self.tests, self.data))
        return f"<p>{html.escape(str(self.keys))}</p>{''.join(tables)}"


def _same_value(stored: Any, given: Any) -> bool:
    """Whether two values of a cell's key are equal: as numbers if both are numbers, and otherwise as text."""
    try:
        return float(stored) == float(given)
    except (TypeError, ValueError):
        return str(stored) == str(given)


def _find_cell(manifest: Manifest, keys: Mapping[str, Any]) -> int:
    """The position in the manifest of the one cell that `keys` pick out. None, or several, raise `UserError`."""
    found = dict(enumerate(cell.keys for cell in manifest.cells))
    valid = ["scenario", *manifest.grid, "n"]
    for key, given in keys.items():
        if key not in valid:
            raise unknown("key", key, [*valid, "replication", "test"])
        options = dict.fromkeys(str(cell[key]) for cell in found.values() if key in cell)
        found = {position: cell for position, cell in found.items() if _same_value(cell.get(key), given)}
        if not found:
            raise UserError(
                f"No cell has {key}={given}. Here {key} can be: {', '.join(list(options)[:20]) or 'nothing'}."
            )
    for key in valid:
        if len(options := dict.fromkeys(str(cell.get(key)) for cell in found.values())) > 1:
            raise UserError(f"Several cells match. Add {key}=..., one of: {', '.join(list(options)[:20])}.")
    return next(iter(found))


def _stored_values(folder: Path, manifest: Manifest, cell: int, replication: int) -> np.ndarray:
    """One replication's stored statistics and p-values, shaped (2, tests); NaN, with a warning, if it is not stored."""
    part = part_holding(folder, manifest, cell, replication)
    if part is None:
        warnings.warn(f"Replication {replication} is not among the stored ones, which count from 0.", stacklevel=3)
        return np.full((2, len(manifest.tests)), np.nan)
    span, draws = part
    return np.array([draws.statistic, draws.p_value])[:, replication - span.start]


def _differing_tests(tests: pd.DataFrame) -> list[str]:
    """The names of the tests whose replayed values differ from the stored ones by more than rounding."""
    now, stored = tests[["statistic", "p_value"]].to_numpy(), tests[["stored_statistic", "stored_p_value"]].to_numpy()
    if np.isnan(stored).all():
        return []
    return tests.loc[~same_to_rounding(now, stored).all(axis=1), "test"].tolist()


def replay(path: str | os.PathLike[str], /, **keys: Any) -> Replay:
    """Make one replication of a stored study again, to see its sample and each test's values.

    A warning says if they differ from the stored values. This runs any code that the results' config names with
    `_target_`, so replay only results that you trust.

    Parameters
    ----------
    path : str, path or Results
        The results folder.
    **keys
        Which replication to make. A key of the cell may be left out if it has only one value.

        - `replication`: The replication's number in its cell, from 0. It is required.
        - `scenario`, each grid parameter, `n`: The cell.
        - `test`: The name of the one test to show. By default all are shown.

    Returns
    -------
    Replay
        The sample, and each test's values beside the stored ones.

    Examples
    --------
    Look at the sample in which a true null was rejected most strongly. By chance, its treated clusters lie apart.

    >>> import sim
    >>> results = sim.run("few_clusters", tests=["hc1", "cr2"], sample_sizes=[200], replications=1000, workers=1)
    >>> worst = results.replications.query("beta == 0 and test == 'hc1'").nsmallest(1, "p_value")
    >>> again = sim.replay(results, beta=0, replication=worst["replication"].item())
    >>> again.data.groupby("treated")["y"].mean().round(1).to_dict()
    {0.0: 1.7, 1.0: -0.5}
    >>> again.tests[["test", "statistic", "stored_statistic"]].round(2)
      test  statistic  stored_statistic
    0  hc1      -8.33             -8.33
    1  cr2      -5.64             -5.64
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
    cell, study = _find_cell(manifest, keys), prepared_study(read_config(folder), [folder.resolve()])
    current = new_manifest(study)
    if current.cells != manifest.cells or [record.name for record in current.tests] != names:
        raise UserError(f"The config in {folder} no longer describes its results. Undo the edit to it.")
    if change := incompatibility(manifest, current):
        warnings.warn(f"{folder} {change}. The replay may differ from what is stored.", stacklevel=2)
    job = Job(study.cells[cell], study.tests, study.seed, manifest.grid)
    with threadpool_limits(1):
        draws, (_, batch) = job.draws(replication, replication + 1), next(job.batches(replication, replication + 1))
    scenario, fit = study.cells[cell].scenario, batch.fit
    columns = ["y", *(term.text for term in scenario.model)]
    data = pd.DataFrame(np.vstack([fit.y, fit.design.slopes[0]]).T, columns=columns)
    asked_for = {name for test in job.cell_tests for name in (*test.needs.groups, *test.needs.for_user_code)}
    asked_for.update(*(factors_in(absorber.names) for absorber in job.absorbers.values()))
    if rows := job.sampler.panel:
        index = rows.without_burn_in.variables
        data = data.assign(**{name: index[name][0] for name in PANEL_VARIABLES if name not in (*data, *asked_for)})
    for name, values in fit.design.variables.items():
        if name not in data and name in asked_for:
            data[name] = values[0]
    for expression in (part for regression in job.regressions.values() for part in regression.expressions):
        if expression.text not in data:
            data[expression.text] = batch.columns[expression.canonical][0]
    stored = _stored_values(folder, manifest, cell, replication)
    tests = pd.DataFrame({"test": names, "statistic": draws.statistic[0], "p_value": draws.p_value[0]}).assign(
        stored_statistic=stored[0],
        stored_p_value=stored[1],
        reason=[draws.reasons[code] if code >= 0 else None for code in draws.reason[0]],
    )
    tests = tests.assign(**{name: values[0] for name, values in draws.extras.items()})
    differing = _differing_tests(tests)
    if differing and not change:
        message = f"This code does not give the stored values of {', '.join(differing)}."
        if corrected_tests(manifest).keys() >= set(differing):
            message += " They have been corrected since. Run the study again to compute them anew."
        warnings.warn(message, stacklevel=2)
    tests = tests if test is None else tests[tests["test"] == test]
    return Replay(manifest.cells[cell].keys | {"replication": replication}, data, tests)
