"""Which specification tests `sim check` applies, and with what options."""

from collections.abc import Iterable, Sequence
from typing import Any

from sim.checking.model.regression import AFTER_SPLIT, Regression
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.configured import ConfiguredTest, configure
from sim.diagnostics.plumbing.declaration import SPECIFICATION
from sim.errors import UserError, unknown
from sim.regression.fit import Fit

AVAILABLE = [name for name, entry in CATALOGUE.items() if entry.question in SPECIFICATION]
DEFAULT = [name for name in AVAILABLE if CATALOGUE[name].in_battery]


def chosen_names(given: Sequence[str] | str | None) -> list[str]:
    """The distinct test ids that the option `tests` asks for. An unknown id, or an empty list, raises `UserError`."""
    if given is None:
        return DEFAULT
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if names == ["all"]:
        return [name for name in AVAILABLE if CATALOGUE[name].valid]
    if not names:
        raise UserError("No test is chosen. Name some that `sim list tests` shows.")
    for name in names:
        if name not in AVAILABLE:
            raise unknown("test", name, AVAILABLE)
    return list(dict.fromkeys(names))


def with_options(name: str, regression: Regression, **overrides: Any) -> ConfiguredTest:
    """Configure the named test with those of the user's options that it takes, and then with `overrides`."""
    settings, split = regression.settings, regression.sample.structure.split
    options: dict[str, Any] = {"powers": settings.powers, "order_by": regression.sample.order_by}
    if settings.lags:
        options["lags"] = settings.lags
    if split and "split" in CATALOGUE[name].options:
        options |= {"order_by": AFTER_SPLIT, "split": int((~split.after).sum())}
    return configure(name, {key: value for key, value in options.items() if key in CATALOGUE[name].options} | overrides)


def battery(regression: Regression) -> list[ConfiguredTest]:
    """The specification tests that the user chose, configured for this regression and grouped by question."""
    tests = [with_options(name, regression) for name in chosen_names(regression.settings.tests)]
    return sorted(tests, key=lambda test: SPECIFICATION.index(test.entry.question))


def variant(test: ConfiguredTest, regression: Regression) -> str:
    """A test's title and options in words, as the report shows them."""
    split = regression.sample.structure.split
    if split and "split" in test.options:
        return f"{test.title}; the second part is {split.words}"
    return (test.with_lagged_response() if regression.lagged else test).variant


def depends_on_order(test: ConfiguredTest) -> bool:
    return "order_by" in test.options


def reason_to_skip(test: ConfiguredTest, fit: Fit) -> str | None:
    """The reason to skip a test that is too costly for a model of this size, or None if it can be run."""
    cost = test.entry.cost
    return None if cost is None or cost.allows(fit.n, fit.k) else f"skipped: {cost}"
