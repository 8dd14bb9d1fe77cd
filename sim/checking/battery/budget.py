"""How much a default check simulates: a budget of work that depends on the design, and never on the clock."""

from collections.abc import Iterable

import numpy as np
from scipy import special

from sim.checking.battery.p_values import Trial
from sim.checking.model.regression import Regression
from sim.diagnostics.break_dates import MOST_DATES
from sim.diagnostics.plumbing.declaration import Cost, Dimensions

_BUDGET = 5e9  # in the units of `Cost.work`
_MANY_ROWS = 10_000  # beyond which the budget shrinks, since draws add ever less to the textbook p-values
_ROUND_DRAWS = (9999, 1999, 999, 499, 199)
_ENOUGH_DRAWS = 499  # a costly test must leave room for this many
# The fewest draws, and those to go on to while the verdict is in doubt, by how many of them a test at alpha rejects.
_STAGES = (5, 10, 25)
_PLAIN = 0.02  # the chance that a p-value seems as far from a level as it does, when it lies on the other side


def _dimensions(regression: Regression) -> Dimensions:
    fit, index = regression.fit, regression.panel_index
    dates = min(MOST_DATES, index.dates.count if index else fit.n)
    return Dimensions(fit.n, fit.k, bool(regression.lagged), break_dates=dates if index or fit.design.effects else 0)


def is_over_budget(cost: Cost, regression: Regression) -> bool:
    """Whether a test is left out for its cost. None is if the user chose the tests, or the number of draws."""
    is_default = regression.settings.tests is None and regression.settings.draws is None
    return is_default and cost.has_limits and _ENOUGH_DRAWS * cost.work(_dimensions(regression)) > _BUDGET / 2


def _stages(regression: Regression) -> list[int]:
    """The numbers of draws at which a check looks whether its verdict is plain: 99, 199 and 499 at a level of 5%."""
    alpha = min(regression.settings.alpha, 0.05)
    return [min(regression.draws, round(rejected / alpha) - 1) for rejected in _STAGES]


def first_draws(regression: Regression, trials: Iterable[Trial]) -> int:
    """The number of draws to start with: those stated, or else the most of the default that the budget allows."""
    if regression.settings.draws:
        return regression.draws
    distinct, size = set(trials), _dimensions(regression)
    n, k, is_redrawn, _ = size
    work = len(distinct) * n * (10 + k / 5 + is_redrawn * (20 + 5 * k + k**2 / 7))
    costs = {(trial.null, cost) for trial in distinct if (cost := trial.test.entry.cost)}
    work += sum(cost.work(size) for _, cost in costs)
    budget = _BUDGET * min(1, _MANY_ROWS / n)
    affordable = next((draws for draws in _ROUND_DRAWS if draws * work <= budget), 0)
    return max(min(regression.draws, affordable), _stages(regression)[0])


def further_draws(regression: Regression, done: int) -> int:
    """How many draws to add to those `done`, if the verdict is still in doubt."""
    return next((draws - done for draws in _stages(regression) if draws > done), 0)


def is_in_doubt(p_values: np.ndarray, level: float, draws: int) -> bool:
    """Whether more draws could well move any of these Monte Carlo p-values across the level."""
    as_extreme = np.round(p_values[~np.isnan(p_values)] * (draws + 1)).astype(int) - 1
    at_most, at_least = special.bdtr(as_extreme, draws, level), special.bdtrc(as_extreme - 1, draws, level)
    return bool((np.minimum(at_most, at_least) > _PLAIN).any())
