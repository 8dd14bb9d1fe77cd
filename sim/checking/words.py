"""Numbers and lists, as the report writes them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from sim.sample.sample import Sample

_MOST_NAMED, _MOST_ROWS = 6, 3


def number(value: Any, digits: int = 6) -> str:
    """A number as text, to that many significant digits; an empty string if it is missing."""
    return "" if pd.isna(value) else f"{value:.{digits}g}"


def p_value(value: float) -> str:
    """A p-value as text: four decimals, or scientific notation below 0.0001; an empty string if it is missing."""
    if pd.isna(value):
        return ""
    if value < 1e-300:
        return "<1e-300"
    return f"{value:.4f}" if value >= 1e-4 else f"{value:.1e}"


def p_is(value: float) -> str:
    """A p-value as a phrase, such as 'p = 0.0312' or 'p < 1e-300'."""
    text = p_value(value)
    return f"p < {text[1:]}" if text.startswith("<") else f"p = {text}"


def and_list(items: Sequence[str], conjunction: str = "and") -> str:
    """The items joined as in a sentence: 'a, b and c'."""
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}" if len(items) > 1 else "".join(items)


def listed(items: Sequence[str], count: int | None = None, most: int = _MOST_NAMED) -> str:
    """A list in words that names at most `most` items, as in 'a, b and 3 more'.

    `count` is the full number of items, if only the first ones are given.
    """
    more = (count or len(items)) - most
    return and_list([*items[:most], f"{more:,} more"] if more > 0 else items)


def rows_named(sample: Sample, positions: Sequence[int]) -> str:
    """A phrase that names the first few of the sample's rows, such as 'rows 3 and 7'."""
    places = listed([sample.place(position) for position in positions[:_MOST_ROWS]], len(positions), _MOST_ROWS)
    return f"row {places}" if len(positions) == 1 else f"rows {places}"


def rounded(value: float, unit: float) -> str:
    """A number with as many decimals as give three digits of `unit`, which is its standard error if it has one."""
    unit = unit if np.isfinite(unit) and unit > 0 else abs(value) / 10
    if not np.isfinite(value) or not unit:
        return number(value).replace("inf", "infinity")
    decimals = max(0, 2 - int(np.floor(np.log10(unit))))
    return f"{value:.{decimals}f}" if decimals <= 8 and abs(value) < 1e10 else f"{value:.4g}"


def per_cent(rate: float) -> str:
    """A rate such as a size, as '5.2%' or '31%'."""
    return f"{100 * rate:.2g}%" if rate < 0.995 else "100%"
