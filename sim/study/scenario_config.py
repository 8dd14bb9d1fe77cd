"""Reads one entry of a study's `scenarios` into a checked `ScenarioConfig`."""

import itertools
import math
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sim import limits, validation
from sim.dgp.blocks import MEMBER_NUMBER
from sim.dgp.expression import Expression, parse
from sim.dgp.panel import PANEL_VARIABLES, FilePanel
from sim.dgp.scenario import BUILT_IN_VARIABLES, Scenario
from sim.errors import UserError, unknown
from sim.factors import factors_in
from sim.results.manifest import Parameter
from sim.study.column_uses import Uses
from sim.study.data_source import DataFile
from sim.study.grid_config import DRAW, Case, check_name, read_grid
from sim.study.own_code.user_generator import UserGenerator
from sim.study.panel_config import absorbed, balanced_panel, panel_columns
from sim.study.scenario_checks import (
    check_dynamics,
    notes_on_formula_as_regressor,
    refuse_redrawn_parameters,
    refuse_row_order_in_population,
    refuse_unused_parameters,
)

KEYS = (
    "description",
    "regressors",
    "mean",
    "error",
    "model",
    "constant",
    "transform",
    "r2",
    "sort_by",
    "burn_in",
    "panel",
    "absorb",
    "design",
    "design_draws",
    "population",
    "data",
    "repeat",
    "generator",
    "sample_sizes",
    "grid",
    "cases",
    "baseline",
)
DESIGNS = ("random", "fixed", "population")


@dataclass
class ScenarioConfig:
    """A scenario as a study states it: a `template` whose expressions may use the parameters of its `grid`."""

    name: str
    template: Scenario
    grid: dict[str, list[Parameter]]
    sample_sizes: list[int] | None
    baseline: Any
    variables: list[str] = field(default_factory=list)  # the variables that a test's options may name
    generator: UserGenerator | None = None
    rows: int | None = None  # the complete rows in the data file
    repeat: bool = False
    notes: list[str] = field(default_factory=list)
    cases: list[Case] = field(default_factory=lambda: [{}])  # in which some of the grid's parameters vary together

    @property
    def _crossed(self) -> dict[str, list[Parameter]]:
        return {name: values for name, values in self.grid.items() if name not in self.cases[0]}

    @property
    def points(self) -> int:
        """The number of points in the scenario's grid, which is 1 if it has no grid."""
        return len(self.cases) * math.prod(map(len, self._crossed.values()))

    def expand(self) -> Iterator[tuple[dict[str, Parameter], Scenario]]:
        """Each point of the grid, with the scenario at that point."""
        for case, values in itertools.product(self.cases, itertools.product(*self._crossed.values())):
            point = case | dict(zip(self._crossed, values, strict=True))
            yield point, self.at(point)

    @property
    def outlines(self) -> list[Scenario]:
        """The scenario in every form that its expressions take, for checks that ignore the values of numbers.

        That is the template alone, unless the grid holds expressions; then it is the scenario at each grid point.
        """
        if any(isinstance(value, str) for values in self.grid.values() for value in values):
            return [scenario for _, scenario in itertools.islice(self.expand(), limits.CELLS)]
        return [self.template]

    def at(self, point: dict[str, Parameter]) -> Scenario:
        """The scenario at one point of the grid, with the parameters' values filled in."""
        source = self.generator.source(point) if self.generator else self.template.source
        return replace(self.template.given(point), source=source, design_draw=int(point.get(DRAW, 1)))


def read_sample_sizes(value: Any, where: str) -> list[int] | None:
    """The distinct sample sizes listed under the config key `where`, or None if the key is not set."""
    if value is None:
        return None
    return validation.distinct(value, where, lambda n, key: validation.whole(n, key, 1, limits.ROWS), limits.CELLS)


def _regressors(entries: Any, where: str) -> tuple[dict[str, Expression], dict[str, Expression]]:
    """The expression of each regressor or block of regressors, and the expression for each block's count."""
    regressors, blocks = {}, {}
    for name, source in validation.mapping(entries, where).items():
        check_name(name, where, [*BUILT_IN_VARIABLES, "y"])
        if isinstance(source, dict):
            block = validation.mapping(source, f"{where}.{name}", ["count", "each"])
            if len(block) < 2:
                raise UserError(f"{where}.{name}: write a block of regressors as {{count: 5, each: normal()}}.")
            blocks[name] = parse(block["count"], f"{where}.{name}.count")
            regressors[name] = parse(block["each"], f"{where}.{name}.each")
        else:
            regressors[name] = parse(source, f"{where}.{name}")
    return regressors, blocks


def _is_member(name: str, blocks: Iterable[str]) -> bool:
    """Whether `name` is a block's name followed by a member's number, as z3 is for the block z."""
    return any(re.fullmatch(rf"{re.escape(block)}[1-9][0-9]*", name) for block in blocks)


def _refuse_names_of_members(config: ScenarioConfig) -> None:
    """Refuse a variable, parameter or block whose name clashes with a block's member, such as z3, or its index j."""
    blocks = config.template.blocks
    for name in [*config.variables, *config.grid, *blocks]:
        if blocks and (name == MEMBER_NUMBER or _is_member(name, blocks)):
            raise UserError(
                f"scenarios.{config.name}: the name '{name}' is taken, as a block's members are numbered by j and "
                "named by adding that number. Choose another."
            )


