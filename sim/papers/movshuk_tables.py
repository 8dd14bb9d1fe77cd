"""Movshuk's Tables 1-4: counts of elemental sets, errors of estimators, and null quantiles.

The draws of X behind Tables 2-4 were not published. We repeat the paper's experiment on several draws, so
the spread between them is the standard error of a printed number.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from sim.papers.scorecard import STANDARD_ERRORS_ALLOWED, Score, parameters, printed, score
from sim.regression.elemental import default_sample
from sim.report.sheet import Sheet
from sim.report.tables import ReportTable
from sim.results.load import Results, sound_parts

PAPER = "movshuk"
_OUTLIERS = {"none": 0, "one": 1, "half_s": "floor(s / 2)", "s": "s", "s_plus_1": "s + 1"}
_MSE_FACTOR = 5
_GAPS = {
    "abs_diff_zeta_hill_wallace": ("zeta", "zeta_wallace"),
    "abs_diff_w0_prime_double_prime": ("w0_prime", "w0_double_prime"),
}


def _tabulate(title: str, scores: Sequence[Score], column: Callable[[Score], str], form: str, note: str) -> ReportTable:
    """A table of our values in `scores`, with a row for each `param` and the column that `column` names for each.

    `form` is the format of a value, except that exact counts are shown as whole numbers.
    """
    cells = {(s.param, column(s)): f"{s.ours:{'.0f' if s.se == 0 and s.ours >= 1 else form}}" for s in scores}
    rows, columns = (list(dict.fromkeys(keys)) for keys in zip(*cells, strict=True))
    body = [[row.replace(";", ", ").replace("=", " = "), *(cells[row, name] for name in columns)] for row in rows]
    return ReportTable(title, ["", *columns], body, note)


def _by_n_and_test(entry: Score) -> str:
    """The heading of the column that a score belongs in, which names its test and sample size."""
    return f"{'gap' if entry.test in _GAPS else entry.test}, n = {entry.n}"


def elemental_counts(sheet: Sheet) -> list[Score]:
    """Compute Movshuk's Table 1, on the numbers of elemental sets, add it to the sheet and return its scores."""
    scores = []
    for row in printed("movshuk_table1"):
        k = int(parameters(row)["k"])
        p_contaminated = 1 - (1 - float(parameters(row)["outlier_share"])) ** k
        ours = {
            "all_subsets": math.comb(int(row["n"]), k),
            "sufficient_m": math.ceil(math.log(0.01) / math.log(p_contaminated)),
            "default_m": default_sample(k),
            "rho_default": p_contaminated ** default_sample(k),
        }
        scores.append(score(PAPER, row, ours[row["test"]], 0))
    note = "n = 50. rho is the chance that no set is clean; sufficient_m sets bring it down to 0.01."
    sheet.add_table("table_1", _tabulate("Table 1. Numbers of elemental sets", scores, lambda s: s.test, ".1e", note))
    return scores


def _statistics_by_draw(results: Results) -> Callable[..., np.ndarray]:
    """A function that looks up a test's statistics for a printed row, as an array (draws of X, replications).

    The replications are cut to the number that the paper used.
    """
    parts = sound_parts(results)
    tests = [test.name for test in parts.manifest.tests]

    @cache
    def of_cell(cell: int) -> np.ndarray:
        return np.concatenate([draws.statistic for draws in parts.draws(cell)])

    def lookup(test: str, row: dict[str, str], **keys: object) -> np.ndarray:
        wanted = (keys | {"n": int(row["n"])}).items()
        cells = [j for j, cell in enumerate(parts.manifest.cells) if wanted <= cell.keys.items()]
        return np.array([of_cell(cell)[: int(row["replications"]), tests.index(test)] for cell in cells])

    return lookup


def _prediction_se(values: np.ndarray) -> float:
    """The standard error of the difference between the mean of `values` and one more independent draw like them."""
    return float(values.std(ddof=1) * np.sqrt(1 + 1 / len(values)))


def estimator_errors(results: Results, sheet: Sheet) -> list[Score]:
    """Add our version of Movshuk's Table 2, on estimators' mean squared errors, to the sheet and return its scores."""
    lookup, scores = _statistics_by_draw(results), []
    reading = f"Fitted: the factor {_MSE_FACTOR}, and N(15, sd 10) at high leverage. Compared on the log scale."
    for row in printed("movshuk_table2"):
        keys = parameters(row)
        errors = lookup(row["test"], row, scenario=f"{keys['leverage']}_leverage", outliers=_OUTLIERS[keys["outliers"]])
        logs = np.log(_MSE_FACTOR * errors.mean(axis=1))
        ours, spread = float(np.exp(logs.mean())), _prediction_se(logs)
        side = 1 if float(row["published"]) > ours else -1
        tolerance = ours * abs(np.expm1(side * STANDARD_ERRORS_ALLOWED * spread))
        scores.append(score(PAPER, row, ours, ours * spread, tolerance=tolerance, fitted=True, note=reading))
    note = f"{_MSE_FACTOR} times the mean squared error (a fitted factor); geometric means over draws of X."
    sheet.add_table("table_2", _tabulate("Table 2. Errors of the estimators", scores, _by_n_and_test, ".1f", note))
    return scores


def null_quantiles(results: Results, sheet: Sheet) -> list[Score]:
    """Add our versions of Movshuk's Tables 3 and 4, of null quantiles, to the sheet and return their scores."""
    lookup, scores = _statistics_by_draw(results), []
    for row in printed("movshuk_quantiles"):
        keys = parameters(row)
        level = float(keys["tail_probability"])
        level = 1 - level if keys["tail"] == "upper" else level
        first, *other = (
            np.quantile(lookup(test, row), level, axis=1) for test in _GAPS.get(row["test"], [row["test"]])
        )
        values = np.abs(first - other[0]) if other else first
        scores.append(score(PAPER, row, values.mean(), _prediction_se(values)))
    for table, title, gap in [("3", "zeta", "equations 4 and 3"), ("4", "W0 and W0'", "W0' and W0''")]:
        in_table = [entry for entry in scores if entry.table == table]
        note = f"Means over draws of X, k = 4. The gap is between the quantiles of {gap}."
        title = f"Table {table}. Null quantiles of {title}"
        sheet.add_table(f"table_{table}", _tabulate(title, in_table, _by_n_and_test, ".4f", note))
    return scores
