"""The least departure of each kind that this sample would detect with 80% power."""

from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from sim.checking.model.regression import Regression
from sim.checking.power.departures import Departure, departures
from sim.checking.threads import in_threads
from sim.dgp.streams import stream
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.engine.observer import Observer
from sim.nulls.simulated import BATCH_VALUES
from sim.regression.fit import Fit

POWER = 0.8
_MOST_REPLICATIONS = 2000
_HALVINGS = 4
_COLUMNS = ["test", "against", "question", "departure", "low", "high", "text"]


class _PowerCurve:
    """One test's size-corrected power against one departure, by its magnitude. All magnitudes use the same draws."""

    def __init__(self, regression: Regression, test: ConfiguredTest, departure: Departure, replications: int) -> None:
        self.regression, self.test, self.departure, self.replications = regression, test, departure, replications
        under_null = np.concatenate([self._scores(z) for z in self._draws("null", 2 * replications)])
        self.critical = np.nanquantile(under_null, 1 - regression.settings.alpha)
        self.powers = {0.0: regression.settings.alpha}

    def _draws(self, purpose: str, count: int) -> Iterator[np.ndarray]:
        rng, n = stream(self.regression.settings.seed, "detectable", purpose), self.regression.fit.n
        size = max(1, BATCH_VALUES // n)
        for start in range(0, count, size):
            yield rng.normals((min(size, count - start), n))

    def _scores(self, errors: np.ndarray) -> np.ndarray:
        """How extreme the test's statistic is when these errors, in units of sigma, are added to the fitted values."""
        fit = self.regression.fit
        return self.test.extremeness(Fit(fit.design, fit.fitted + np.sqrt(fit.ssr / fit.df) * errors))

    def reaches(self, size: float) -> bool:
        """Simulate and record the power against a departure of this magnitude, and return whether it reaches 80%."""
        batches = (self._scores(self.departure.errors(size, z)) for z in self._draws("power", self.replications))
        self.powers[size] = sum(np.count_nonzero(scores > self.critical) for scores in batches) / self.replications
        return self.powers[size] >= POWER

    def solved(self) -> list[float] | None:
        """The magnitude detected with 80% power, and rough 95% limits for it; None if even the largest is missed."""
        low, high = 0.0, min(self.departure.largest, 3 / np.sqrt(self.regression.fit.n))
        while not self.reaches(high):
            if high == self.departure.largest:
                return None
            low, high = high, min(self.departure.largest, 2 * high)
        for _ in range(_HALVINGS):
            middle = (low + high) / 2
            low, high = (low, middle) if self.reaches(middle) else (middle, high)
        # The critical value's own error about doubles the variance of the power.
        margin = 1.96 * np.sqrt(2 * POWER * (1 - POWER) / self.replications)
        if max(self.powers.values()) < POWER + margin:
            self.reaches(min(self.departure.largest, 1.5 * high))
        sizes = sorted(self.powers)
        powers = np.maximum.accumulate([self.powers[size] for size in sizes])
        return np.interp([POWER, POWER - margin, POWER + margin], powers, sizes).tolist()


def detectable(
    regression: Regression, tests: Sequence[ConfiguredTest], replications: int, observer: Observer
) -> pd.DataFrame:
    """A table of the least departures detected with 80% power, for each question that one of `tests` asks."""
    kinds = [kind for kind in departures(regression) if any(test.entry.question == kind.question for test in tests)]
    observer.started("Finding what this sample would detect.")
    observer.planned(len(kinds))

    def row_for(departure: Departure) -> list[object]:
        asking = [test for test in tests if test.entry.question == departure.question]
        test = next((test for test in asking if test.name == departure.usual_test), asking[0])
        sizes = _PowerCurve(regression, test, departure, min(replications, _MOST_REPLICATIONS)).solved()
        numbers = [np.nan] * 3 if sizes is None else [float(departure.reported(size)) for size in sizes]
        text = departure.words(sizes[0]) if sizes else f"not even {departure.words(departure.largest)}"
        return [test.name, departure.against, departure.question, *numbers, text]

    rows = []
    for row in in_threads(row_for, kinds, regression.fit.n):
        rows.append(row)
        observer.advanced(1)
    return pd.DataFrame(rows, columns=_COLUMNS)