def _template(config: dict[str, Any], grid: Collection[str], where: str) -> Scenario:
    """The `Scenario` that a scenario's keys describe, before grid parameters, data or a generator are filled in."""

    def optional(key: str) -> Expression | None:
        return parse(config[key], f"{where}.{key}") if key in config else None

    regressors, blocks = _regressors(config.get("regressors"), f"{where}.regressors")
    if "model" not in config and not regressors:
        raise UserError(f"{where} has no model. List the fitted regressors, as in 'model: [x1, x2]'.")
    model = config.get("model", list(regressors))
    if isinstance(model, str) and "~" in model:
        terms = ", ".join(term.strip() for term in model.partition("~")[2].split("+"))
        raise UserError(f"{where}.model is a list of regressors, not a formula. Write [{terms}].")
    model = model if isinstance(model, list) else [model]
    if max(len(model), len(regressors)) > limits.REGRESSORS:
        raise UserError(f"{where} has more than {limits.REGRESSORS} regressors, which is the limit.")
    design = config.get("design", "fixed" if config.keys() & {"data", "design_draws"} else "random")
    if design not in DESIGNS:
        raise unknown("design", design, DESIGNS, where)
    for key, needed in [("population", "population"), ("design_draws", "fixed")]:
        if key in config and design != needed:
            raise UserError(f"{where}.{key} needs 'design: {needed}'. Set that, or set {key} to null.")
    return Scenario(
        regressors=regressors,
        blocks=blocks,
        mean=optional("mean") or parse(0, f"{where}.mean"),
        error=optional("error") or parse("normal()", f"{where}.error"),
        model=tuple(parse(term, f"{where}.model") for term in model),
        constant=validation.flag(config.get("constant", True), f"{where}.constant"),
        design=design,
        population=validation.whole(config.get("population", 150_000), f"{where}.population", 2, limits.VALUES_IN_X),
        sort_by=optional("sort_by"),
        burn_in=validation.whole(config.get("burn_in", 0), f"{where}.burn_in", 0, limits.BURN_IN),
        panel=balanced_panel(config, grid, where),
        absorb=absorbed(config, where),
        r2=optional("r2"),
        transform=optional("transform"),
    )


def _undefined_variables(config: ScenarioConfig, generated: Sequence[str]) -> dict[str, tuple[str, list[str]]]:
    """Each variable that a scenario uses but does not define, with its config key and the names defined there."""
    undefined: dict[str, tuple[str, list[str]]] = {}
    scenario, known = config.template, [*BUILT_IN_VARIABLES, *config.grid, *generated]
    if scenario.blocks:
        known.append(MEMBER_NUMBER)

    def collect(expression: Expression, names: list[str]) -> None:
        for name in expression.variables:
            if name not in names and not _is_member(name, scenario.blocks):
                undefined.setdefault(name, (expression.where, list(names)))
            for value in config.grid.get(name, []):
                if isinstance(value, str):
                    where = f"scenarios.{config.name}.grid.{name}"
                    collect(parse(value, where), [other for other in names if other not in config.grid])
                    if set(parse(value, where).variables) & set(config.grid):
                        raise UserError(f"{where}: a grid value cannot use a grid parameter.")

    for name, expression in scenario.regressors.items():
        collect(expression, known)
        known.append(name)
    for expression in [scenario.mean, scenario.error, *scenario.model, *filter(None, [scenario.sort_by])]:
        collect(expression, known)
    if scenario.transform:
        collect(scenario.transform, [*known, "y"])
    for count in scenario.blocks.values():
        for name in count.variables:
            if name not in (*config.grid, "n"):
                raise unknown("grid parameter", name, [*config.grid, "n"], count.where)
    if scenario.r2:
        for name in scenario.r2.variables:
            if name not in config.grid:
                raise unknown("grid parameter", name, config.grid, scenario.r2.where)
    return undefined


def _with_generator_defaults(config: dict[str, Any], generated: Sequence[str], where: str) -> dict[str, Any]:
    """A scenario's keys with a generator's defaults: its y is the response, and its other variables are fitted."""
    if "data" in config:
        raise UserError(f"{where} has both data and a generator. Keep one.")
    for name in generated:
        check_name(name, f"{where}.generator", BUILT_IN_VARIABLES)
    regressors = validation.mapping(config.get("regressors"), f"{where}.regressors")
    response = {"mean": "y", "error": 0} if "y" in generated else {}
    return {"model": [name for name in dict.fromkeys([*generated, *regressors]) if name != "y"], **response, **config}


