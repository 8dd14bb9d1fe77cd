"""`sim list`."""

import argparse
import inspect
from pathlib import Path

from sim.cli.explanations import explanation
from sim.cli.terminal import print_table, say, screen_width
from sim.data.yaml_files import read_yaml
from sim.dgp.distributions import DISTRIBUTIONS
from sim.dgp.functions import FUNCTIONS, SAMPLE_FUNCTIONS
from sim.dgp.groups import BY_GROUP
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.joint import JOINT_TESTS
from sim.errors import UserError
from sim.locations import CONFIGS, DATA_STRUCTURES
from sim.report.tables import ReportTable


def _described(title: str, folder: Path, pattern: str) -> ReportTable:
    paths = sorted(folder.glob(pattern))
    rows = [[p.relative_to(folder).with_suffix("").as_posix(), read_yaml(p)[0].get("description", "")] for p in paths]
    return ReportTable(title, ["name", "description"], rows, text_columns=2)


def _tests() -> ReportTable:
    rows = []
    for name, entry in CATALOGUE.items():
        options = f" [{', '.join(entry.options)}]" if entry.options else ""
        rows.append([name, entry.question, entry.title + options])
    rows += [
        [name, "several", f"Joint test of {' and '.join(own) or 'any tests'} [of]"] for name, own in JOINT_TESTS.items()
    ]
    note = "Options go under test_options. Specification tests also take draws, for a Monte Carlo p-value."
    note += " `sim list tests ID` explains one."
    return ReportTable("Tests (in a study: tests: [ID])", ["id", "question", "test [options]"], rows, note, 3)


def _functions() -> ReportTable:
    def call(name: str) -> str:
        parameters = list(inspect.signature(DISTRIBUTIONS[name]).parameters.values())[2:]
        return f"{name}({', '.join(p.name + ('' if p.default is p.empty else f'={p.default:g}') for p in parameters)})"

    rows = [
        ["variables", "i (the row, from 1), n, pi"],
        ["functions", ", ".join(FUNCTIONS)],
        ["of a whole sample", ", ".join(SAMPLE_FUNCTIONS)],
        ["of groups", ", ".join(["per(g, expression)", *(f"{name}(x, by=g)" for name in BY_GROUP)])],
        ["of a block", "sum"],
        *(["distribution", call(name)] for name in DISTRIBUTIONS),
    ]
    return ReportTable("In expressions", ["kind", "names"], rows, text_columns=2)


def execute(arguments: argparse.Namespace) -> None:
    if arguments.name:
        if arguments.what != "tests":
            raise UserError("Only a test can be explained. Write: sim list tests ID")
        say(explanation(arguments.name, min(screen_width(), 100)))
        return
    use = "in a study: defaults: [/NAME@scenarios.my_name]"
    lists = {
        "studies": _described("Studies (sim run study=NAME)", CONFIGS / "study", "*.yaml"),
        "structures": _described(f"Data structures ({use})", DATA_STRUCTURES, "*/*.yaml"),
        "tests": _tests(),
        "functions": _functions(),
    }
    for name in [arguments.what] if arguments.what else lists:
        print_table(lists[name])
