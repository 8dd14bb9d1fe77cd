"""Warnings about suspicious values in a column that was read without error. Each is printed after the column's name."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

# Usual codes for missing: runs of nines, and their neighbours for 'refused' and 'do not know'.
_MISSING_CODE = re.compile(r"-?(9+[678]?|8{2,}|7{2,})(\.9+)?|-1")


def _likely_missing_codes(values: np.ndarray) -> list[float]:
    """The extreme values that look like codes for missing, such as -999, and lie far from the other values."""
    distinct, codes = np.unique(values[~np.isnan(values)]), []
    for inwards in (distinct, distinct[::-1]):
        count = 0
        # Seven digits are all that single precision keeps of -99.99.
        while count < min(3, len(inwards) - 1) and _MISSING_CODE.fullmatch(f"{inwards[count]:.7g}"):
            count += 1
        while count and not _stands_apart(inwards[count - 1], inwards[count:]):
            count -= 1
        codes += inwards[:count].tolist()
    return codes


def _stands_apart(code: float, others: np.ndarray) -> bool:
    """Whether a suspected missing-value code lies far from `others`, the remaining distinct values, nearest first."""
    gap, spread = abs(code - others[0]), np.ptp(others)
    if code == -1:
        return len(others) > 3 and others[0] >= 0 and gap > 5 * np.median(np.diff(others))
    if code < 0:
        return code <= -99.9 or others[0] >= 0 or gap > spread / 2
    return code >= 9 and gap > spread * (0.9 if code < 90 else 0.4) and len(others) > 1


def in_numbers(values: np.ndarray, locate: Callable[[int], str]) -> Iterator[str]:
    """Warnings about a numeric column: likely codes for missing, and a value that is the sum of all the others."""
    for code in _likely_missing_codes(values):
        rows = np.flatnonzero(values == code)
        more = f" and {len(rows) - 1:,} more" if len(rows) > 1 else ""
        yield (
            f"holds {code:.7g} in {locate(rows[0])}{more}, read as a number. If it means missing, set the option "
            f"na to {code:.7g}."
        )
    sizes = np.nan_to_num(np.abs(values))
    if np.count_nonzero(sizes) > 5:
        largest = int(sizes.argmax())
        with np.errstate(over="ignore", invalid="ignore"):
            is_total = np.isclose(2 * values[largest], np.nansum(values), rtol=5e-5, atol=0)
        if is_total and (sizes == sizes[largest]).sum() == 1 and sizes[largest] > 2 * np.median(sizes):
            yield f"has the sum of the others in {locate(largest)}. If that row is a total, leave it out."


def in_words(values: pd.Series) -> Iterator[str]:
    """A warning about the first two categories, if any, that differ only in case, spacing or final punctuation."""
    seen: dict[str, str] = {}
    for level in values.dropna().unique():
        similar = seen.setdefault(" ".join(level.casefold().rstrip(".,;").split()), level)
        if similar != level:
            yield f"has the categories '{similar}' and '{level}', which differ only slightly. They are kept apart."
            return
