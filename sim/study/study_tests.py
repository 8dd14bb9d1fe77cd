"""Reads the config keys `tests` and `test_options` into the tests that a study applies."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from sim import limits, validation
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.common_options import COMMON_OPTIONS
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.diagnostics.plumbing.joint import JOINT_TESTS, MEMBERS, JointTest
from sim.diagnostics.plumbing.procedures import PROCEDURES, Choice, Combination
from sim.diagnostics.plumbing.protocol import StudyTest
from sim.errors import UserError, unknown
from sim.study.cell_regressions import regression_in
from sim.study.cell_tests import (
    GridTest,
    as_expressions,
    configure_for_grid,
    value_in,
    with_columns_found,
    with_terms_found,
)
from sim.study.cells import Cell
from sim.study.own_code.user_test import UserTest

_DEEPEST = 50


class _TestReader:
    """Reads tests by name from a study's `options`, each once, with all that they are made from."""

    def __init__(self, options: dict[str, dict[str, Any]], folders: Sequence[Path], grid: Collection[str]) -> None:
        self.options, self.folders, self.grid = options, folders, grid
        defined = (name for name in options if options[name].keys() & {"use", "_target_"})
        self.known = [*CATALOGUE, *JOINT_TESTS, *PROCEDURES, *defined]
        self.tests: dict[str, StudyTest] = {}
        self._being_read: list[str] = []

    def read(self, name: str) -> StudyTest:
        """The test that the study calls `name`. Tests that are made from one another in a circle raise `UserError`."""
        if name in self._being_read:
            circle = " needs ".join([*self._being_read[self._being_read.index(name) :], name])
            raise UserError(f"test_options.{name}: these procedures form a circle, as {circle}. Break it.")
        if len(self._being_read) > _DEEPEST:
            raise UserError(
                f"test_options.{name}: procedures nest over {_DEEPEST} deep. List several in one any or all."
            )
        if name not in self.tests:
            self._being_read.append(name)
            self.tests[name] = self._test(name, dict(self.options.get(name, {})))
            self._being_read.pop()
        return self.tests[name]

    def _part(self, name: str, where: str) -> StudyTest:
        if name not in self.known:
            raise unknown("test", name, self.known, where)
        return self.read(name)

    def _test(self, name: str, options: dict[str, Any]) -> StudyTest:
        if "_target_" in options:
            return UserTest(name, options, self.folders, self.grid)
        where = f"test_options.{name}"
        test = validation.text(options.pop("use", name), f"{where}.use")
        if test in PROCEDURES:
            return self._procedure(name, test, options)
        if test not in JOINT_TESTS:
            if test not in CATALOGUE and test != name:
                raise unknown("test", test, [*CATALOGUE, *JOINT_TESTS, *PROCEDURES], f"{where}.use")
            return configure_for_grid(test, options, name, self.grid)
        if others := options.keys() - {"of"}:
            raise UserError(f"{where}: a joint test takes only 'of'. Set {others.pop()} on its members.")
        names = MEMBERS.checked("of", options.get("of", JOINT_TESTS[test]), where)
        members = tuple(self._part(member, f"{where}.of") for member in names)
        for member in (member for member in members if member.members):
            raise UserError(f"{where}.of: {member.name} is itself a joint test. List its members.")
        return JointTest(name, members)

    def _procedure(self, name: str, rule: str, options: dict[str, Any]) -> StudyTest:
        where, rules = f"test_options.{name}", PROCEDURES[rule][1]
        for option in (option for option in options if option not in rules):
            if option in (*COMMON_OPTIONS, "draws"):
                raise UserError(f"{where}: {option} does not apply to a procedure. Set it on its members.")
            raise unknown("option", option, rules, where)

        def part(option: str, member: str) -> StudyTest:
            test = self._part(member, f"{where}.{option}")
            if test.at_warp_speed:
                raise UserError(f"{where}.{option}: {member} has no p-value at warp speed. Give it a number of draws.")
            return test

        if rule != "choose":
            return Combination(
                name, rule, tuple(part("of", m) for m in rules["of"].checked("of", options.get("of"), where))
            )
        names = {option: rules[option].checked(option, options.get(option), where) for option in ("if", "then", "else")}
        if not (names["then"] or names["else"]):
            raise UserError(f"{where} has no test to choose. Add 'then: TEST', 'else: TEST' or both.")
        then, otherwise = (part(option, names[option]) if names[option] else None for option in ("then", "else"))
        at = options.get("at", 0.05)
        varying = as_expressions("at", at, rules["at"], self.grid, where)
        at = at if len(varying) == 1 else rules["at"].checked("at", at, where)
        return Choice(name, part("if", names["if"]), at, then, otherwise, varying)


def with_members(tests: Sequence[StudyTest], names: Sequence[str]) -> list[StudyTest]:
    """The tests called `names`, followed by any other tests that are members of a joint test among them."""
    by_name = {test.name: test for test in tests}
    members = [member for name in names for member in by_name[name].members]
    return [by_name[name] for name in dict.fromkeys([*names, *members])]


def in_cell(test: StudyTest, cell: Cell) -> StudyTest:
    """The test as it is applied in one cell, with its grid-dependent options, model terms and columns resolved."""
    if isinstance(test, GridTest | UserTest):
        test = test.at(cell.record)
    if isinstance(test, Choice) and test.varying:
        at = PROCEDURES["choose"][1]["at"].checked(
            "at", value_in(cell.record, test.varying[0]), f"test_options.{test.name}"
        )
        return replace(test, at=at)
    if not isinstance(test, ConfiguredTest):
        return test
    return with_columns_found(with_terms_found(test, cell.record, regression_in(test, cell)), cell)


def read_tests(config: dict[str, Any], folders: Sequence[Path], grid: Collection[str]) -> list[StudyTest]:
    """The checked tests that a study's config lists, followed by any unlisted members of its joint tests.

    `folders` are searched for the user's modules, and `grid` names the grid parameters of all the scenarios.
    """
    if any(isinstance(entry, dict) for entry in validation.as_list(config.get("tests"))):
        raise UserError("tests lists names alone. Put options under test_options, as in {reset: {powers: [2]}}.")
    names = validation.distinct(config.get("tests"), "tests", validation.text, limits.TESTS)
    entries = validation.mapping(config.get("test_options"), "test_options")
    options = {name: validation.mapping(entry, f"test_options.{name}") for name, entry in entries.items()}
    reader = _TestReader(options, folders, grid)
    known = reader.known
    for where, listed in [("tests", names), ("test_options", list(options))]:
        for name in listed:
            if name not in known and not (where == "tests" and name in options):
                error = unknown("test", name, known, where)
                if where == "test_options" and name in names:
                    error.args = (f"{error} A test of your own needs 'use: TEST' or '_target_: module.function'.",)
                raise error
    tests = [reader.read(name) for name in names]
    # The members of a joint test are stored too: size correction needs their statistics.
    return [reader.tests[name] for name in dict.fromkeys([*names, *(m for test in tests for m in test.members)])]
