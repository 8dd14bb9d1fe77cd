"""Joins the sizes that the twins show to each coefficient's worst sizes."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from sim.checking.inference import budget, rule
from sim.checking.inference.methods import Methods
from sim.checking.inference.sizes import Size
from sim.checking.model.settings import RECURSIVE
from sim.checking.twin.dependence import main_twin
from sim.checking.twin.groups import group_twins
from sim.checking.twin.responses import response_twins
from sim.checking.twin.sizes import Measured, Pair, first_samples, measure
from sim.checking.twin.twin import Twin
from sim.diagnostics.normality import skewness_and_kurtosis
from sim.nulls.models import NullModel

# One coefficient's values, by method and column.
Rows = dict[str, dict[str, Any]]
NOT_ON_A_TWIN = "it gave no interval on the twin of the data, so its size is not known"
_ROUGH = 0.12  # the standard error, as a multiple of alpha, that is small enough for a hurried coefficient
# Beyond this many rows, a twin that only changes the errors' shape is drawn only for an estimate that few rows carry.
_MANY_ROWS, _NEGLIGIBLE_KURTOSIS = 20_000, 0.01
_MOST_SLOPES = 10


@dataclass(frozen=True)
class Failure:
    """A coefficient for which a twin shows that the method one would otherwise use does not hold its level."""

    twin: Twin
    column: int
    method: str
    size: float
    bias: float
    held_before: bool  # whether that method held with fixed regressors and normal errors


def twins_of(methods: Methods, judged: list[int], null: NullModel, *, is_serial: bool) -> list[Twin]:
    """The twins of a regression. `null` allows for the dependence that the command has named."""
    regression = methods.regression
    terms = {column: regression.kept[column] for column in judged}
    slopes = [c for c, j in terms.items() if regression.is_slope(j) or j in regression.of_interest]
    first = budget.by_priority(regression, slopes)[:_MOST_SLOPES]
    main, of_response = main_twin(methods, is_serial=is_serial), list(response_twins(methods, slopes))
    kept = [] if of_response and main.issue == "response" else [main]
    return [*group_twins(methods, first, null), *kept, *of_response]


def _could_differ(methods: Methods, twin: Twin, column: int) -> bool:
    """Whether a coefficient is to be simulated on a twin.

    In a large sample, the errors' shape reaches a t ratio through the estimate's own kurtosis, which is often nil.
    """
    if twin.only_for not in (None, column):
        return False
    if twin.issue != "response" or methods.fit.n <= _MANY_ROWS:
        return True
    weights = methods.sandwich(column, "classical").directions
    return bool(skewness_and_kurtosis(methods.fit)[1][0] * np.sum(weights**4) > _NEGLIGIBLE_KURTOSIS)


def _methods_to_simulate(methods: Methods, twin: Twin, column: int, rows: Rows) -> list[str]:
    """One coefficient's methods that a twin tries: those with sizes, and the grid bootstrap if it generates X."""
    if not _could_differ(methods, twin, column):
        return []
    with_sizes = [method for method, row in rows.items() if "size" in row and method != RECURSIVE]
    return [*with_sizes, RECURSIVE] if twin.columns and "p_value" in rows.get(RECURSIVE, {}) else with_sizes


def work_of_first_samples(methods: Methods, twins: list[Twin], column: int, rows: Rows) -> float:
    """About the nanoseconds that one coefficient's methods take on the first samples of all the twins."""
    return sum(
        budget.work_on_a_twin(methods, method, is_redrawn=bool(twin.columns)) * first_samples(twin)
        for twin in twins
        for method in _methods_to_simulate(methods, twin, column, rows)
    )


