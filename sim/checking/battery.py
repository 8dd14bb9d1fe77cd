"""Which tests `sim check` applies."""

from collections.abc import Iterable, Sequence
from typing import Any

from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.configured import ConfiguredTest, configure
from sim.diagnostics.plumbing.declaration import SPECIFICATION
from sim.errors import UserError, unknown
from sim.regression.fit import Fit

AVAILABLE = [name for name, entry in CATALOGUE.items() if entry.question in SPECIFICATION]
DEFAULT = [name for name in AVAILABLE if CATALOGUE[name].in_battery]


def _names(given: Sequence[str] | str | None) -> list[str]:
    if given is None:
        return DEFAULT
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if names == ["all"]:
        return [name for name in AVAILABLE if CATALOGUE[name].valid]
    if not names:
        raise UserError("No test is chosen. Name some that `sim list tests` shows.")
    return list(dict.fromkeys(names))


def battery(names: Sequence[str] | str | None, powers: Any, order_by: str | None) -> list[ConfiguredTest]:
    """The tests, grouped by question."""
    options, tests = {"powers": powers, "order_by": order_by}, []
    for name in _names(names):
        if name not in AVAILABLE:
            raise unknown("test", name, AVAILABLE)
        tests.append(configure(name, {key: own for key, own in options.items() if key in CATALOGUE[name].options}))
    return sorted(tests, key=lambda test: SPECIFICATION.index(test.entry.question))


def depends_on_order(test: ConfiguredTest) -> bool:
    return "order_by" in test.options


def reason_to_skip(test: ConfiguredTest, fit: Fit) -> str | None:
    cost = test.entry.cost
    return None if cost is None or cost.allows(fit.n, fit.k) else f"skipped: {cost}"
