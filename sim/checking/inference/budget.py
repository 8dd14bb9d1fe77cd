"""Which coefficients get the costly parts of inference, by budgets that depend on the design and never on the clock."""

from collections.abc import Iterable

from sim.checking.inference.methods import Methods
from sim.checking.inference.sizes import bootstrap_work
from sim.checking.model.regression import Regression
from sim.checking.model.settings import RECURSIVE, WILD
from sim.regression.inference.standard_errors import STANDARD_ERRORS

_SIZES_WORK = 2e10  # the budget for the sizes of all terms with X fixed, in multiplications
_MOST_FIXED_EFFECTS = 30
# A small model has at most this many coefficients, whose tests take at most these nanoseconds on a sample of a twin.
_SMALL_MODEL_COLUMNS, _SMALL_MODEL_WORK = 10, 1e6
# Budgets in nanoseconds, over all twins: for their first samples, and for further ones while a size is in doubt.
FIRST_SAMPLES_WORK, FURTHER_WORK_OF_INTEREST, FURTHER_WORK_OF_OTHERS = 3e9, 3e9, 1e9
# The grid bootstrap's budget in nanoseconds, and the series that it generates for one lag, with those on the twin.
_RECURSIVE_WORK, _SERIES_FOR_A_LAG = 3e9, 37_000


def by_priority(regression: Regression, columns: Iterable[int]) -> list[int]:
    """Columns of the fit in the order of their claim on a budget: terms of interest, slopes, intercept, effects."""

    def rank(column: int) -> tuple[bool, bool, bool]:
        term = regression.kept[column]
        return term not in regression.of_interest, regression.is_fixed_effect(term), regression.is_intercept(term)

    return sorted(columns, key=rank)


def columns_to_judge(regression: Regression) -> list[int]:
    """The columns of the fit whose methods' sizes are worked out, as many as can be afforded.

    Fixed effects have theirs only if they are few, and cost the others nothing.
    """
    fit = regression.fit
    effects = [column for column, j in enumerate(regression.kept) if regression.is_fixed_effect(j)]
    others = by_priority(regression, (column for column in range(fit.k) if column not in effects))

    def affordable(k: int) -> int:
        return max(1, int(_SIZES_WORK / (fit.n * k * (k + 600))))

    spare = max(0, affordable(fit.k) - len(others)) if len(effects) <= _MOST_FIXED_EFFECTS else 0
    return sorted([*others[: affordable(len(others))], *effects[:spare]])


def _work_of_a_series(methods: Methods) -> float:
    """About the nanoseconds that the grid bootstrap takes to generate and fit one series."""
    return (methods.fit.n + 20) * (20 + len(methods.lag_columns) * (6 + methods.fit.k / 3))


def work_on_a_twin(methods: Methods, method: str, *, is_redrawn: bool) -> float:
    """About the nanoseconds that one coefficient's test by a method takes on one sample of a twin.

    If X `is_redrawn`, each sample has weights, leverages and degrees of freedom of its own.
    """
    fit, effects = methods.fit, methods.fit.design.effects
    if method == RECURSIVE:
        return 2 / methods.regression.settings.alpha * _work_of_a_series(methods)
    k = fit.k + (effects.column_count if effects else 0)
    work = 1000.0 + fit.n * (3 + is_redrawn * (7 + k))
    if method == WILD:
        return work + 0.6 * bootstrap_work(methods, methods.draws_on_a_twin, with_effects=True)
    kind = STANDARD_ERRORS[method]
    of_degrees = (kind.df_in_a_check == "satterthwaite") * (6 + k / 4)
    of_cluster_leverages = (kind.needs_hat and "cluster" in kind.takes) * 30
    return work + is_redrawn * fit.n * k * (of_degrees + of_cluster_leverages)


def lags_to_bootstrap(methods: Methods) -> list[int]:
    """The lags of y that get the grid bootstrap: by default as many as a budget allows, the terms of interest first.

    A single lag always does. Beside others, its t ratio is normal in a large sample, even at a unit root.
    """
    regression, lags = methods.regression, methods.lag_columns
    if len(lags) < 2 or regression.settings.draws or regression.settings.se == RECURSIVE:
        return lags
    count = int(_RECURSIVE_WORK / (_SERIES_FOR_A_LAG * _work_of_a_series(methods)))
    return by_priority(regression, lags)[:count]


def hurried_columns(methods: Methods, judged: list[int]) -> set[int]:
    """The `judged` columns on which a default check saves time: in a large model, all but the terms of interest.

    Only the methods that could be recommended have their sizes worked out, and simulated sizes are rougher.
    """
    regression, is_redrawn = methods.regression, bool(methods.lag_columns)
    # The first lag's grid bootstrap does not make a model large, since it is always run.
    terms = {method: len(methods.lag_columns[1:] if method == RECURSIVE else judged) for method in methods.names}
    work = sum(count * work_on_a_twin(methods, method, is_redrawn=is_redrawn) for method, count in terms.items())
    if regression.settings.draws or (len(judged) <= _SMALL_MODEL_COLUMNS and work <= _SMALL_MODEL_WORK):
        return set()
    return {column for column in judged if regression.kept[column] not in regression.of_interest}
