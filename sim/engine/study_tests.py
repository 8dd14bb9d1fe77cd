"""From `tests` and `test_options` to the tests that a study applies."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

from sim.diagnostics.catalogue import CATALOGUE
from sim.diagnostics.configured import Streams, Values, configure
from sim.engine import fields, limits
from sim.errors import unknown
from sim.regression.fit import Fit


class StudyTest(Protocol):
    @property
    def name(self) -> str: ...

    @property
    def title(self) -> str: ...

    @property
    def variant(self) -> str: ...

    @property
    def tail(self) -> str: ...

    @property
    def options(self) -> Mapping[str, Any]: ...

    @property
    def variables(self) -> Sequence[str]: ...

    def apply(self, fit: Fit, streams: Streams) -> Values: ...


def _read_test(name: str, options: dict[str, Any]) -> StudyTest:
    test = fields.text(options.pop("use", name), f"test_options.{name}.use")
    return configure(test, options, name=name)


def read_tests(config: dict[str, Any]) -> list[StudyTest]:
    names = fields.distinct(config.get("tests"), "tests", fields.text, limits.TESTS)
    entries = fields.mapping(config.get("test_options"), "test_options")
    options = {name: fields.mapping(entry, f"test_options.{name}") for name, entry in entries.items()}
    known = [*CATALOGUE, *(name for name, own in options.items() if own.keys() & {"use", "_target_"})]
    for where, listed in [("tests", names), ("test_options", list(options))]:
        for name in listed:
            if name not in known and not (where == "tests" and name in options):
                error = unknown("test", name, known, where)
                if where == "test_options" and name in names:
                    error.args = (f"{error} A test of your own needs 'use: TEST' or '_target_: module.function'.",)
                raise error
    return [_read_test(name, dict(options.get(name, {}))) for name in names]
