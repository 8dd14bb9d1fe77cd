"""How much a default check simulates: a budget of work that depends on the design, and never on the clock."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from sim.checking.battery.p_values import Trial
from sim.checking.model.regression import Regression
from sim.diagnostics.plumbing.declaration import Cost

_BUDGET = 5e9  # in the units of `Cost.work`
_ROUND_DRAWS = (9999, 1999, 999, 499, 199)
# A costly test must leave room for this many draws. Fewer are made only where the verdict is plain.
_ENOUGH_DRAWS = 499
_PLAIN = 0.005  # the chance that a p-value seems as far from a level as it does, when it lies on the other side


def _size(regression: Regression) -> tuple[int, int, bool]:
    """The rows, the coefficients, and whether X is new in each draw, as it is with lags of y."""
    return regression.fit.n, regression.fit.k, bool(regression.lagged)


def is_over_budget(cost: Cost, regression: Regression) -> bool:
    """Whether a test is left out for its cost. None is if the user chose the tests, or the number of draws."""
    is_default = regression.settings.tests is None and regression.settings.draws is None
    return is_default and _ENOUGH_DRAWS * cost.work(*_size(regression)) > _BUDGET / 2


def first_draws(regression: Regression, trials: Iterable[Trial]) -> int:
    """The number of draws to start with: those stated, or else the most of the default that the budget allows."""
    if regression.settings.draws:
        return regression.draws
    distinct, (n, k, is_redrawn) = set(trials), _size(regression)
    work = len(distinct) * n * (10 + k / 5 + is_redrawn * (20 + 5 * k + k**2 / 7))
    costs = {(trial.null, cost) for trial in distinct if (cost := trial.test.entry.cost)}
    work += sum(cost.work(n, k, is_redrawn) for _, cost in costs)
    affordable = next((draws for draws in _ROUND_DRAWS if draws * work <= _BUDGET), _ROUND_DRAWS[-1])
    return min(regression.draws, max(affordable, round(10 / regression.settings.alpha) - 1))


def further_draws(regression: Regression, done: int) -> int:
    """How many draws to add to those `done`, if the verdict is still in doubt."""
    return max(0, min(_ENOUGH_DRAWS, regression.draws) - done)


def is_in_doubt(p_values: np.ndarray, level: float, draws: int) -> bool:
    """Whether more draws could well move any of these Monte Carlo p-values across the level."""
    as_extreme = np.round(p_values[~np.isnan(p_values)] * (draws + 1)).astype(int) - 1
    at_most, at_least = special.bdtr(as_extreme, draws, level), special.bdtrc(as_extreme - 1, draws, level)
    return bool((np.minimum(at_most, at_least) > _PLAIN).any())
