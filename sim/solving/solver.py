"""Solving each cell, test and level of a study for a target power, and making the table of solutions."""

from collections.abc import Sequence
from dataclasses import asdict, replace
from typing import Any

import pandas as pd
from threadpoolctl import threadpool_limits

from sim import limits, validation
from sim.compiled.memory import prime_allocator
from sim.engine.identity import new_manifest
from sim.engine.observer import Observer, counted
from sim.engine.pool import WorkerPool
from sim.engine.preparation import prepared_study
from sim.errors import UserError, unknown
from sim.results.manifest import CellRecord
from sim.solving.power import PowerCurve
from sim.solving.search import Axis, RootSearch, Solution
from sim.study.hydra.compose import Request, compose
from sim.study.study import Study

_SOLUTION_COLUMNS = ("value", "low", "high", "reason")


def _checked_range(between: Any, over: str) -> tuple[float, float]:
    """The two ends of the range to search. They must rise, and for n be whole, or `UserError` is raised."""
    ends = [validation.number_if_spelt(end) for end in validation.as_list(validation.plain(between))]
    if len(ends) != 2 or not all(map(validation.is_number, ends)) or ends[0] >= ends[1]:
        raise UserError(f"between must be two numbers, the smaller first, such as 10,2000; not {between!r}.")
    if over == "n":
        ends = [validation.whole(end, "between", 1, limits.ROWS) for end in ends]
    return ends[0], ends[1]


def _study(request: Request, over: str, ends: Sequence[float]) -> Study:
    """Read the requested study. To solve for n, the range's ends replace its sample sizes and are checked as such."""
    config = compose(request)
    if over == "n":
        config["sample_sizes"] = list(ends)
        for scenario in validation.mapping(config.get("scenarios"), "scenarios").values():
            if isinstance(scenario, dict):
                scenario.pop("sample_sizes", None)
    return prepared_study(config, request.folders)


def _cells_to_solve(study: Study, over: str) -> dict[tuple[Any, ...], CellRecord]:
    """One of the study's cells for each combination of the keys other than `over`, indexed by those keys."""
    records = [cell.record for cell in study.cells]
    if not any(over in record.keys for record in records) or over in ("scenario", "draw"):
        names = dict.fromkeys(name for record in records for name in record.parameters if name != "draw")
        raise unknown("parameter to solve for", over, ["n", *names])
    return {
        tuple(item for item in record.keys.items() if item[0] != over): replace(record, baseline=None)
        for record in records
        if over in record.keys
    }


def _axis(study: Study, record: CellRecord, over: str, ends: Sequence[float]) -> Axis:
    """The axis to search for `over`. Its values are whole if it is n, or sets the size of a block of regressors."""
    config = study.scenarios[record.scenario]
    scenario, counts = config.at(record.parameters), config.template.blocks.values()
    if over == "n" and scenario.panel:
        step = scenario.panel.step(int(ends[0]), scenario.burn_in)
        if step is None:
            raise UserError(
                f"The units of scenario {record.scenario} differ in length. Run it at several sample_sizes."
            )
        return Axis(over, ends[0] // step, ends[1] // step, whole=True, step=step)
    if over == "n" or any(over in count.variables for count in counts):
        low, high = (validation.whole(end, "between", 0, limits.ROWS) for end in ends)
        return Axis(over, low, high, whole=True)
    return Axis(over, ends[0], ends[1], whole=False)


def _solved(curve: PowerCurve, axis: Axis, target: float, replications: int) -> Solution:
    """The value at which the curve reaches the target, searched for in the axis's steps."""
    found = RootSearch(
        lambda value, count: replace(curve(value * axis.step, count), value=value), axis, target, replications
    ).solve()
    return Solution(found.value * axis.step, found.low * axis.step, found.high * axis.step, found.reason)


def solve_request(request: Request, over: str, power: Any, between: Any, observer: Observer) -> pd.DataFrame:
    """Solve a study for the value of `over` that gives `power`, in a table with a row for each cell, test and level."""
    target, ends = validation.probability(validation.plain(power), "power"), _checked_range(between, over)
    study = _study(request, over, ends)
    cells, manifest = _cells_to_solve(study, over), new_manifest(study)
    for name in (name for name in manifest.grid if name in _SOLUTION_COLUMNS and name != over):
        raise UserError(f"The grid parameter {name} has the name of a column of solutions. Rename it: {name}_1.")
    for note in dict.fromkeys([*request.notes, *study.notes]):
        observer.notice(note)
    questions = [(keys, test.name, alpha) for keys in cells for test in study.tests for alpha in study.alphas]
    observer.started(f"{study.name}: solving for {over} in {counted(len(questions), 'case')}.")
    observer.planned(len(questions))
    prime_allocator()
    rows = []
    with threadpool_limits(1), WorkerPool(study, observer.notice) as pool:
        for keys, test, alpha in questions:
            curve = PowerCurve(study, manifest, pool, cells[keys], over, test, alpha)
            solution = _solved(curve, _axis(study, cells[keys], over, ends), target, study.replications)
            rows.append(dict(keys) | {"test": test, "alpha": alpha} | asdict(solution))
            observer.advanced(1)
    others = [key for key in ["scenario", *manifest.grid, "n"] if any(key in row for row in rows)]
    table = pd.DataFrame(rows, columns=[*others, "test", "alpha", *_SOLUTION_COLUMNS])
    return table.astype(dict.fromkeys(_SOLUTION_COLUMNS[:3], float))