class _Joiner:
    """Adds each twin's sizes to the `rows` of the coefficients, which are keyed by column, as are their `dfs`."""

    def __init__(self, methods: Methods, rows: dict[int, Rows], dfs: dict[int, float], hurried: set[int]) -> None:
        self.hurried = hurried
        self.work_left = {True: budget.FURTHER_WORK_OF_INTEREST, False: budget.FURTHER_WORK_OF_OTHERS}
        self.methods, self.rows, self.dfs, self.alpha = methods, rows, dfs, methods.regression.settings.alpha
        self.usual = {column: rule.choice_among(of_term, methods) for column, of_term in rows.items()}

    def _joined(self, column: int, method: str, size: Size, words: str) -> dict[str, Any]:
        """A method's row with a twin's size taken into account."""
        row = self.rows[column][method]
        if "size" not in row:  # the grid bootstrap has no size but a twin's
            row = row | {"size": size.rate, "size_mcse": size.mcse, "worst_size": -1.0}
        if size.rate > row["worst_size"]:
            row = row | {"worst_size": size.rate, "worst_size_mcse": size.mcse, "worst_pattern": f"a twin with {words}"}
        return row | {"holds": rule.holds(row["size"], row["worst_size"], self.dfs[column], self.alpha)}

    def _lines(self, rows: Rows) -> dict[str, list[float]]:
        """For each method of one coefficient, the limits on its size, as multiples of alpha, that decide something.

        Both do for the rule's choice and for any method that could displace it. For the others there is only whether
        they hold, which is not worth a bootstrap's cost.
        """
        rivals = rule.preferred(clustered=bool(self.methods.in_clusters))
        choice = rule.choice_among(rows, self.methods)
        if choice and rows[choice]["worst_size"] <= rule.CLOSE * self.alpha:
            rivals = rivals[: rivals.index(choice) + 1]
        lines = {method: [] if method in rule.BOOTSTRAPS else [rule.TOLERABLE] for method in rows}
        return lines | {method: [rule.CLOSE, rule.TOLERABLE] for method in rows if method in rivals}

    def _in_doubt(self, sizes: dict[Pair, Size]) -> Iterator[Pair]:
        """The methods whose size is near a line that decides whether they hold, or which is recommended."""
        for column in dict.fromkeys(column for column, _ in sizes):
            of_column = {method: size for (c, method), size in sizes.items() if c == column}
            joined = {method: self._joined(column, method, size, "") for method, size in of_column.items()}
            for method, lines in self._lines(joined).items():
                size, worst_so_far = of_column[method], self.rows[column][method].get("worst_size", 0)
                if column in self.hurried and size.mcse <= _ROUGH * self.alpha:
                    continue
                not_yet_crossed = [line * self.alpha for line in lines if worst_so_far <= line * self.alpha]
                if any(abs(size.rate - limit) < rule.PLAIN * size.mcse for limit in not_yet_crossed):
                    yield column, method

    def _going_on(self, twin: Twin, sizes: dict[Pair, Size], samples: int) -> Iterator[Pair]:
        """The methods in doubt that get that many further samples: by default, while a budget lasts."""
        regression = self.methods.regression
        for column, method in self._in_doubt(sizes):
            work = samples * budget.work_on_a_twin(self.methods, method, is_redrawn=bool(twin.columns))
            is_of_interest = regression.kept[column] in regression.of_interest
            if regression.settings.draws or work <= self.work_left[is_of_interest]:
                self.work_left[is_of_interest] -= work
                yield column, method

    def add(self, twin: Twin) -> Measured:
        """Simulate on a twin each method whose sizes are known, and let its sizes there join them."""
        pairs = [
            (column, method)
            for column, rows in self.rows.items()
            for method in _methods_to_simulate(self.methods, twin, column, rows)
        ]
        measured = measure(self.methods, twin, pairs, partial(self._going_on, twin)) if pairs else Measured(twin)
        sizes = measured.sizes
        for column, method in pairs:
            if (column, method) in sizes:
                self.rows[column][method] = self._joined(column, method, sizes[column, method], twin.words)
            else:
                self.rows[column][method] |= {"holds": False, "reason": NOT_ON_A_TWIN}
        return measured

    def failures(self, measured: Measured) -> Iterator[Failure]:
        for column, usual in self.usual.items():
            method = usual or self.methods.most_careful
            size = measured.sizes.get((column, method))
            if size and size.rate > rule.TOLERABLE * self.alpha:
                yield Failure(measured.twin, column, method, size.rate, measured.bias(column), usual is not None)


def join_twins(
    methods: Methods, twins: list[Twin], rows: dict[int, Rows], dfs: dict[int, float], hurried: set[int]
) -> tuple[list[Failure], list[Twin]]:
    """Let the twins' sizes join the `rows` of each coefficient, in place. Those of `hurried` ones are rougher.

    Returns what the twins showed to fail, and those twins on which anything was simulated.
    """
    joiner = _Joiner(methods, rows, dfs, hurried)
    measured = [found for found in map(joiner.add, twins) if found.counts]
    return [failure for found in measured for failure in joiner.failures(found)], [found.twin for found in measured]
