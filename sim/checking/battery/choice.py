"""Which specification tests `sim check` applies, and with what options."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sim.checking.battery.budget import is_over_budget
from sim.checking.model.regression import AFTER_SPLIT, Regression
from sim.diagnostics.heteroscedasticity import rows_before
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.configured import GIVEN_ORDER, ConfiguredTest, configure
from sim.diagnostics.plumbing.declaration import SPECIFICATION
from sim.errors import UserError, unknown

AVAILABLE = [name for name, entry in CATALOGUE.items() if entry.question in SPECIFICATION]
DEFAULT = [name for name in AVAILABLE if CATALOGUE[name].in_battery]
NEEDS_PERIODS = "it needs the panel's periods. Name their column with --order-by"
NEEDS_TIME = "it needs the rows' order in time. Give --order-by and, for a panel, --panel"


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
    if regression.panel_index:
        options["order_by"] = None  # the design carries the units and periods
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
    index, ordering = regression.panel_index, regression.sample.ordering
    if index and "split" in test.options and test.entry.in_panels:
        first = np.flatnonzero(index.dates.levels == math.floor(rows_before(test.options["split"], index.dates.count)))
        if when := regression.sample.when(int(first[0])):
            return f"{test.title}; the second part is from {when}"
    if regression.lagged:
        test = test.with_lagged_response()
    elif regression.sample.absorbed:  # no null is then computed exactly
        test = replace(test, entry=replace(test.entry, title=test.entry.title.removesuffix(", exact")))
    if index and ordering and ordering.name != "row":
        return test.variant.replace(GIVEN_ORDER, f"rows ordered by {ordering.name}")
    return test.variant


def depends_on_order(test: ConfiguredTest) -> bool:
    return "order_by" in test.options


def reason_to_skip(test: ConfiguredTest, regression: Regression) -> str | None:
    """The reason to skip a test that does not suit the rows' structure or is too costly here, or None to run it."""
    sample, fit, cost = regression.sample, regression.fit, test.entry.cost
    if reason := test.reason_not_to_apply(has_effects=bool(sample.absorbed), has_units=fit.design.has_units):
        return reason
    is_at_a_split = sample.structure.split is not None and "split" in test.options
    if depends_on_order(test) and not regression.panel_index and not (is_at_a_split and test.entry.in_panels):
        if sample.structure.panel and not sample.ordering:
            return NEEDS_PERIODS
        if sample.absorbed:
            return NEEDS_TIME
    if cost and not cost.allows(fit.n, fit.k):
        return f"skipped: {cost}"
    if cost and is_over_budget(cost, regression):
        return f"skipped: it is slow on this design. Run it with --tests {test.name}"
    return None
