"""Reads the config keys `tests` and `test_options` into the tests that a study applies."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from sim import limits, validation
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.diagnostics.plumbing.joint import JOINT_TESTS, MEMBERS, JointTest
from sim.diagnostics.plumbing.protocol import StudyTest
from sim.errors import UserError, unknown
from sim.study.cell_tests import GridTest, configure_for_grid, with_columns_found, with_terms_found
from sim.study.cells import Cell
from sim.study.own_code.user_test import UserTest


def _read_test(name: str, options: dict[str, Any], folders: Sequence[Path], grid: Collection[str]) -> StudyTest:
    """The test that a study calls `name`: a user's function, a joint test or a built-in test, as its options say."""
    if "_target_" in options:
        return UserTest(name, options, folders)
    where = f"test_options.{name}"
    test = validation.text(options.pop("use", name), f"{where}.use")
    if test not in JOINT_TESTS:
        return configure_for_grid(test, options, name, grid)
    if others := options.keys() - {"of"}:
        raise UserError(f"{where}: a joint test takes only 'of'. Set {others.pop()} on its members.")
    return JointTest(name, MEMBERS.checked("of", options.get("of", JOINT_TESTS[test]), where))


def with_members(tests: Sequence[StudyTest], names: Sequence[str]) -> list[StudyTest]:
    """The tests called `names`, followed by any other tests that are members of a joint test among them."""
    by_name = {test.name: test for test in tests}
    members = [member for name in names for member in by_name[name].members]
    return [by_name[name] for name in dict.fromkeys([*names, *members])]


def in_cell(test: StudyTest, cell: Cell) -> StudyTest:
    """The test as it is applied in one cell, with its grid-dependent options, model terms and columns resolved."""
    if isinstance(test, GridTest | UserTest):
        test = test.at(cell.record)
    if not isinstance(test, ConfiguredTest):
        return test
    return with_columns_found(with_terms_found(test, cell.record, cell.scenario), cell)


def read_tests(config: dict[str, Any], folders: Sequence[Path], grid: Collection[str]) -> list[StudyTest]:
    """The checked tests that a study's config lists, followed by any unlisted members of its joint tests.

    `folders` are searched for the user's modules, and `grid` names the grid parameters of all the scenarios.
    """
    if any(isinstance(entry, dict) for entry in validation.as_list(config.get("tests"))):
        raise UserError("tests lists names alone. Put options under test_options, as in {reset: {powers: [2]}}.")
    names = validation.distinct(config.get("tests"), "tests", validation.text, limits.TESTS)
    entries = validation.mapping(config.get("test_options"), "test_options")
    options = {name: validation.mapping(entry, f"test_options.{name}") for name, entry in entries.items()}
    known = [*CATALOGUE, *JOINT_TESTS, *(name for name in options if options[name].keys() & {"use", "_target_"})]
    for where, listed in [("tests", names), ("test_options", list(options))]:
        for name in listed:
            if name not in known and not (where == "tests" and name in options):
                error = unknown("test", name, known, where)
                if where == "test_options" and name in names:
                    error.args = (f"{error} A test of your own needs 'use: TEST' or '_target_: module.function'.",)
                raise error
    tests = {name: _read_test(name, dict(options.get(name, {})), folders, grid) for name in names}
    # The members of a joint test are stored too: size correction needs their statistics.
    for joint in list(tests.values()):
        for member in joint.members:
            if member not in known:
                raise unknown("test", member, known, f"test_options.{joint.name}.of")
            if member not in tests:
                tests[member] = _read_test(member, dict(options.get(member, {})), folders, grid)
            if tests[member].members:
                raise UserError(f"test_options.{joint.name}.of: {member} is itself a joint test. List its members.")
    return list(tests.values())