def read_scenario(
    name: str,
    entry: Any,
    study_sizes: list[int] | None,
    folders: Sequence[Path],
    by_tests: Uses,
    followed: Collection[str],
) -> ScenarioConfig:
    """Read and check the entry `name` of a study's `scenarios`.

    `study_sizes` are the default sample sizes, and `folders` are searched for data files and generators. `by_tests`
    says how the tests use variables, and `followed` names the grid parameters that their options use.
    """
    where = f"scenarios.{name}"
    if isinstance(entry, dict) and "_target_" in entry:
        raise UserError(f"{where}: write a function of your own as 'generator: {{_target_: module.function}}'.")
    config = validation.mapping(entry, where, KEYS)
    (grid, cases), generator, generated = read_grid(config, where), None, []
    sizes = read_sample_sizes(config.get("sample_sizes"), f"{where}.sample_sizes") or study_sizes
    if "generator" in config:
        generator = UserGenerator(config["generator"], f"{where}.generator", folders, list(grid))
        generated = generator.variables({key: values[0] for key, values in grid.items()}, min(sizes or [50]))
        config = _with_generator_defaults(config, generated, where)
    template, columns_of_panel = _template(config, grid, where), panel_columns(config, where)
    data = DataFile(config["data"], f"{where}.data", folders) if "data" in config else None
    # A file's own column called unit or period keeps its name.
    of_panel = [key for key in PANEL_VARIABLES if "panel" in config and not (data and key in data.table.names)]
    for key in (key for key in of_panel if key in (*template.regressors, *grid, *generated)):
        raise UserError(f"{where}: the panel defines '{key}'. Remove your own, or rename it, as to {key}_1.")
    variables = ["i", *of_panel, *generated, *(key for key in template.regressors if key not in template.blocks)]
    scenario = ScenarioConfig(name, template, grid, sizes, entry.get("baseline", {}), variables, generator, cases=cases)
    scenario.repeat = validation.flag(config.get("repeat", False), f"{where}.repeat")
    if scenario.repeat and not ("data" in config and template.design == "fixed"):
        raise UserError(
            f"{where}.repeat cycles through the rows of a data file, on a fixed design. Add one, or remove it."
        )
    undefined = _undefined_variables(scenario, [*of_panel, *generated])
    if "y" in generated or (data and "y" in undefined and data.table.find("y") is not None):
        scenario.template = replace(template, y_is_response=False)
    elif "y" in undefined and undefined["y"][0].rpartition(".")[2] not in template.regressors:
        del undefined["y"]
    if data:
        _attach_data(scenario, data, undefined, by_tests, columns_of_panel)
    elif undefined:
        variable, (place, known) = next(iter(undefined.items()))
        if variable in template.regressors:
            raise UserError(f"{place}: '{variable}' is not defined yet. Regressors are evaluated in order.")
        raise unknown("variable", variable, known, place)
    used = template.mentioned | {DRAW, *followed, *(generator.grid_parameters if generator else ())}
    refuse_unused_parameters(name, grid, used)
    _refuse_names_of_members(scenario)
    refuse_redrawn_parameters(name, grid, template)
    outlines = scenario.outlines
    refuse_row_order_in_population(name, outlines)
    scenario.notes += check_dynamics(name, outlines)
    if isinstance(config.get("model"), str):
        scenario.notes += notes_on_formula_as_regressor(template.model[0])
    return scenario


def _attach_data(
    scenario: ScenarioConfig,
    data: DataFile,
    undefined: dict[str, tuple[str, list[str]]],
    by_tests: Uses,
    panel: tuple[str, str] | None,
) -> None:
    """Make the data file the source of the variables that a scenario leaves undefined or that its tests name."""
    for variable, (place, known) in undefined.items():
        if data.table.find(variable) is None:
            raise unknown("variable", variable, [*known, *filter(None, data.table.names)], place)
    for_tests = [
        name
        for name in (*by_tests.names, *factors_in(scenario.template.absorb))
        if name not in (*scenario.variables, *scenario.grid) and data.table.find(name) is not None
    ]
    columns = {*undefined, *for_tests}
    template, uses = scenario.template, by_tests.with_scenarios(scenario.outlines)
    resampled = template.design != "fixed"
    taken = {*scenario.variables, *scenario.grid, *template.blocks, *columns, *BUILT_IN_VARIABLES, "y"}
    analysed = sorted(name for name in (by_tests.analysed or Uses()).names - taken if data.table.find(name) is not None)
    source, scenario.rows, rows = data.source(
        columns, analysed, uses, resampled=resampled, panel=panel, burn_in=template.burn_in
    )
    scenario.template = replace(
        template, source=source, panel=FilePanel(rows, f"scenarios.{scenario.name}") if rows else None
    )
    scenario.variables += [*sorted(columns), *analysed]
    scenario.notes = [f"{data.table.source}: {note}" for note in data.table.notes]
    if panel and resampled:
        scenario.notes.append(f"Scenario {scenario.name} keeps the panel's rows, and redraws only its own regressors.")
    for name in (name for name in (*scenario.template.regressors, *scenario.grid) if name in data.table.names):
        if name not in columns:
            scenario.notes.append(
                f"In scenario {scenario.name}, {name} is its own, not the column of {data.table.source}."
            )
    for hidden in sorted(scenario.template.mentioned.intersection(BUILT_IN_VARIABLES, data.table.names)):
        raise UserError(f"{data.table.source} has a column '{hidden}', which is also a built-in variable. Rename it.")
