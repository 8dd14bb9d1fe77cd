"""`Inference`: each coefficient's test and interval by each method that applies, with that method's true size."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sim.checking.inference import budget, leads, patterns, rule
from sim.checking.inference.lines import POINTS, Bootstrap
from sim.checking.inference.methods import Methods, degrees
from sim.checking.inference.on_twins import Failure, Rows, join_twins, twins_of, work_of_first_samples
from sim.checking.inference.sizes import Size, Sizes, bootstrap_work, critical_value
from sim.checking.model.regression import Regression
from sim.checking.model.settings import RECURSIVE, WILD
from sim.checking.threads import in_threads
from sim.engine.observer import Observer, counted
from sim.nulls.distributions import StudentT
from sim.nulls.models import NullModel
from sim.regression.design import Undefined
from sim.regression.fit import Fit
from sim.regression.inference.sandwich import DECIDED_BY_ONE_ROW, NO_DEGREES, Sandwich
from sim.regression.inference.standard_errors import STANDARD_ERRORS
from sim.regression.ties import first_largest

_NUMBERS = ["se", "df", "p_value", "ci_low", "ci_high", "size", "worst_size", "size_mcse", "worst_size_mcse"]
_COLUMNS = ["term", "method", "variant", "estimate", *_NUMBERS, "worst_pattern", "holds", "recommended", "reason"]
TOO_COSTLY = "the model is too large to work out this method, or its size, for this term"
A_FIXED_EFFECT = "this is one of many fixed effects, for which only the quick methods are worked out"
_CHEAP_SES = [name for name, kind in STANDARD_ERRORS.items() if not kind.is_costly]
_BOOTSTRAP_WORK = 4e9  # the budget for the bootstraps of all terms, in multiplications
NOT_OF_INTEREST = TOO_COSTLY + ". Name it with --term, to put it first"
SLOW_WITH_MANY_LAGS = "it is slow with so many lags. Run it with --se recursive"


@dataclass(frozen=True)
class Inference:
    """The table of every coefficient's test, interval and size by every method, and the method advised for each."""

    table: pd.DataFrame  # indexed by the term's place in the model
    advised: dict[int, str | None]  # the rule's choice, for each term whose sizes were worked out
    effective_df: dict[int, float]  # Satterthwaite's, for the same terms
    patterns: str  # the error patterns that were tried, in words
    leads: pd.DataFrame  # the joint test of each event's leads
    twins: list[str]  # what each twin has, in words
    failures: list[Failure]  # where a twin showed the usual method not to hold


def _from_student(sandwich: Sandwich, t: float, alpha: float) -> dict[str, Any]:
    """A t test's df and two-sided p-value, and how many standard errors its interval reaches below and above."""
    df, reach = degrees(sandwich), critical_value(sandwich, alpha)
    return {"df": df, "p_value": 2 * StudentT(np.array([df])).upper(np.abs(t))[0], "below": reach, "above": reach}


def _from_bootstrap(methods: Methods, sandwich: Sandwich, z: float, sd: float, alpha: float) -> dict[str, Any]:
    """The wild bootstrap's p-value at the t ratio z, and how many standard errors its interval reaches to each side."""
    fit, wild = methods.fit, methods.bootstrap(methods.regression.draws)
    line = Fit(fit.design, fit.y.repeat(len(POINTS), axis=0), fit.keys.repeat(len(POINTS)))
    bootstrap = Bootstrap(line, sd, sandwich, wild, methods.drawn_together)
    below, above = (bootstrap.reach(alpha, side, z) for side in (1, -1))
    return {"p_value": bootstrap.p_values(np.array([[z]]))[0, 0], "below": below, "above": above}


def _from_grid_bootstrap(methods: Methods, column: int) -> dict[str, Any]:
    """The grid bootstrap's p-value and interval for the coefficient of a lag of y."""
    if column in methods.lag_columns and column not in budget.lags_to_bootstrap(methods):
        return {"reason": SLOW_WITH_MANY_LAGS}
    fit, regression = methods.fit, methods.regression
    lags, alpha = fit.design.x[:, methods.lag_columns], regression.settings.alpha
    return methods.grid_bootstrap(column).test_and_interval(lags, fit.y, alpha, regression.draws, fit.design.seed)


