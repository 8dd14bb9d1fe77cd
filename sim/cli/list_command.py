"""`sim list`."""

import argparse
import inspect
from pathlib import Path

from sim.cli.terminal import print_table, say
from sim.data.yaml_files import read_yaml
from sim.locations import CONFIGS, DATA_STRUCTURES


def _described(folder: Path, pattern: str) -> list[list[str]]:
    paths = sorted(folder.glob(pattern))
    return [[p.relative_to(folder).with_suffix("").as_posix(), read_yaml(p)[0].get("description", "")] for p in paths]


def _studies() -> None:
    say("Studies (sim run study=NAME)")
    print_table(["name", "description"], _described(CONFIGS / "study", "*.yaml"), left=2)


def _structures() -> None:
    say("Data structures (in a study: defaults: [/NAME@scenarios.my_name])")
    print_table(["name", "description"], _described(DATA_STRUCTURES, "*/*.yaml"), left=2)


def _tests() -> None:
    from sim.diagnostics.catalogue import CATALOGUE
    from sim.diagnostics.joint import JOINT_TESTS

    say("Tests (in a study: tests: [ID], with options under test_options)")
    rows = [[name, entry.title, entry.question, ", ".join(entry.defaults)] for name, entry in CATALOGUE.items()]
    rows += [
        [name, f"Joint test of {' and '.join(own) or 'any tests'}", "several", "of"]
        for name, own in JOINT_TESTS.items()
    ]
    print_table(["id", "test", "question", "options"], rows, left=4)


def _functions() -> None:
    from sim.dgp.distributions import DISTRIBUTIONS
    from sim.dgp.functions import FUNCTIONS, SAMPLE_FUNCTIONS

    def call(name: str) -> str:
        parameters = list(inspect.signature(DISTRIBUTIONS[name]).parameters.values())[2:]
        return f"{name}({', '.join(p.name + ('' if p.default is p.empty else f'={p.default:g}') for p in parameters)})"

    say("In expressions")
    rows = [
        ["variables", "i (the row, from 1), n, pi"],
        ["functions", ", ".join(FUNCTIONS)],
        ["of a whole sample", ", ".join(SAMPLE_FUNCTIONS)],
        ["distributions", "\n".join(map(call, DISTRIBUTIONS))],
    ]
    print_table(["kind", "names"], rows, left=2)


def execute(arguments: argparse.Namespace) -> None:
    lists = {"studies": _studies, "structures": _structures, "tests": _tests, "functions": _functions}
    for name in [arguments.what] if arguments.what else lists:
        lists[name]()
        say()
