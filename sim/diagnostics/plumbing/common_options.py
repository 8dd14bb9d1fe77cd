"""The options that every test takes in a study: its own regression, and a critical value."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from sim.diagnostics.plumbing.options import ABSORB, Option, is_list, is_name, is_set, optional_name
from sim.diagnostics.plumbing.values import Values
from sim.errors import UserError
from sim.validation import is_number

Critical = float | tuple[float, float]

COMMON_OPTIONS = {
    "model": Option(
        "The test's own regressors, in place of the scenario's; `[]` for the constant alone",
        "a list of distinct expressions",
        lambda value: value in (None, ()) or is_set(value, is_name),
        is_list=True,
        holds_names=True,
    ),
    "response": optional_name("The test's own response, such as `log(y)` or `(y1 + y2) / 2`", "an expression"),
    "rows": optional_name(
        "The rows that the test uses, which must be the same in every replication", "a condition, such as i <= 40"
    ),
    "absorb": ABSORB,
    "critical": Option(
        "Reject at every level where the statistic is beyond this, on the test's tail. The p-value is then 0 or 1",
        "a number; for a two-sided test, a positive one or a lower and an upper",
        lambda value: value is None or is_number(value) or (is_list(value, is_number) and len(value) == 2),
    ),
}


@dataclass(frozen=True)
class OwnRegression:
    """How a test's regression differs from its scenario's, as the options give it. None keeps the scenario's."""

    model: tuple[str, ...] | None = None
    response: str | None = None
    rows: str | None = None
    absorb: tuple[str, ...] | None = None

    @classmethod
    def taken_from(cls, options: dict[str, Any]) -> "OwnRegression":
        """The regression that checked `options` describe. Its keys are removed from them."""
        return cls(**{field.name: options.pop(field.name, None) for field in fields(cls)})

    @property
    def in_words(self) -> list[str]:
        """A phrase for each setting, for a test's description."""
        phrases = [
            self.response and f"of {self.response}",
            self.model is not None and f"on {', '.join(self.model) or 'the constant alone'}",
            self.rows and f"where {self.rows}",
            self.absorb is not None and f"absorbing {', '.join(self.absorb) or 'nothing'}",
        ]
        return [phrase for phrase in phrases if isinstance(phrase, str)]


def refuse_formula_as_model(model: Any, where: str) -> None:
    """Refuse a `model` such as x1 + x2, which is several terms in R and would be one regressor here."""
    if isinstance(model, str) and ("+" in model or "~" in model):
        raise UserError(f"{where}.model is a list, as in [x1, x2]. For one regressor that is a sum, write [x1 + x2].")


def refuse_unfit_critical(critical: Any, tail: str, where: str) -> None:
    """Refuse a critical value that does not suit the test's tail. One that still follows the grid passes."""
    if isinstance(critical, tuple) and is_list(critical, is_number):
        if tail != "two-sided" or critical[0] >= critical[1]:
            raise UserError(f"{where}.critical: two values are for a two-sided test, the lower first. Give one.")
    elif is_number(critical) and tail == "two-sided" and critical < 0:
        raise UserError(f"{where}.critical: the test is two-sided. Give a positive value, or set 'tail: lower'.")


def decide_by_critical(values: Values, critical: Critical, tail: str) -> None:
    """Set each p-value to 0 where the statistic is beyond the critical value, and to 1 elsewhere."""
    if isinstance(critical, tuple):
        low, high = critical
    else:
        low, high = {"upper": (-np.inf, critical), "lower": (critical, np.inf)}.get(tail, (-critical, critical))
    if len(lacking := np.flatnonzero(np.isnan(values.statistic) & ~np.isnan(values.p_value))):
        values.fail("it returned no statistic to compare with the critical value", lacking)
    is_within = (low <= values.statistic) & (values.statistic <= high)
    values.p_value[:] = np.where(np.isnan(values.statistic), np.nan, is_within)
