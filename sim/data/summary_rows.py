"""Recognising summary rows, such as totals and means, by their arithmetic.

A row is a summary if it equals a statistic of the other rows, to its own rounding, and chance is no explanation.
A label such as 'Mean' only lowers the bar: with other numbers beside it, 'SD' is South Dakota.
"""

import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

# The most summary rows at the head or foot of a table.
_MOST_AT_AN_END = 12
# Bounds on the chance that a data row would agree as closely: for a summary on its own, and for one beside another.
_CERTAIN, _PLAUSIBLE = 1e-5, 0.02
_MOST_ROWS_WITH_SUBTOTALS = 100_000

_LABELS = {
    "sum": r"(sub-?|grand )?tot(als?|ale|aal)?|sum(me|a|ma)?|somme|(ins)?gesamt|all|overall|world|итого|合計|合计",
    "mean": r"means?|av(erage|g)s?|mittel(wert)?|durchschnitt|moyenne|m[eé]dia|promedio|total|all|overall",
    "standard deviation": r"s\.?d|std?\.? ?dev\w*|std|standard ?(deviation|abweichung)|[eé]cart.type",
    "variance": r"var(iance)?",
    "standard error": r"s\.?e\.?m?|std?\.? ?err\w*|standard error",
    "minimum": r"min(imum)?|lowest",
    "maximum": r"max(imum)?|highest",
    "median": r"m[eé]dian[ae]?|50 ?%|p50",
    "quartile": r"[27]5 ?%|p[27]5|quartile|qu",
    "range": r"range",
    "count": r"n|count|obs(ervations)?",
}
_ANY_LABEL = "|".join([*_LABELS.values(), "skew(ness)?|kurtosis|cv|mode|iqr"])
# Real rows often tie with a minimum or a median, so those never count by themselves.
_DISTINCTIVE = ("sum", "mean", "standard deviation", "variance", "standard error")
_SUSPECT_LABEL = r"(sub-?|grand )?totals?|sum|mean|average|median|std?\.? ?dev\w*|skewness|kurtosis"


@dataclass(frozen=True)
class _Agreement:
    """The statistic that a row agrees with, and whether that alone makes it certain to be a summary row."""

    statistic: str
    certain: bool


def _says(label: str, words: str) -> bool:
    """Whether a row's label contains a whole-word match of the regular expression `words`, ignoring case."""
    return bool(re.search(rf"(?<!\w)({words})(?!\w)", label, flags=re.I))


def is_labelled_as_a_summary(label: str) -> bool:
    """Whether a row's label is short and names a summary statistic, as 'Total' or 'Std. dev.' does."""
    return len(label.split()) <= 3 and _says(label, _SUSPECT_LABEL)


def _last_place(values: np.ndarray) -> np.ndarray:
    """The size of each value's last decimal place: 0.01 for 11.08."""
    units = np.abs(values) * 1e-9
    for decimals in range(8, -1, -1):
        units = np.where(np.abs(np.round(values, decimals) - values) <= 1e-12 * np.abs(values), 10.0**-decimals, units)
    return units


