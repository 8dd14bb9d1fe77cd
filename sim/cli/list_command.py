"""The `sim list` command, which lists the bundled studies and data structures, the tests and the functions."""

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
from sim.diagnostics.plumbing.procedures import PROCEDURES
from sim.errors import UserError
from sim.locations import CONFIGS, DATA_STRUCTURES
from sim.report.tables import ReportTable


def _config_table(title: str, folder: Path, pattern: str) -> ReportTable:
    """A table of the name and description of each YAML file in `folder` that matches `pattern`."""
    paths = sorted(folder.glob(pattern))
    rows = [[p.relative_to(folder).with_suffix("").as_posix(), read_yaml(p)[0].get("description", "")] for p in paths]
    return ReportTable(title, ["name", "description"], rows, text_columns=2)


def _test_table() -> ReportTable:
    """A table of the built-in and joint tests, with the question that each answers and its options."""
    rows = []
    for name, entry in CATALOGUE.items():
        options = f" [{', '.join(entry.options)}]" if entry.options else ""
        rows.append([name, entry.question, entry.title + options])
    for name, members in JOINT_TESTS.items():
        rows.append([name, "several", f"Joint test of {' and '.join(members) or 'any tests'} [of]"])
    for name, (rule, keys) in PROCEDURES.items():
        rows.append([name, "procedure", f"{rule.partition('. ')[0].replace('`', '')} [{', '.join(keys)}]"])
    note = "Options go under test_options. Specification tests also take draws, for a Monte Carlo p-value."
    note += " `sim list tests ID` explains one."
    return ReportTable("Tests (in a study: tests: [ID])", ["id", "question", "test [options]"], rows, note, 3)


def _function_table() -> ReportTable:
    """A table of the variables, functions and distributions that a scenario's expressions may use."""

    def signature(name: str) -> str:
        parameters = list(inspect.signature(DISTRIBUTIONS[name]).parameters.values())[2:]
        return f"{name}({', '.join(p.name + ('' if p.default is p.empty else f'={p.default:g}') for p in parameters)})"

    rows = [
        ["variables", "i (the row, from 1), n, pi; in a panel, unit and period"],
        ["functions", ", ".join(FUNCTIONS)],
        ["of a whole sample", ", ".join(SAMPLE_FUNCTIONS)],
        ["of groups", ", ".join(["per(g, expression)", *(f"{name}(x, by=g)" for name in BY_GROUP)])],
        ["of a block", "sum"],
        *(["distribution", signature(name)] for name in DISTRIBUTIONS),
    ]
    return ReportTable("In expressions", ["kind", "names"], rows, text_columns=2)


def execute(arguments: argparse.Namespace) -> None:
    """Run `sim list`: print one list or all of them, or explain one test."""
    if arguments.name:
        if arguments.what != "tests":
            raise UserError("Only a test can be explained. Write: sim list tests ID")
        say(explanation(arguments.name, min(screen_width(), 100)))
        return
    usage = "in a study: defaults: [/NAME@scenarios.my_name]"
    lists = {
        "studies": _config_table("Studies (sim run study=NAME)", CONFIGS / "study", "*.yaml"),
        "structures": _config_table(f"Data structures ({usage})", DATA_STRUCTURES, "*/*.yaml"),
        "tests": _test_table(),
        "functions": _function_table(),
    }
    for name in [arguments.what] if arguments.what else lists:
        print_table(lists[name])
