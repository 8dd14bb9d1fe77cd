"""Reads a composed config into a `Study`, checking all of it before any work starts."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sim import limits, validation
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.diagnostics.plumbing.joint import JOINT_TESTS
from sim.diagnostics.plumbing.protocol import StudyTest, with_parts
from sim.errors import UserError, unknown
from sim.locations import CONFIGS
from sim.study.cell_tests import names_in_columns
from sim.study.cells import Cell, build_cells
from sim.study.checks_on_tests import (
    case_clash_notes,
    check_variables_exist,
    generated_response_notes,
    refuse_result_column_names,
    variable_uses,
)
from sim.study.machines import Cluster, read_cluster
from sim.study.own_code.user_code import Target
from sim.study.own_code.user_test import UserTest
from sim.study.scenario_config import ScenarioConfig, read_sample_sizes, read_scenario
from sim.study.study_tests import read_tests

# Of a study's keys, only EXPERIMENT_KEYS define what is simulated; the rest say where, how much and by what name.
EXPERIMENT_KEYS = ("seed", "sample_sizes", "alphas", "tests", "test_options", "scenarios", "select")
MACHINE_KEYS = ("out", "workers", "engine")
OTHER_KEYS = ("name", "description", "replications", "target_mcse", "figures", "labels", "search_path")


@dataclass(frozen=True)
class Study:
    """A checked simulation study: its tests, its scenarios expanded into cells, and the settings for running it."""

    name: str
    seed: int
    replications: int
    target_mcse: float | None
    alphas: list[float]
    tests: list[StudyTest]  # whose values are stored, as those of a procedure's unlisted parts are not
    scenarios: dict[str, ScenarioConfig]
    cells: list[Cell]
    out: Path | None
    workers: int | None
    cluster: Cluster | None
    folders: list[Path]  # searched for data files and the user's modules
    targets: list[Target]  # the user's own tests and generators
    notes: list[str]  # cautions to show before the run
    config: dict[str, Any]


def _selected_scenarios(config: dict[str, Any]) -> dict[str, Any]:
    """The config's entries for the scenarios that `select` names and their baselines, or for all if it is absent."""
    scenarios = validation.mapping(config.get("scenarios"), "scenarios")
    if not scenarios:
        raise UserError("The study has no scenarios. Define one under 'scenarios:'.")
    if "select" not in config:
        return scenarios
    names = validation.distinct(config["select"], "select", validation.text, limits.CELLS)
    for name in names:
        if name not in scenarios:
            raise unknown("scenario", name, scenarios, "select")
        setting = scenarios[name].get("baseline", {}) if isinstance(scenarios[name], dict) else {}
        baseline = setting.get("scenario", name) if isinstance(setting, dict) else setting
        baseline = "null" if baseline is None else str(baseline)
        if baseline in scenarios and baseline not in names:
            names.append(baseline)
    return {name: entry for name, entry in scenarios.items() if name in names}


def _grid_parameters(scenarios: dict[str, Any]) -> list[str]:
    """The distinct names of the grid parameters in the scenarios' config entries, which are not yet checked."""
    entries = [entry for entry in scenarios.values() if isinstance(entry, dict)]
    grids = (grid for entry in entries for grid in [*validation.as_list(entry.get("cases")), entry.get("grid")])
    return list(dict.fromkeys(str(name) for grid in grids if isinstance(grid, dict) for name in grid))


