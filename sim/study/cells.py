"""A study's cells: each scenario at each point of its grid and each sample size, with its baseline."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from sim import limits, validation
from sim.dgp.blocks import expand_blocks
from sim.dgp.panel import FilePanel
from sim.dgp.scenario import BUILT_IN_VARIABLES, Scenario
from sim.errors import UserError, unknown
from sim.results.manifest import CellRecord, Parameter
from sim.study.scenario_config import ScenarioConfig

# Regressors that are not fitted, such as a cluster's id, may exceed the limit on regressors by this many.
_SPARE_VARIABLES = 100


@dataclass(frozen=True)
class Cell:
    """One scenario at one grid point and sample size, with its blocks of regressors expanded."""

    record: CellRecord
    scenario: Scenario
    variables: Collection[str]  # the variables that a test's options may name


def _sample_sizes(config: ScenarioConfig) -> list[int]:
    """A scenario's sample sizes: those stated, or else the complete rows of its data file less the burn-in."""
    where, scenario = f"scenarios.{config.name}", config.template
    if isinstance(scenario.panel, FilePanel):
        return config.sample_sizes or [len(scenario.panel.whole.without_burn_in)]
    sizes = config.sample_sizes or ([config.rows - scenario.burn_in] if config.rows else None)
    if sizes is None:
        raise UserError(f"{where} has no sample size. Add a line such as 'sample_sizes: [25, 100]'.")
    burn_in = f" after a burn-in of {scenario.burn_in}" if scenario.burn_in else ""
    if config.rows and scenario.design == "fixed" and max(sizes) + scenario.burn_in > config.rows and not config.repeat:
        raise UserError(
            f"{where}: n = {max(sizes)}{burn_in}, but its data file has {config.rows} complete rows. "
            "Lower n, set 'repeat: true' to cycle through them, or 'design: random' to draw them with replacement."
        )
    return sizes


def _cell(config: ScenarioConfig, point: dict[str, Parameter], unexpanded: Scenario, n: int) -> Cell:
    """Build the cell of a scenario at one grid point and sample size, and check its numbers of rows and regressors."""
    where, scenario = f"scenarios.{config.name}", expand_blocks(unexpanded, n)
    k = scenario.first_slope + len(scenario.model)
    if k == 0:
        raise UserError(f"{where} fits nothing. Give it a model or a constant.")
    if max(len(scenario.model), len(scenario.regressors) - _SPARE_VARIABLES) > limits.REGRESSORS:
        raise UserError(f"{where} has more than {limits.REGRESSORS} regressors, which is the limit.")
    if n < k + 2:
        raise UserError(f"{where}: n = {n} is too small for {k} coefficients. Use n = {k + 2} or more.")
    rows = max(n, scenario.population if scenario.design == "population" else 0)
    if scenario.panel:
        rows += scenario.burn_in * scenario.panel.units(n, scenario.burn_in)
    if rows * max(k, len(scenario.regressors)) > limits.VALUES_IN_X:
        raise UserError(f"{where}: rows times regressors is over the limit of {limits.VALUES_IN_X:,}. Lower either.")
    if unexpanded.blocks:
        _check_members(scenario, [*config.variables, *BUILT_IN_VARIABLES, "y"], CellRecord(config.name, point, n))
    variables = [*dict.fromkeys([*config.variables, *scenario.regressors])] if unexpanded.blocks else config.variables
    return Cell(CellRecord(config.name, point, n), scenario, variables)


def _check_members(scenario: Scenario, other_variables: Sequence[str], cell: CellRecord) -> None:
    """Refuse a mention of a block's member, such as z5, that this cell lacks or has not yet defined."""
    known = set(other_variables) - scenario.regressors.keys()
    for name, expression in [*scenario.regressors.items(), *(("", part) for part in scenario.expressions)]:
        for variable in expression.variables:
            if variable not in known:
                raise UserError(f"{expression.where}: in {cell} there is no {variable} yet. Check its block's count.")
        known.add(name)


def build_cells(configs: Sequence[ScenarioConfig]) -> list[Cell]:
    """All the cells of a study's scenarios. A cell that has a baseline records that cell's position in the list."""
    sizes = {config.name: _sample_sizes(config) for config in configs}
    if (count := sum(config.points * len(sizes[config.name]) for config in configs)) > limits.CELLS:
        raise UserError(f"This study has {count:,} cells; the limit is {limits.CELLS:,}. Thin the grids, or split it.")
    cells = [
        _cell(config, point, scenario, n)
        for config in configs
        for point, scenario in config.expand()
        for n in sizes[config.name]
    ]
    by_name = {config.name: config for config in configs}
    positions = {cell.record.identity: position for position, cell in enumerate(cells)}
    for position, cell in enumerate(cells):
        if baseline := _baseline(cell.record, by_name):
            if baseline.identity not in positions:
                raise UserError(
                    f"scenarios.{cell.record.scenario}.baseline: there is no cell {baseline}. "
                    "Add that sample size or grid value to the baseline."
                )
            cells[position] = replace(cell, record=replace(cell.record, baseline=positions[baseline.identity]))
    return cells


def cell_and_baseline(configs: dict[str, ScenarioConfig], record: CellRecord) -> list[Cell]:
    """The cell that `record` describes, whether or not the study lists it, followed by its baseline if it has one."""
    cells = []
    for wanted in filter(None, [record, _baseline(record, configs)]):
        config = configs[wanted.scenario]
        cells.append(_cell(config, wanted.parameters, config.at(wanted.parameters), wanted.n))
    return cells


def _baseline(record: CellRecord, configs: dict[str, ScenarioConfig]) -> CellRecord | None:
    """The record of a cell's baseline, or None if its scenario states none.

    The baseline has the same n, and the same value of each grid parameter that the `baseline` key leaves out.
    """
    where, stated = f"scenarios.{record.scenario}.baseline", configs[record.scenario].baseline
    if stated is None and "null" in configs:
        stated = "null"  # YAML reads the bare name of such a scenario as no value
    if stated in (None, {}):
        return None
    stated = validation.mapping(stated, where) if isinstance(stated, dict) else {"scenario": stated}
    name = validation.text(stated.pop("scenario", record.scenario), where)
    if name not in configs:
        raise unknown("scenario", name, configs, where)
    grid = configs[name].grid
    for parameter, value in stated.items():
        if parameter not in grid:
            raise unknown("grid parameter", parameter, grid, where)
        validation.text(value, f"{where}.{parameter}")
    values = {key: options[0] for key, options in grid.items() if len(options) == 1} | record.parameters | stated
    if unset := [parameter for parameter in grid if parameter not in values]:
        first = unset[0]
        raise UserError(f"{where} needs a value of {first}. Write {{scenario: {name}, {first}: {grid[first][0]}}}.")
    return CellRecord(name, {parameter: values[parameter] for parameter in grid}, record.n)