def _test_and_interval(methods: Methods, column: int, method: str, sandwich: Sandwich) -> dict[str, Any]:
    """One coefficient's test of zero and confidence interval by one method, or the reason why there is none."""
    regression, alpha = methods.regression, methods.regression.settings.alpha
    if not sandwich.kind.pools_variances and regression.rests_on_one_row[column]:
        return {"reason": DECIDED_BY_ONE_ROW}
    ratio = sandwich.t_ratio(methods.fit)
    if np.isnan(ratio.se[0]) or np.isnan(degrees(sandwich)):
        return {"reason": sandwich.no_variance if np.isnan(ratio.se[0]) else NO_DEGREES}
    estimate, se = regression.estimates[column], ratio.se[0]  # so that every method shows the very same estimate
    if method == WILD:
        row = _from_bootstrap(methods, sandwich, estimate / se, ratio.sd[0], alpha)
    else:
        row = _from_student(sandwich, estimate / se, alpha) | {"se": se}
    return row | {"ci_low": estimate - row.pop("below") * se, "ci_high": estimate + row.pop("above") * se}


def _tests_by(methods: Methods, column: int, wanted: Collection[str]) -> tuple[Rows, dict[str, Sandwich]]:
    """One coefficient's test and interval by the `wanted` methods and the user's, with each one's sandwich."""
    rows, sandwiches = {}, {}
    for name in (name for name in methods.names if name in wanted or name == methods.regression.settings.se):
        try:
            if name == RECURSIVE:
                rows[name] = _from_grid_bootstrap(methods, column)
            else:
                sandwiches[name] = methods.sandwich(column, name)
                rows[name] = _test_and_interval(methods, column, name, sandwiches[name])
        except Undefined as reason:
            rows[name] = {"reason": str(reason)}
    return rows, sandwiches


class _Judged(NamedTuple):
    """One coefficient's tests with their sizes for fixed regressors, and its effective degrees of freedom."""

    rows: Rows
    df: float
    was_lowered: bool  # whether the sizes are for the autocorrelation that the residuals show, not the assumed one


class _Judge:
    """Works out each method's sizes for a coefficient, with fixed regressors and normal errors.

    Its budgets of work are shared by that many `terms`.
    """

    def __init__(self, methods: Methods, terms: int) -> None:
        self.sizes = Sizes(methods, terms)
        self.alpha = methods.regression.settings.alpha
        work = bootstrap_work(methods, methods.regression.draws, with_effects=terms > methods.regression.slope_count)
        self.can_bootstrap = terms * work <= _BOOTSTRAP_WORK

    def _summary(self, sizes: list[Size], tried: list[patterns.Pattern], df: float) -> dict[str, Any]:
        """One method's entries in the table: its size under ideal errors, its worst size, and whether it holds."""
        worst = int(first_largest(np.array([size.rate for size in sizes])))
        return {
            "size": sizes[0].rate,
            "size_mcse": sizes[0].mcse,
            "worst_size": sizes[worst].rate,
            "worst_size_mcse": sizes[worst].mcse,
            "worst_pattern": tried[worst].words,
            "holds": rule.holds(sizes[0].rate, sizes[worst].rate, df, self.alpha),
        }

    def add_sizes(
        self,
        rows: Rows,
        sandwiches: dict[str, Sandwich],
        df: float,
        correlated: patterns.Correlations,
        *,
        is_hurried: bool,
    ) -> None:
        """Add each method's sizes to one coefficient's `rows`, in place. `df` is its effective degrees of freedom."""
        defined = {name: sandwich for name, sandwich in sandwiches.items() if "reason" not in rows[name]}
        tried = patterns.patterns(defined["classical"].directions[0, 0], correlated)
        bootstrap = defined.pop(WILD, None)
        methods = self.sizes.methods
        advisable = {*rule.preferred(clustered=bool(methods.in_clusters)), methods.regression.settings.se}
        needed = [sandwich for name, sandwich in defined.items() if name in advisable or not is_hurried]
        for name, sizes in self.sizes.of(needed, tried, max(1, df)).items():
            rows[name] |= self._summary(sizes, tried, df)
        if bootstrap:
            at_best = rows | {WILD: {"holds": True, "worst_size": self.alpha}}
            rests_on_few = rule.rests_on_few(df, rows.get("cr2", {}).get("size", 0), self.alpha)
            may_win = not rests_on_few and rule.choice_among(at_best, methods) == WILD
            is_needed = may_win or methods.regression.settings.se == WILD
            if is_hurried and not is_needed and "size" not in rows[WILD]:
                return
            sizes = self.sizes.of_the_bootstrap(bootstrap, tried, max(1, df), is_precise=is_needed and not is_hurried)
            rows[WILD] |= self._summary(sizes, tried, df) if sizes else {}

    def has_a_safe_choice(self, rows: Rows) -> bool:
        """Whether some method holds, other than a bootstrap whose simulated size is near the limit."""
        choice = rule.choice_among(rows, self.sizes.methods)
        return choice is not None and (choice != WILD or rows[WILD]["worst_size"] <= rule.CLOSE * self.alpha)


