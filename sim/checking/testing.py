"""Applying the battery to the user's regression."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim.checking.battery import depends_on_order, reason_to_skip
from sim.checking.simulated import critical_score, null_scores, p_values
from sim.diagnostics.outliers import normal_deviate
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.configured import ConfiguredTest, without_exact
from sim.diagnostics.stability import f_by_break
from sim.engine.observer import Observer, counted
from sim.formula.sample import Sample
from sim.regression.fit import Fit
from sim.regression.search import forward_search


@dataclass(frozen=True)
class Search:
    """The forward search, for the rows outside the LTS subset in the order that they join."""

    positions: np.ndarray
    deviates: np.ndarray
    critical: float

    @property
    def set_apart(self) -> np.ndarray:
        """The first row past zeta's critical value, and all that join after it."""
        beyond = np.flatnonzero(self.deviates > self.critical)
        return self.positions[beyond[0] :] if len(beyond) else self.positions[:0]


def _textbook(test: ConfiguredTest, fit: Fit) -> dict[str, Any]:
    row: dict[str, Any] = {
        "test": test.name,
        "question": test.entry.question,
        "variant": without_exact(test.variant) if fit.design.rebuild else test.variant,
        "tail": test.tail,
    }
    row["order"] = (test.options["order_by"] or "row") if depends_on_order(test) else None
    row |= {"statistic": np.nan, "df": None, "p_value": np.nan, "p_simulated": np.nan, "p_adjusted": np.nan}
    row |= {"null_errors": test.entry.errors, "reason": reason_to_skip(test, fit)}
    if row["reason"]:
        return row
    outcome, failures = test.outcome(fit)
    if failures:
        return row | {"reason": next(iter(failures))}
    if outcome.null is None or outcome.p_value is None:
        return row | {"statistic": outcome.statistic[0], "variant": f"{test.variant}; no textbook p-value"}
    df = [int(np.ravel(own)[0]) for own in outcome.null.df]
    return row | {"statistic": outcome.statistic[0], "df": df or None, "p_value": outcome.p_value[0]}


def with_break_date(table: pd.DataFrame, sample: Sample, fit: Fit) -> pd.DataFrame:
    """Where sup-F ran, `break_after` is the last row before the likeliest break."""
    ran = (table["test"] == "sup_f") & table["reason"].isna()
    if not ran.any():
        return table
    trim = CATALOGUE["sup_f"].defaults["trim"]
    rows, f = f_by_break(fit.ordered(sample.order_by), trim)
    position = fit.order(sample.order_by)[0, rows[f[0].argmax()] - 1]
    words = f"; the likeliest break is after row {sample.place(position)}"
    return table.assign(
        variant=table["variant"].mask(ran, table["variant"] + words),
        break_after=pd.Series(sample.rows["row"].iloc[position], table.index[ran], dtype="Int64"),
    )


def apply_battery(
    fit: Fit, tests: Sequence[ConfiguredTest], draws: int, seed: int, alpha: float, observer: Observer
) -> tuple[pd.DataFrame, Search | None]:
    observer.started(f"Checking {fit.n:,} rows with {counted(len(tests), 'test')} and {counted(draws, 'draw')}.")
    observer.planned(draws)
    table = pd.DataFrame([_textbook(test, fit) for test in tests])
    defined = table["reason"].isna().to_numpy()
    runnable = [test for test, usable in zip(tests, defined, strict=True) if usable]
    if not runnable:
        return table, None
    scores = null_scores(fit, runnable, draws, seed, observer.advanced)
    table.loc[defined, "p_simulated"], table.loc[defined, "p_adjusted"] = p_values(scores)
    table.loc[defined, "undefined_draws"] = np.isnan(scores).sum(axis=1)
    for test, own in zip(runnable, scores, strict=True):
        if test.name == "zeta":
            search = forward_search(fit, test.options["sets"])
            deviates = normal_deviate(search.t[0], search.df)
            return table, Search(search.order[0, -len(deviates) :], deviates, critical_score(own, alpha))
    return table, None
