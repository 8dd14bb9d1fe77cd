"""A test with its options settled, applied to a batch with every failure accounted for."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.declaration import Entry
from sim.diagnostics.plumbing.options import WARP
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.diagnostics.plumbing.simulation import Streams, barnard_p_values
from sim.errors import UserError, unknown
from sim.nulls.distributions import Tail
from sim.nulls.simulated import null_fit
from sim.regression.columns import inputs_of
from sim.regression.design import Undefined
from sim.regression.fit import Fit

PERFECT_FIT = "the fit is perfect, so the residuals are rounding error"
SINGULAR = "the statistic is not finite: a matrix in it is singular, or a variance is zero"

_ESTIMATE, _SCORES = ("estimate", "se", "test_df"), ("score", "draw_score")
# The options that list columns.
COLUMN_OPTIONS = ("variables", "rival")


@dataclass
class Values:
    """One test on one batch. Both arrays are NaN in the replications that `failures` lists, by reason."""

    statistic: Array
    p_value: Array
    failures: dict[str, Array] = field(default_factory=dict)
    extras: dict[str, Array] = field(default_factory=dict)  # further values to store, by name

    @classmethod
    def empty(cls, size: int, extras: Sequence[str] = ()) -> "Values":
        return cls(np.full(size, np.nan), np.full(size, np.nan), {}, {name: np.full(size, np.nan) for name in extras})

    def fail(self, reason: str, positions: Array) -> None:
        self.statistic[positions] = self.p_value[positions] = np.nan
        for extra in self.extras.values():
            extra[positions] = np.nan
        self.failures[reason] = np.append(self.failures.get(reason, positions[:0]), positions)

    def place(self, where: Array | slice, piece: "Values") -> None:
        self.statistic[where], self.p_value[where] = piece.statistic, piece.p_value
        for name, extra in piece.extras.items():
            self.extras[name][where] = extra
        for reason, positions in piece.failures.items():
            self.fail(reason, np.arange(len(self.statistic))[where][positions])


@dataclass(frozen=True)
class ConfiguredTest:
    name: str
    entry: Entry
    options: Mapping[str, Any]
    draws: int | str = 0  # if not 0, the p-value is simulated from this many null samples in each replication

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
    def at_warp_speed(self) -> bool:
        return WARP in (self.draws, self.options.get("draws"))

    @property
    def extras(self) -> Sequence[str]:
        return [*(_ESTIMATE if self.estimates else ()), *(_SCORES if self.at_warp_speed else ())]

    @property
    def draws_for_a_batch(self) -> bool:
        return self.draws == WARP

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
            settings.append("simulated at warp speed" if self.draws == WARP else f"p-value from {self.draws} draws")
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
        values, positions = Values.empty(len(fit), self.extras), np.arange(len(fit))
        z = streams(0).standard_normal(fit.y.shape) if self.draws == WARP else None
        with np.errstate(all="ignore"):
            for where, piece in fit.by_rank():
                outcome, failures = self.outcome(piece)
                values.statistic[where] = outcome.statistic
                for name, own in zip(_ESTIMATE, outcome.estimate or (), strict=False):
                    values.extras[name][where] = own
                for reason, failed in failures.items():
                    values.fail(reason, positions[where][failed])
                sound = np.flatnonzero(~np.isnan(values.statistic[where]))
                if len(sound) == 0:
                    continue
                places = positions[where][sound]
                samples = piece.subset(sound) if self.draws and len(sound) < len(piece) else piece
                if self.at_warp_speed:
                    values.extras["score"][places] = outcome.extremeness[sound]
                    values.extras["draw_score"][places] = self._score_of_one_draw(samples, outcome, sound, z, places)
                elif self.draws:
                    observed, errors = outcome.extremeness[sound], self.entry.errors
                    values.p_value[places] = barnard_p_values(
                        samples, places, observed, self.extremeness, errors, int(self.draws), streams
                    )
                elif outcome.p_value is not None:
                    values.p_value[places] = outcome.p_value[sound]
        return values

    def _score_of_one_draw(self, samples: Fit, outcome: Outcome, sound: Array, z: Array | None, places: Array) -> Array:
        if z is not None:
            return self.extremeness(null_fit(samples, self.entry.errors, z[places]))
        assert outcome.bootstrap_draw is not None
        return Outcome(outcome.bootstrap_draw, None, outcome.tail).extremeness[sound]

    def extremeness(self, fit: Fit) -> Array:
        """`Outcome.extremeness` for a batch of one rank, with NaN where the test is undefined."""
        with np.errstate(all="ignore"):
            outcome, failures = self.outcome(fit)
            scores = outcome.extremeness.copy()
        for failed in failures.values():
            scores[failed] = np.nan
        return scores


def without_exact(words: str) -> str:
    """A test's description, for a model that holds a lag of y."""
    return words.replace(", exact", ", as if X were fixed")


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