def _check_labels(config: dict[str, Any]) -> None:
    """Refuse a label that is no text, is for nothing in the study, or would make two things look the same."""
    labels, scenarios = (
        validation.mapping(config.get("labels"), "labels"),
        validation.mapping(config["scenarios"], "scenarios"),
    )
    tests = [*validation.mapping(config.get("test_options"), "test_options"), *CATALOGUE, *JOINT_TESTS]
    kinds = [list(dict.fromkeys(tests)), list(scenarios), [*_grid_parameters(scenarios), "n"]]
    for name, label in labels.items():
        if not any(name in names for names in kinds):
            raise unknown(
                "test, scenario or parameter", name, [name for names in kinds[::-1] for name in names], "labels"
            )
        validation.text(label, f"labels.{name}")
    run = [*map(str, validation.as_list(config.get("tests")))]
    for names in (run, *kinds[1:]):
        shown = [str(labels.get(name, name)) for name in dict.fromkeys(names)]
        for label in (label for label in map(str, labels.values()) if shown.count(label) > 1):
            raise UserError(f"labels: two things would be called '{label}'. Give each its own.")


def _read_workers(value: Any) -> int | None:
    """The number of worker processes that the config asks for, or None if it leaves that open (unset or -1)."""
    return None if value in (None, -1) else validation.whole(value, "workers", 1, limits.WORKERS)


def read_study(composed: dict[str, Any], folders: Sequence[Path]) -> Study:
    """Check a composed config and build its `Study`, raising `UserError` for any mistake.

    Data files and the user's modules are looked for in `search_path`, then `folders`, then the current folder.
    """
    config = validation.mapping(composed, "The study", [*EXPERIMENT_KEYS, *MACHINE_KEYS, *OTHER_KEYS])
    search_path = (
        validation.distinct(config["search_path"], "search_path", validation.text, 100)
        if "search_path" in config
        else []
    )
    home = folders[0] if folders else Path.cwd()
    folders = list(dict.fromkeys([*((home / folder).resolve() for folder in search_path), *folders, Path.cwd()]))
    figure_sets = [path.stem for path in (CONFIGS / "figures").glob("*.yaml")]
    if config.get("figures") not in (None, *figure_sets):
        raise unknown("set of figures", config["figures"], figure_sets, "figures")
    selected = _selected_scenarios(config)
    _check_labels(config)
    stored = read_tests(config, folders, _grid_parameters(selected))
    tests = with_parts(stored)
    refuse_result_column_names(tests, _grid_parameters(selected))
    followed = {name for test in tests for name in test.grid_parameters}
    followed.update(name for test in tests if isinstance(test, ConfiguredTest) for name in names_in_columns(test))
    uses = variable_uses(tests)
    followed.update((uses.analysed or uses).names)
    sizes = read_sample_sizes(config.get("sample_sizes"), "sample_sizes")
    scenarios = [read_scenario(name, entry, sizes, folders, uses, followed) for name, entry in selected.items()]
    targets = [test.target for test in tests if isinstance(test, UserTest)]
    targets += [scenario.generator.target for scenario in scenarios if scenario.generator]
    cells, by_name = build_cells(scenarios), {scenario.name: scenario for scenario in scenarios}
    for cell in cells:
        check_variables_exist(tests, cell, by_name[cell.record.scenario])
    return Study(
        name=validation.text(config.get("name"), "name"),
        seed=validation.whole(config.get("seed"), "seed", 0, limits.SEED),
        replications=validation.whole(config.get("replications"), "replications", 1, limits.REPLICATIONS),
        target_mcse=validation.probability(config["target_mcse"], "target_mcse") if "target_mcse" in config else None,
        alphas=validation.distinct(config.get("alphas"), "alphas", validation.probability, limits.ALPHAS),
        tests=stored,
        scenarios=by_name,
        cells=cells,
        out=Path(validation.text(config["out"], "out")).expanduser() if "out" in config else None,
        workers=_read_workers(config.get("workers")),
        cluster=read_cluster(config.get("engine")),
        folders=folders,
        targets=targets,
        notes=[
            *(note for scenario in scenarios for note in scenario.notes),
            *generated_response_notes(tests, scenarios),
            *case_clash_notes(scenarios),
            *(note for test in tests if isinstance(test, UserTest) for note in test.ambiguity_notes(scenarios)),
        ],
        config=config,
    )
