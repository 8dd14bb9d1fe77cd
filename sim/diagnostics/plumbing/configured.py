"""A test with its options settled, applied to a batch with every failure accounted for."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.declaration import Entry
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.errors import UserError, unknown
from sim.nulls.distributions import Tail
from sim.nulls.simulated import monte_carlo_p_values, normal_batches, null_fit
from sim.regression.columns import inputs_of
from sim.regression.design import Undefined
from sim.regression.fit import Fit

PERFECT_FIT = "the fit is perfect, so the residuals are rounding error"
SINGULAR = "the statistic is not finite: a matrix in it is singular, or a variance is zero"

# The options that list columns.
COLUMN_OPTIONS = ("variables", "rival")

# The random stream of each replication in a batch, by its position there.
Streams = Callable[[int], np.random.Generator]


@dataclass
class Values:
    """One test on one batch. Both arrays are NaN in the replications that `failures` lists, by reason."""

    statistic: Array
    p_value: Array
    failures: dict[str, Array] = field(default_factory=dict)
    estimates: Array | None = None  # a row for each field of `Estimate`

    @classmethod
    def empty(cls, size: int, *, estimates: bool = False) -> "Values":
        return cls(np.full(size, np.nan), np.full(size, np.nan), {}, np.full((3, size), np.nan) if estimates else None)

    def fail(self, reason: str, positions: Array) -> None:
        self.statistic[positions] = self.p_value[positions] = np.nan
        if self.estimates is not None:
            self.estimates[:, positions] = np.nan
        self.failures[reason] = np.append(self.failures.get(reason, positions[:0]), positions)

    def place(self, where: Array | slice, piece: "Values") -> None:
        self.statistic[where], self.p_value[where] = piece.statistic, piece.p_value
        if self.estimates is not None:
            self.estimates[:, where] = piece.estimates
        for reason, positions in piece.failures.items():
            self.fail(reason, np.arange(len(self.statistic))[where][positions])


@dataclass(frozen=True)
class ConfiguredTest:
    name: str
    entry: Entry
    options: Mapping[str, Any]
    draws: int = 0  # if not 0, the p-value is simulated from this many null samples in each replication

    @property
    def title(self) -> str:
        return self.entry.titled(self.options) if self.entry.titled else self.entry.title

    @property
    def tail(self) -> Tail:
        tail = self.options.get("tail", self.entry.tail)
        return "two-sided" if tail == "equal-tails" else tail

    @property
    def estimates(self) -> bool:
        return self.entry.estimates

    @property
    def variables(self) -> Sequence[str]:
        """The variables that the options name."""
        names = inputs_of([own for option in COLUMN_OPTIONS for own in self.options.get(option) or ()])
        if self.options.get("order_by"):
            names.append(self.options["order_by"].removeprefix("-"))
        if self.options.get("cluster"):
            names.append(self.options["cluster"])
        return names

    @property
    def variant(self) -> str:
        """The title with every option spelt out."""
        settings = [_in_words(name, value) for name, value in self.options.items() if self._is_worth_saying(name)]
        if self.draws:
            settings.append(f"p-value from {self.draws} draws")
        return "; ".join([self.title, *filter(None, settings)])

    def _is_worth_saying(self, option: str) -> bool:
        if self.options[option] in self.entry.options[option].unsaid:
            return False
        if option == "tail":
            return self.options["tail"] == "equal-tails"
        return option not in ("weights", "restricted", "residuals") or bool(self.options.get("bootstrap", True))

    def outcome(self, fit: Fit) -> tuple[Outcome, dict[str, Array]]:
        """The outcome on a batch of one rank, and the positions where it is undefined, by reason."""
        try:
            if fit.k == 0:
                raise Undefined("every regressor is zero")
            # With one residual degree of freedom, the residuals' direction is set by X alone.
            if fit.df < 2:
                raise Undefined(TOO_FEW_ROWS)
            outcome = self.entry.function(fit, **self.options)
        except Undefined as lack:
            return Outcome(np.full(len(fit), np.nan), None), {str(lack): np.arange(len(fit))}
        conditions = {PERFECT_FIT: fit.perfect, **outcome.undefined, SINGULAR: ~np.isfinite(outcome.statistic)}
        failures, failed = {}, np.zeros(len(fit), dtype=bool)
        for reason, applies in conditions.items():
            if not np.count_nonzero(applies):
                continue
            new = applies & ~failed
            if new.any():
                failures[reason] = np.flatnonzero(new)
                failed |= new
        return outcome, failures

    def apply(self, fit: Fit, streams: Streams) -> Values:
        values = Values.empty(len(fit), estimates=self.estimates)
        with np.errstate(all="ignore"):
            for where, piece in fit.by_rank():
                outcome, failures = self.outcome(piece)
                values.statistic[where] = outcome.statistic
                if not self.draws and outcome.p_value is not None:
                    values.p_value[where] = outcome.p_value
                if values.estimates is not None and outcome.estimate is not None:
                    values.estimates[:, where] = np.broadcast_arrays(*outcome.estimate)
                for reason, failed in failures.items():
                    values.fail(reason, np.arange(len(fit))[where][failed])
        if self.draws:
            for position in np.flatnonzero(~np.isnan(values.statistic)):
                sample = fit.subset(slice(position, position + 1))
                values.p_value[position] = self._simulated_p_value(sample, streams(int(position)))
        return values

    def extremeness(self, fit: Fit) -> Array:
        """`Outcome.extremeness` for a batch of one rank, with NaN where the test is undefined."""
        with np.errstate(all="ignore"):
            outcome, failures = self.outcome(fit)
            scores = outcome.extremeness.copy()
        for failed in failures.values():
            scores[failed] = np.nan
        return scores

    def _simulated_p_value(self, sample: Fit, rng: np.random.Generator) -> float:
        batches = normal_batches(rng, self.draws, sample.n)
        simulated = [self.extremeness(null_fit(sample, self.entry.errors, z)) for z in batches]
        return monte_carlo_p_values(np.concatenate([self.extremeness(sample), *simulated]))[0]


def _in_words(name: str, value: Any) -> str:
    if name == "order_by":
        return "rows in their given order" if value is None else f"rows ordered by {value}"
    if name == "constant":
        return "" if value else "no constant"
    if value is None:
        return ""
    return f"{name} " + (", ".join(map(str, value)) if isinstance(value, tuple) else str(value))


def configure(
    test: str, options: Mapping[str, Any] | None = None, *, name: str = "", unchecked: Collection[str] = ()
) -> ConfiguredTest:
    """The built-in `test` with `options` checked, but for those that are `unchecked`, and its defaults filled in."""
    name = name or test
    where = f"test_options.{name}"
    if test not in CATALOGUE:
        raise unknown("test", test, CATALOGUE, "tests" if name == test else f"{where}.use")
    entry = CATALOGUE[test]
    settled, rules = dict(entry.defaults), entry.rules
    for option, value in (options or {}).items():
        if option not in rules:
            raise unknown("option", option, rules, where)
        settled[option] = value if option in unchecked else rules[option].checked(option, value, where)
    draws = 0 if "draws" in entry.options else settled.pop("draws", 0)
    conflict = entry.conflict(settled) if entry.conflict else None
    if conflict:
        raise UserError(f"{where}: {conflict}.")
    return ConfiguredTest(name, entry, settled, draws)