def _records(methods: Methods, column: int, rows: Rows, recommended: str | None) -> list[dict[str, Any]]:
    """One coefficient's rows of the inference table, with one for each method."""
    regression, records = methods.regression, []
    place = regression.kept[column]
    for name in methods.names:
        row = rows.get(name, {})
        record = {"place": place, "term": regression.sample.terms[place], "estimate": regression.estimates[column]}
        record |= {
            "method": name,
            "variant": methods.variant(name),
            "recommended": name == recommended and "p_value" in row,
        }
        why_not = TOO_COSTLY if place in regression.of_interest else NOT_OF_INTEREST
        why_not = A_FIXED_EFFECT if regression.is_fixed_effect(place) else why_not
        records.append(record | {"holds": False, "reason": None if "size" in row else why_not} | row)
    return records


def infer(regression: Regression, observer: Observer, null: NullModel, *, is_serial: bool) -> Inference:
    """Test each coefficient by each method that applies, work out the methods' true sizes, and recommend one.

    `is_serial` is whether the verdict found serial correlation. `null` has the dependence that the command named.
    """
    if not regression.has_residuals:
        return Inference(
            pd.DataFrame(columns=_COLUMNS).rename_axis("place"), {}, {}, "", pd.DataFrame(columns=leads.COLUMNS), [], []
        )
    methods, se, candidates = Methods(regression), regression.settings.se, budget.columns_to_judge(regression)
    correlated = patterns.correlations(methods, is_serial=is_serial)
    as_shown = cache(partial(patterns.as_shown, methods, is_serial=is_serial))  # simulated, and seldom needed
    hurried = budget.hurried_columns(methods, candidates)
    is_effect = [regression.is_fixed_effect(term) for term in regression.kept]
    of_slopes = _Judge(methods, sum(not is_effect[column] for column in candidates))
    of_effects = _Judge(methods, len(candidates))
    observer.started(f"Working out the standard errors of {counted(len(candidates), 'coefficient')}, and their sizes.")
    observer.planned(len(candidates))

    def with_sizes(column: int) -> _Judged:
        judge = of_effects if is_effect[column] else of_slopes
        rows, sandwiches = _tests_by(methods, column, [m for m in methods.names if m != WILD or judge.can_bootstrap])
        df = methods.effective_df(column, sandwiches)
        judge.add_sizes(rows, sandwiches, df, correlated, is_hurried=column in hurried)
        if judge.has_a_safe_choice(rows) or (shown := as_shown()) is None:
            return _Judged(rows, df, was_lowered=False)
        judge.add_sizes(rows, sandwiches, df, shown, is_hurried=column in hurried)
        return _Judged(rows, df, was_lowered=True)

    twins, judged, work = twins_of(methods, candidates, null, is_serial=is_serial), {}, 0.0
    in_turn = budget.by_priority(regression, candidates)
    for column, found in zip(in_turn, in_threads(with_sizes, in_turn, methods.fit.n), strict=True):
        work += work_of_first_samples(methods, twins, column, found.rows)
        if column in hurried and work > budget.FIRST_SAMPLES_WORK:
            break  # the rest get no sizes at all, since sizes that no twin has tried would promise too much
        judged[column] = found
        observer.advanced(1)
    observer.advanced(len(candidates) - len(judged))
    by_column, dfs = {c: judged[c].rows for c in sorted(judged)}, {c: judged[c].df for c in sorted(judged)}
    failures, drawn = join_twins(methods, twins, by_column, dfs, hurried)
    others = [column for column in range(methods.fit.k) if column not in judged]
    quick = in_threads(lambda column: _tests_by(methods, column, _CHEAP_SES)[0], others, methods.fit.n)
    every_column = sorted((by_column | dict(zip(others, quick, strict=True))).items())
    terms = regression.kept.tolist()
    advised = {terms[column]: rule.choice_among(rows, methods) for column, rows in by_column.items()}
    records = [r for c, rows in every_column for r in _records(methods, c, rows, se or advised.get(terms[c]))]
    table = pd.DataFrame(records, columns=["place", *_COLUMNS]).set_index("place")
    return Inference(
        table.astype(dict.fromkeys(_NUMBERS, float)),
        advised,
        {terms[column]: df for column, df in dfs.items()},
        patterns.in_words(correlated, was_lowered=any(found.was_lowered for found in judged.values())),
        leads.joint_tests(methods, correlated),
        [twin.words for twin in drawn if twin.only_for is None],
        failures,
    )
