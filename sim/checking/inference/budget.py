"""Which coefficients get the costly parts of inference, by budgets that depend on the design and never on the clock."""

from sim.checking.inference.methods import Methods
from sim.checking.inference.sizes import bootstrap_work
from sim.checking.model.regression import Regression
from sim.checking.model.settings import RECURSIVE

# Budgets of work, in multiplications: for the sizes of all terms, and for all their methods on one sample of a twin.
_SIZES_WORK, _TWIN_SAMPLE_WORK = 2e10, 3e6
_MOST_FIXED_EFFECTS = 30
# The grid bootstrap's budget in nanoseconds, and the series that it generates for one lag, with those on the twin.
_RECURSIVE_WORK, _SERIES_FOR_A_LAG = 3e9, 37_000


def columns_to_judge(regression: Regression) -> list[int]:
    """The columns of the fit whose methods' sizes are worked out.

    If not all can be afforded, the terms of interest come first, then other slopes, then the intercept. Fixed effects
    come last, if they are few, and cost the others nothing.
    """
    fit, terms = regression.fit, regression.kept
    effects = [column for column, j in enumerate(terms) if regression.is_fixed_effect(j)]
    others = sorted(set(range(fit.k)) - set(effects))
    others.sort(
        key=lambda column: (terms[column] not in regression.of_interest, regression.is_intercept(terms[column]))
    )

    def affordable(k: int) -> int:
        count = int(_SIZES_WORK / (fit.n * k * (k + 600)))
        if regression.lagged and not regression.settings.draws:  # each sample of its twin has leverages of its own
            count = min(count, max(len(regression.of_interest), int(_SIZES_WORK / (2000 * fit.n * k**2))))
        return max(1, count)

    spare = max(0, affordable(fit.k) - len(others)) if len(effects) <= _MOST_FIXED_EFFECTS else 0
    return sorted([*others[: affordable(len(others))], *effects[:spare]])


def lags_to_bootstrap(methods: Methods) -> list[int]:
    """The lags of y that get the grid bootstrap: by default as many as a budget allows, the terms of interest first.

    A single lag always does. Beside others, its t ratio is normal in a large sample, even at a unit root.
    """
    regression, lags = methods.regression, methods.lag_columns
    if len(lags) < 2 or regression.settings.draws or regression.settings.se == RECURSIVE:
        return lags
    work = _SERIES_FOR_A_LAG * methods.fit.n * (20 + len(lags) * (6 + methods.fit.k / 3))
    by_interest = sorted(lags, key=lambda column: regression.kept[column] not in regression.of_interest)
    return by_interest[: int(_RECURSIVE_WORK / work)]


def hurried_columns(methods: Methods, judged: list[int]) -> set[int]:
    """The `judged` columns on which a default check saves time: in a large model, all but the terms of interest.

    Their bootstrap has its size worked out only if it could be recommended, and their simulated sizes are rougher.
    """
    regression, fit = methods.regression, methods.fit
    work = bootstrap_work(methods, 99, with_effects=True) + bool(regression.lagged) * 20 * fit.n * fit.k
    if regression.settings.draws or len(judged) * work <= _TWIN_SAMPLE_WORK:
        return set()
    return {column for column in judged if regression.kept[column] not in regression.of_interest}
