"""The table of specification tests on the user's regression, with textbook, simulated and adjusted p-values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim.checking.battery.budget import first_draws, further_draws
from sim.checking.battery.choice import depends_on_order, reason_to_skip, variant
from sim.checking.battery.p_values import Trial, critical_score, null_scores, p_values, under_own_nulls
from sim.checking.model.regression import Regression
from sim.dgp.streams import stream
from sim.diagnostics.break_dates import wald_by_date
from sim.diagnostics.outliers import normal_deviate
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.diagnostics.stability import wald_by_break
from sim.engine.observer import Observer, counted
from sim.regression.search import forward_search
from sim.regression.ties import first_largest


@dataclass(frozen=True)
class SearchPath:
    """The path of the forward search for outliers, with the simulated critical value of the test `zeta`.

    It has the position and normal deviate of each row outside the least trimmed squares subset, in order of joining.
    """

    positions: np.ndarray
    deviates: np.ndarray
    critical: float

    @property
    def set_apart(self) -> np.ndarray:
        """The positions of the outliers: the first row past zeta's critical value, and all that join after it."""
        beyond = np.flatnonzero(self.deviates > self.critical)
        return self.positions[beyond[0] :] if len(beyond) else self.positions[:0]


@dataclass(frozen=True)
class BatteryResult:
    """The table of tests, the forward search if `zeta` ran, and the simulated scores of the verdict's trials."""

    table: pd.DataFrame
    search: SearchPath | None
    draws: int  # the number of simulated samples behind each p-value in the table
    verdict_scores: np.ndarray


def _textbook_row(test: ConfiguredTest, regression: Regression) -> dict[str, Any]:
    """A test's row of the table, with its statistic and textbook p-value, or the reason why it has no result."""
    fit = regression.fit
    row: dict[str, Any] = {
        "test": test.name,
        "question": test.entry.question,
        "variant": variant(test, regression),
        "tail": test.tail,
    }
    row["order"] = (regression.sample.order_by or "row") if depends_on_order(test) else None
    row |= {"statistic": np.nan, "df": None, "p_value": np.nan, "p_simulated": np.nan, "p_adjusted": np.nan}
    row |= {"null_errors": test.entry.errors, "reason": reason_to_skip(test, regression)}
    if row["reason"]:
        return row
    outcome, failures = test.outcome(fit)
    if failures:
        return row | {"reason": next(iter(failures))}
    if outcome.null is None or outcome.p_value is None:
        return row | {"statistic": outcome.statistic[0], "variant": f"{row['variant']}; no textbook p-value"}
    df = [int(np.ravel(degrees)[0]) for degrees in outcome.null.df]
    return row | {"statistic": outcome.statistic[0], "df": df or None, "p_value": outcome.p_value[0]}


def last_before_break(regression: Regression) -> int:
    """The position of the last row before the likeliest structural break, where the F statistic is largest.

    In a panel it is the first row of the last such period.
    """
    fit, by, trim = regression.fit, regression.sample.order_by, CATALOGUE["sup_f"].defaults["trim"]
    if index := regression.panel_index:
        dates, f, _ = wald_by_date(fit, index, trim)
        return int(np.argmax(index.dates.levels == dates[first_largest(f[0])] - 1))
    rows, f = wald_by_break(fit.ordered(by), trim)
    return int(fit.order(by)[0, rows[first_largest(f[0])] - 1])


def _with_break_date(table: pd.DataFrame, regression: Regression) -> pd.DataFrame:
    """The table of tests, with the likeliest break added to the row of `sup_f` if that test ran."""
    ran, sample = (table["test"] == "sup_f") & table["reason"].isna(), regression.sample
    if not ran.any():
        return table
    position = last_before_break(regression)
    place = sample.when(position) if regression.fit.design.has_units else f"row {sample.place(position)}"
    words = f"; the likeliest break is after {place}"
    return table.assign(
        variant=table["variant"].mask(ran, table["variant"] + words),
        break_after=pd.Series(sample.rows["row"].iloc[position], table.index[ran], dtype="Int64"),
    )


def _search_path(regression: Regression, zeta: ConfiguredTest, scores: np.ndarray) -> SearchPath:
    search = forward_search(regression.fit, zeta.options["sets"])
    deviates = normal_deviate(search.t[0], search.df)
    return SearchPath(search.order[0, -len(deviates) :], deviates, critical_score(scores, regression.settings.alpha))


def apply_battery(
    regression: Regression,
    tests: Sequence[ConfiguredTest],
    verdict_trials: Sequence[Trial],
    verdict_in_doubt: Callable[[np.ndarray], bool],
    observer: Observer,
) -> BatteryResult:
    """Run the tests on the user's regression, and simulate their p-values.

    `verdict_trials` are scored on the same draws, since many of them are also in the battery. Where the budget
    allows few draws, more are made for them alone while `verdict_in_doubt` says so of their scores.
    """
    fit, settings = regression.fit, regression.settings
    table = pd.DataFrame([_textbook_row(test, regression) for test in tests])
    defined = table["reason"].isna().to_numpy()
    runnable = [test for test, usable in zip(tests, defined, strict=True) if usable]
    trials = [*under_own_nulls(fit, runnable), *verdict_trials]
    draws = first_draws(regression, trials)
    observer.started(f"Checking {fit.n:,} rows with {counted(len(tests), 'test')} and {counted(draws, 'draw')}.")
    observer.planned(draws)
    rng = stream(settings.seed, "check")
    scores, verdict_scores = np.split(null_scores(trials, draws, rng, observer.advanced), [len(runnable)])
    while (more := further_draws(regression, verdict_scores.shape[1] - 1)) and verdict_in_doubt(verdict_scores):
        observer.planned(more)
        verdict_scores = np.hstack([verdict_scores, null_scores(verdict_trials, more, rng, observer.advanced)[:, 1:]])
    if runnable:
        table.loc[defined, "p_simulated"], table.loc[defined, "p_adjusted"] = p_values(scores)
        table.loc[defined, "undefined_draws"] = np.isnan(scores).sum(axis=1)
    searches = (
        _search_path(regression, test, row) for test, row in zip(runnable, scores, strict=True) if test.name == "zeta"
    )
    return BatteryResult(_with_break_date(table, regression), next(searches, None), draws, verdict_scores)
