"""An event study's coefficients by period, and the joint test that its leads are zero, with that test's true size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim.checking.inference.methods import Methods
from sim.checking.inference.patterns import Correlations, Pattern, patterns
from sim.checking.inference.rule import PLAIN, TOLERABLE, TOO_CONSERVATIVE, holds
from sim.checking.model.regression import Regression
from sim.checking.model.settings import RECURSIVE, WILD
from sim.checking.threads import in_threads
from sim.dgp.streams import stream
from sim.diagnostics.plumbing.configured import ConfiguredTest, configure
from sim.nulls.simulated import BATCH_VALUES
from sim.regression.fit import Fit

COLUMNS = [
    "term",
    "leads",
    "method",
    "statistic",
    "df",
    "p_value",
    "size",
    "worst_size",
    "size_mcse",
    "holds",
    "reason",
]
_FEWEST_SAMPLES, _MOST_SAMPLES, _SIMULATED_VALUES = 200, 2000, 20_000_000
_MOST_GROUPS = 500  # beyond which the bootstrap's size would take too long


@dataclass(frozen=True)
class Event:
    """A term of the model whose levels are periods about an event: the base period, and each coefficient's period."""

    source: str
    base: float
    periods: dict[int, float]  # by the coefficient's place in the model, without any that are aliased

    @property
    def leads(self) -> list[int]:
        """The places of the coefficients before the event: at negative periods if there are any, or before the base."""
        start = 0 if min(self.base, *self.periods.values()) < 0 <= max(self.periods.values()) else self.base
        return [place for place, period in self.periods.items() if period < start]


def events(regression: Regression) -> list[Event]:
    """The model's terms that have a numeric base level and look like an event study.

    They are those written with i(), and any other beside fixed effects or two more factors, but not the main
    effect of one that is interacted.
    """
    sample, found = regression.sample, []
    factors = sum(len(columns) > 1 for columns in sample.columns_by_source.values())
    for source, term in sample.based.items():
        places = [j for j in regression.kept if sample.sources[j] == source and not regression.is_fixed_effect(j)]
        levels = pd.to_numeric(pd.Series([*term.bases, *(term.levels.get(sample.terms[j]) for j in places)]), "coerce")
        bases, periods = np.split(levels.to_numpy(dtype=float), [len(term.bases)])
        is_one_path = len(places) > 1 and levels.notna().all() and levels.is_unique
        is_main_effect = any(f":{source}:" in f":{other}:" for other in sample.based if other != source)
        if is_one_path and not is_main_effect and (term.is_fixests or sample.absorbed or factors > 2):
            base = bases[np.abs(bases - np.median(periods)).argmin()]  # another may mark those who are never treated
            found.append(Event(source, float(base), dict(zip(map(int, places), periods.tolist(), strict=True))))
    return found


def _joint_test(methods: Methods, event: Event, method: str, draws: int) -> ConfiguredTest:
    """The Wald test of an event's leads by one of a check's methods. `draws` is for the wild bootstrap."""
    return configure("wald", methods.options(method, draws) | {"terms": [str(place) for place in event.leads]})


def _is_plain(rejected: int, samples: int, alpha: float) -> bool:
    """Whether a simulated size is so far from both limits on a method that holds that more samples would not matter."""
    limits = alpha * np.array([TOO_CONSERVATIVE, TOLERABLE])
    is_far = np.abs(rejected - samples * limits) > PLAIN * np.sqrt(samples * limits * np.abs(1 - limits))
    return samples >= _FEWEST_SAMPLES and bool(is_far.all())


def _sizes(methods: Methods, test: ConfiguredTest, correlated: Correlations) -> dict[str, Any]:
    """How often a joint test rejects leads that are zero, under ideal errors and at worst; and whether that holds."""
    fit, alpha = methods.fit, methods.regression.settings.alpha
    weights = [methods.sandwich(fit.design.terms.index(term), "classical").directions for term in test.options["terms"]]
    heaviness = np.sqrt(np.mean(np.square(weights), axis=0))[0, 0]
    count = int(np.clip(_SIMULATED_VALUES / (fit.n * len(weights)), _FEWEST_SAMPLES, _MOST_SAMPLES))
    may_stop = bool(test.options["bootstrap"]) and not methods.regression.settings.draws

    def rate_and_samples(pattern: Pattern) -> tuple[float, int]:
        rng, step, rejected, done = stream(fit.design.seed, "leads"), max(1, BATCH_VALUES // fit.n), 0, 0
        while done < count and not (may_stop and _is_plain(rejected, done, alpha)):
            errors = pattern.draw(rng, min(step, count - done), fit.n)
            outcome, _ = test.outcome(Fit(fit.design, errors, fit.keys[0] + done + np.arange(len(errors))))
            assert outcome.p_value is not None
            rejected, done = rejected + int(np.count_nonzero(outcome.p_value <= alpha + 1e-12)), done + len(errors)
        return rejected / done, done

    found = list(in_threads(rate_and_samples, patterns(heaviness, correlated), fit.n))
    size, (worst, samples) = found[0][0], max(found)
    mcse = float(np.sqrt(worst * (1 - worst) / samples))
    return {"size": size, "worst_size": worst, "size_mcse": mcse, "holds": holds(size, worst, np.inf, alpha)}


def _row(methods: Methods, event: Event, method: str, correlated: Correlations) -> dict[str, Any]:
    """An event's row in the table of joint tests, by one method."""
    row = {"term": event.source, "leads": len(event.leads), "method": method, "holds": False, "reason": None}
    settings, draws = methods.regression.settings, methods.regression.draws
    outcome, failures = _joint_test(methods, event, method, draws).outcome(methods.fit)
    if failures or outcome.p_value is None:
        return row | {"reason": next(iter(failures))}
    df = np.ravel(outcome.null.df[1])[0] if outcome.null else np.nan
    row |= {"statistic": outcome.statistic[0], "df": df, "p_value": outcome.p_value[0]}
    return row | _sizes(methods, _joint_test(methods, event, method, round(10 / settings.alpha) - 1), correlated)


def joint_tests(methods: Methods, correlated: Correlations) -> pd.DataFrame:
    """A table with a row for each event that has leads: the test that they are all zero, and how far to trust it.

    The method is the user's, or else the most careful standard error. With many leads that can hardly ever reject, so
    the wild bootstrap takes its place if it holds its level where the other does not.
    """
    rows, regression, se = [], methods.regression, methods.regression.settings.se
    for event in (event for event in events(regression) if event.leads):
        row = _row(methods, event, se if se and se != RECURSIVE else methods.most_careful, correlated)
        is_open = not (row["holds"] or row["reason"] or se or regression.second_groups)
        if is_open and methods.drawn_together.count[0] <= _MOST_GROUPS:
            bootstrapped = _row(methods, event, WILD, correlated)
            row = bootstrapped if bootstrapped["holds"] else row
        rows.append(row)
    return pd.DataFrame(rows, columns=COLUMNS)
