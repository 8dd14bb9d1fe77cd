"""Built-in tests with their options checked and fixed, applied to a batch with a reason recorded for every failure."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.common_options import (
    Critical,
    OwnRegression,
    refuse_formula_as_model,
    refuse_unfit_critical,
)
from sim.diagnostics.plumbing.declaration import CROSS_PRODUCTS, Entry
from sim.diagnostics.plumbing.options import WARP
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.diagnostics.plumbing.p_values import Defined, SimulatedNull, barnard_p_values, warp_scores
from sim.diagnostics.plumbing.protocol import Needs, Streams, StudyTest
from sim.diagnostics.plumbing.values import Values
from sim.errors import UserError, unknown
from sim.factors import factors_in
from sim.nulls.distributions import Tail
from sim.regression.columns import inputs_of
from sim.regression.design import Undefined
from sim.regression.fit import Fit
from sim.stored_columns import ESTIMATE_FIELDS, WARP_FIELDS

PERFECT_FIT = "the fit is perfect, so the residuals are rounding error"
NOT_WITH_EFFECTS = "it has no form for absorbed effects"
GIVEN_ORDER = "rows in their given order"
SINGULAR = "the statistic is not finite: a matrix in it is singular, or a variance is zero"

# The options that list columns.
COLUMN_OPTIONS = ("variables", "rival")


@dataclass(frozen=True)
class ConfiguredTest(StudyTest):
    """A built-in test with a value chosen for each of its options, ready to apply to batches of regressions."""

    name: str
    entry: Entry
    options: Mapping[str, Any]
    draws: int | str = 0  # if not 0, the p-value is simulated from this many null samples in each replication
    fits_lags: bool = field(default=False, kw_only=True)
    own: OwnRegression = field(default=OwnRegression(), kw_only=True)
    critical: Critical | None = field(default=None, kw_only=True)

    @property
    def title(self) -> str:
        if self.fits_lags and self.entry.title_with_lags:
            return self.entry.title_with_lags
        return self.entry.titled(self.options) if self.entry.titled else self.entry.title

    @property
    def variant(self) -> str:
        settings = [_option_in_words(name, value) for name, value in self.options.items() if self._is_described(name)]
        settings += [*self.own.in_words, _option_in_words("critical", self.critical)]
        if self.draws:
            settings.append("simulated at warp speed" if self.draws == WARP else f"p-value from {self.draws} draws")
        return "; ".join([self.title, *filter(None, settings)])

    def _is_described(self, name: str) -> bool:
        """Whether the option `name` is mentioned in the test's description, `variant`."""
        option = self.entry.options[name]
        if name == "tail":
            return self.options["tail"] == "equal-tails"
        return self.options[name] not in option.unsaid and option.has_effect(self.options)

    def with_lagged_response(self) -> Self:
        return replace(self, fits_lags=True)

    @property
    def tail(self) -> Tail:
        tail = self.options.get("tail", self.entry.tail)
        return "two-sided" if tail == "equal-tails" else tail

    @property
    def estimates(self) -> bool:
        return self.entry.estimates

    @property
    def instruments(self) -> Sequence[str]:
        return self.options.get("instruments") or ()

    @property
    def null_draws(self) -> int | str | None:
        return self.draws or self.options.get("draws")

    @property
    def needs(self) -> Needs:
        order_by, cluster = self.options.get("order_by"), self.options.get("cluster")
        return Needs(
            numbers=tuple(inputs_of([column for name in COLUMN_OPTIONS for column in self.options.get(name) or ()])),
            order=(order_by.removeprefix("-"),) if order_by else (),
            groups=cluster if isinstance(cluster, tuple) else (cluster,) if cluster else (),
            absorbed=tuple(factors_in(self.own.absorb or ())),
            cross_products=self.entry.cost == CROSS_PRODUCTS,
            whole_blocks=self.draws == WARP,
        )

    def reason_not_to_apply(self, *, has_effects: bool, has_units: bool) -> str | None:
        """Why the test would answer the wrong question with absorbed effects, or with a panel's units; or None."""
        if has_effects and not self.entry.with_effects:
            return NOT_WITH_EFFECTS
        is_along_rows = self.entry.of_one_series or self.options.get("order_by", "") is None
        if has_units and is_along_rows and not self.entry.in_panels:
            return "it takes the rows as one series, and would run from one unit into the next"
        return None

    def outcome(self, fit: Fit) -> tuple[Outcome, dict[str, Array]]:
        """The test's outcome on a batch of regressions of equal rank, and where it is undefined, by reason."""
        try:
            if reason := self.reason_not_to_apply(has_effects=bool(fit.design.effects), has_units=fit.design.has_units):
                raise Undefined(reason)
            if fit.k == 0:
                raise Undefined("the effects span every regressor" if fit.design.effects else "every regressor is zero")
            # With one residual degree of freedom, the residuals' direction is set by X alone.
            if fit.df < 2:
                raise Undefined(TOO_FEW_ROWS)
            outcome = self.entry.function(fit, **self.options)
        except Undefined as error:
            return Outcome(np.full(len(fit), np.nan), None), {str(error): np.arange(len(fit))}
        conditions = {
            PERFECT_FIT: self.entry.uses_residuals and fit.perfect,
            **outcome.undefined,
            SINGULAR: ~np.isfinite(outcome.statistic),
        }
        failures, failed = {}, np.zeros(len(fit), dtype=bool)
        for reason, applies in conditions.items():
            if not np.count_nonzero(applies):
                continue
            newly_failed = applies & ~failed
            if newly_failed.any():
                failures[reason] = np.flatnonzero(newly_failed)
                failed |= newly_failed
        return outcome, failures

    def apply(self, fit: Fit, streams: Streams, of_members: Mapping[str, Values] | None = None) -> Values:
        values = Values.empty(len(fit), self.extras)
        with np.errstate(all="ignore"):
            for where, piece in fit.by_rank():
                (outcome, failures), positions = self.outcome(piece), np.arange(len(fit))[where]
                values.statistic[where] = outcome.statistic
                for name, column in zip(ESTIMATE_FIELDS, outcome.estimate or (), strict=False):
                    values.extras[name][where] = column
                for reason, failed in failures.items():
                    values.fail(reason, positions[failed])
                if len(among := np.flatnonzero(~np.isnan(values.statistic[where]))):
                    self._add_p_values(values, Defined(piece, outcome, among, positions[among]), streams)
        return values

    def _add_p_values(self, values: Values, defined: Defined, streams: Streams) -> None:
        """Fill in the p-values where the test is defined or, at warp speed, the scores that take their place."""
        null = SimulatedNull(self.extremeness, self.entry.errors, streams, self.entry.null_response)
        if self.at_warp_speed:
            for name, scores in zip(WARP_FIELDS, warp_scores(defined, null), strict=True):
                values.extras[name][defined.positions] = scores
        elif self.draws:
            values.p_value[defined.positions] = barnard_p_values(defined, null, int(self.draws))
        elif defined.outcome.p_value is not None:
            values.p_value[defined.positions] = defined.outcome.p_value[defined.among]

    def extremeness(self, fit: Fit) -> Array:
        """How extreme the test finds each regression in a batch of equal rank, or NaN where it is undefined."""
        with np.errstate(all="ignore"):
            outcome, failures = self.outcome(fit)
            scores = outcome.extremeness.copy()
        for failed in failures.values():
            scores[failed] = np.nan
        return scores