class _Rows:
    """A table's numbers, shaped (rows, columns) with NaN for missing, and tests of whether a row summarises others."""

    def __init__(self, values: np.ndarray, label: Callable[[int], str], apart: np.ndarray) -> None:
        self.values, self.label, self.apart = values, label, apart
        self.sample = values[np.linspace(0, len(values) - 1, min(len(values), 1000)).astype(int)]
        self.unit = np.nanmedian(_last_place(self.sample), axis=0)
        self.centre = np.nanmedian(self.sample, axis=0)
        self.spread = 2 * np.subtract(*np.nanpercentile(self.sample, [75, 25], axis=0))
        # The middle rows belong to every span of data that is tried, so they are summed once.
        self.edge = min(_MOST_AT_AN_END, len(values) // 2)
        self.rounding = cache(lambda row: _last_place(values[row]) * 0.5001)
        self.middle = self._sums(values[self.edge : len(values) - self.edge])

    def _sums(self, values: np.ndarray) -> np.ndarray:
        """Each column's count, and its sums of deviations and of squared deviations from the column's centre."""
        deviations = np.nan_to_num(values - self.centre)
        return np.array([np.isfinite(values).sum(axis=0), deviations.sum(axis=0), (deviations**2).sum(axis=0)])

    def moments(self, start: int, stop: int) -> list[tuple[str, np.ndarray]]:
        """The column sums, means, measures of spread and counts of the rows from `start` to `stop`, with names."""
        ends = [self.values[start : self.edge], self.values[len(self.values) - self.edge : stop]]
        if start <= self.edge and stop >= len(self.values) - self.edge:
            count, total, squares = self.middle + self._sums(np.concatenate(ends))
        else:
            count, total, squares = self._sums(self.values[start:stop])
        mean, squares = self.centre + total / count, squares - total**2 / count
        variances = [squares / (count - 1), squares / count]
        return [
            ("sum", mean * count),
            ("mean", mean),
            *(("standard deviation", np.sqrt(variance)) for variance in variances),
            *(("variance", variance) for variance in variances),
            ("standard error", np.sqrt(variances[0] / count)),
            ("count", count),
        ]

    def quantiles(self, start: int, stop: int) -> list[tuple[str, np.ndarray]]:
        """The column extremes, medians, ranges and quartiles of the rows from `start` to `stop`, with names."""
        least, lower, median, upper, most = np.nanpercentile(self.values[start:stop], [0, 25, 50, 75, 100], axis=0)
        named = [("minimum", least), ("maximum", most), ("median", median), ("range", most - least)]
        return [*named, ("quartile", lower), ("quartile", upper)]

    def rounding_of_a_sum(self, rows: np.ndarray | int) -> np.ndarray:
        """Each column's tolerance for a sum of `rows` rounded values, as published totals often add unrounded ones."""
        return self.unit * np.sqrt(rows) / 2

    def match(self, row: int, statistic: str, expected: np.ndarray, rows: int, tries: int = 1) -> _Agreement | None:
        """How well `row` agrees with `expected`, a statistic of `rows` other rows; None if it does not agree.

        `tries` is the number of places searched, which multiplies the chance of an accidental agreement.
        """
        actual = self.values[row]
        label = self.label(row)
        is_labelled, is_plainly_labelled = _says(label, _LABELS[statistic]), _says(label, "totals?|sum|mean|average")
        tolerance = self.rounding(row) + (self.rounding_of_a_sum(rows) if statistic == "sum" else 0)
        if statistic == "sum" and is_labelled and is_plainly_labelled:
            tolerance = tolerance + 0.03 * np.abs(expected)  # it may cover a row that is withheld
        agrees, present = np.abs(actual - expected) <= tolerance, np.isfinite(actual).sum()
        if not agrees.any() or agrees.sum() < present / 2:
            return None
        as_close = (np.abs(self.sample - expected) <= tolerance).sum(axis=0) - 1  # less the row itself
        reach = np.maximum(self.spread, np.abs(expected - self.centre))
        chances = np.maximum(as_close / len(self.sample), 2 * tolerance / reach).clip(max=1)
        chance = tries * np.prod(np.nan_to_num(chances[agrees], nan=1.0))
        if is_labelled:
            if statistic in _DISTINCTIVE:
                lenient = 0.5 if agrees.sum() == present else 0.1
                borne_out = chance < (lenient if is_plainly_labelled else _PLAUSIBLE)
            else:
                borne_out = agrees.sum() == present and chance < _PLAUSIBLE and len(label.split()) == 1
            if borne_out:
                return _Agreement(statistic, certain=True)
        # A table's total may have an average in some columns. But only the regressors of an experiment's
        # centre point are means.
        if agrees.sum() < present and (statistic != "sum" or chance > _CERTAIN or rows < len(self.values) / 2):
            return None
        bar = _CERTAIN * (1000 if self.apart[row] else 1)
        if statistic in _DISTINCTIVE and chance < bar and (agrees.sum() > 1 or self.apart[row] or statistic == "sum"):
            return _Agreement(statistic, certain=True)
        return _Agreement(statistic, certain=False) if chance < _PLAUSIBLE else None

    def any_close(self, rows: list[int], statistics: list[tuple[str, np.ndarray]], count: int) -> bool:
        """Whether any of `rows` agrees with one of the `statistics` of `count` data rows.

        A vectorised comparison rules out most rows before the full test.
        """
        distances = np.abs(self.values[rows, None] - [expected for _, expected in statistics])
        limits = np.array([self.rounding(row) for row in rows])[:, None].repeat(len(statistics), axis=1)
        limits[:, 0] += self.rounding_of_a_sum(count)
        close = (distances <= limits).sum(axis=2).max(axis=1) >= np.isfinite(self.values[rows]).sum(axis=1) / 2
        return any(self.best_match(row, statistics, count) for row in np.array(rows)[close])

    def best_match(self, row: int, statistics: list[tuple[str, np.ndarray]], rows: int) -> _Agreement | None:
        """The most certain agreement between `row` and any of the `statistics` of `rows` data rows, or None."""
        (_, total), (_, mean) = statistics[:2]
        is_nearer_the_sum = np.abs(self.values[row] - total) < np.abs(self.values[row] - mean)
        if is_nearer_the_sum.any():  # a total may sum its counts and average its rates
            statistics = [*statistics, ("sum", np.where(is_nearer_the_sum, total, mean))]
        found = filter(None, (self.match(row, name, expected, rows) for name, expected in statistics))
        return max(found, key=lambda match: match.certain, default=None)


def _candidate_spans(rows: int) -> Iterator[tuple[int, int]]:
    """Each possible (start, stop) of the data rows, if summary rows stand at the foot, at the head, or at both."""
    for head in range(_MOST_AT_AN_END + 1):
        for foot in range(_MOST_AT_AN_END + 1):
            if (head or foot) and (min(head, foot) == 0 or head <= 2) and rows - head - foot >= 3:
                yield head, rows - foot


def _end_summaries(rows: _Rows) -> dict[int, str]:
    """The summary rows at the head and foot of the table, each mapped to the name of its statistic."""
    count, best = len(rows.values), dict[int, str]()
    for start, stop in _candidate_spans(count):
        outside, statistics = [*range(start), *range(stop, count)], rows.moments(start, stop)
        beside = [row for row in (start - 1, stop) if 0 <= row < count]
        # Quantiles cost a sort, so they wait for a first sign of a summary.
        labelled = any(_says(rows.label(row), _ANY_LABEL) for row in beside)
        if not labelled and not rows.any_close(outside, statistics, stop - start):
            continue
        statistics += rows.quantiles(start, stop)
        matches = {row: rows.best_match(row, statistics, stop - start) for row in outside}
        if all(matches[row] for row in beside) and any(match and match.certain for match in matches.values()):
            found = {row: match.statistic for row, match in matches.items() if match}
            found |= {row: "summary" for row in outside if row not in found and _says(rows.label(row), _ANY_LABEL)}
            best = max(best, found, key=len)
    return best


def _closing_rows(rows: _Rows, order: np.ndarray, statistic: str, *, certain: bool) -> list[int]:
    """The indices into `order` of the rows that close a group, being the sum or mean of all since the last such row."""
    found, start, window = [], 0, 64
    while start < len(order):
        values = rows.values[order[start : start + window]]
        expected, counts = np.nancumsum(values, axis=0) - np.nan_to_num(values), np.arange(len(values))
        if statistic == "mean":
            expected /= np.isfinite(values).cumsum(axis=0) - np.isfinite(values)
        tolerance = rows.unit * 0.51 + (rows.rounding_of_a_sum(counts[:, None]) if statistic == "sum" else 0)
        agrees = np.abs(values - expected) <= tolerance
        likely = (counts >= 2) & (agrees & (values != 0)).any(axis=1) & (agrees.mean(axis=1) >= 0.5)
        for at in np.flatnonzero(likely)[:20].tolist():
            match = rows.match(order[start + at], statistic, expected[at], at, tries=at if statistic == "mean" else 1)
            if match and (match.certain or not certain):
                found.append(start + at)
                start, window = start + at + 1, 64
                break
        else:
            if start + window >= len(order):
                break
            window *= 4
    return found


def _subtotals(rows: _Rows, order: np.ndarray, statistic: str) -> dict[int, str]:
    """The rows that are the sum or mean of the group before them in `order`, each mapped to `statistic`.

    In sorted data a few small values may well add up to the next, so unlabelled subtotals must account for most rows.
    """
    places = _closing_rows(rows, order, statistic, certain=False)
    groups = np.diff([-1, *places])
    # Rows that each might agree by chance do not do so at regular steps.
    if len(places) < 3 or (groups == np.median(groups)).mean() < 0.7 or places[-1] < 0.7 * len(order):
        places = places and _closing_rows(rows, order, statistic, certain=True)
    if places and places[-1] < len(order) / 2:
        places = [place for place in places if _says(rows.label(order[place]), _LABELS[statistic])]
    return dict.fromkeys(order[places].tolist(), statistic)


def _totals_inside(rows: _Rows) -> list[int]:
    """A list of the one row, if any, that is the sum of all the others, as 'World' is in a list of countries."""
    count, total = len(rows.values), np.nansum(rows.values, axis=0)
    near = np.abs(2 * rows.values - total) <= rows.unit + rows.rounding_of_a_sum(count)
    for row in np.flatnonzero((near & (rows.values != 0)).mean(axis=1) >= 0.5)[:20]:
        match = rows.match(row, "sum", total - rows.values[row], count - 1, tries=count)
        if match and match.certain:
            return [int(row)]
    return []


def summary_rows(values: np.ndarray, label: Callable[[int], str], apart: np.ndarray) -> dict[int, str]:
    """The rows that summarise others, each with the name of its statistic.

    `label` gives a row's words. `apart` marks the rows that an empty line sets apart from the table.
    """
    if len(values) < 4 or values.shape[1] == 0:
        return {}
    with np.errstate(all="ignore"), warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        rows, order = _Rows(values, label, apart), np.arange(len(values))
        subtotals: dict[int, str] = {}
        if len(values) <= _MOST_ROWS_WITH_SUBTOTALS:
            searches = (_subtotals(rows, way, name) for name in ("sum", "mean") for way in (order, order[::-1]))
            subtotals = max(searches, key=len)
        if len(subtotals) < 2:
            sums = [row for row, statistic in subtotals.items() if statistic == "sum"]
            return _end_summaries(rows) or dict.fromkeys(sums or _totals_inside(rows), "sum")
        rest = np.delete(order, list(subtotals))
        others = _end_summaries(_Rows(values[rest], lambda row: label(rest[row]), apart[rest]))
        return subtotals | {int(rest[row]): name for row, name in others.items()}