def _option_in_words(name: str, value: Any) -> str:
    """An option's setting as a phrase for a test's description, or an empty string if there is nothing to say."""
    if name == "order_by":
        return GIVEN_ORDER if value is None else f"rows ordered by {value}"
    if name == "constant":
        return "" if value else "no constant"
    if value is None:
        return ""
    return f"{name} " + (", ".join(map(str, value)) if isinstance(value, tuple) else str(value))


def configure(
    test: str, options: Mapping[str, Any] | None = None, *, name: str = "", unchecked: Collection[str] = ()
) -> ConfiguredTest:
    """Look up the built-in `test`, check its `options` and fill in the defaults, or raise a `UserError`.

    `name` is what the study calls the test. The values of the options named in `unchecked` are taken as given.
    """
    name = name or test
    where = f"test_options.{name}"
    if test not in CATALOGUE:
        raise unknown("test", test, CATALOGUE, "tests" if name == test else f"{where}.use")
    entry = CATALOGUE[test]
    chosen, rules = dict(entry.defaults), entry.rules
    for option, value in (options or {}).items():
        if option == "draws" and not entry.takes_draws:
            raise UserError(
                f"{where}: draws would hold the endogenous regressors fixed, which is not the null. Remove it."
            )
        if option not in rules:
            raise unknown("option", option, rules, where)
        chosen[option] = value if option in unchecked else rules[option].checked(option, value, where)
    draws = 0 if "draws" in entry.options else chosen.pop("draws", 0)
    refuse_formula_as_model((options or {}).get("model"), where)
    own, critical = OwnRegression.taken_from(chosen), chosen.pop("critical", None)
    conflict = entry.conflict(chosen) if entry.conflict else None
    if conflict:
        raise UserError(f"{where}: {conflict}.")
    for option, rule in entry.options.items():
        if rule.belongs_to and not rule.has_effect(chosen) and chosen[option] != entry.defaults[option]:
            other, value = rule.belongs_to
            raise UserError(f"{where}: {option} belongs to the {other}. Add '{other}: {value}', or remove it.")
    configured = ConfiguredTest(name, entry, chosen, draws, own=own, critical=critical)
    refuse_unfit_critical(critical, configured.tail, where)
    if critical is not None and (draws or chosen.get("bootstrap")):
        raise UserError(f"{where}: critical takes the place of a simulated p-value. Remove one of them.")
    return configured
