"""Factors with a chosen base level, as an event study has: fixest's i(), and which column stands for which level."""

import ast
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from sim import limits
from sim.data.calendar import spelt
from sim.formula import values


@dataclass(frozen=True)
class BasedTerm:
    """A term of a formula with a factor whose base level the user chose, such as i(rel, ref=-1)."""

    bases: list[str]
    levels: Mapping[str, str]  # each column's level, by the column's name
    is_fixests: bool  # whether it was written with i()


def bases_of_indicators(x: Any, var: Any = None, ref: Any = None) -> list[Any]:
    """The levels that a call of i() leaves out. As in fixest, a second argument that is no column is `ref`."""
    given = ref if isinstance(var, pd.Series | type(None)) or values.is_categorical(var) else var
    return [] if given is None else list(given) if isinstance(given, list | tuple) else [given]


def indicators(x: Any, var: Any = None, ref: Any = None) -> dict[str, pd.Series]:
    """fixest's i(): a dummy for each level of x but those in `ref`, times `var` if that is given, by level.

    With neither of those, the first level is left out.
    """
    x, bases = values.unwrapped(x), bases_of_indicators(x, var, ref)
    if not isinstance(x, pd.Series):
        raise TypeError("i() takes a column first, as in i(year, treated, ref=2005)")
    factor = values.floats(var) if isinstance(var, pd.Series) or values.is_categorical(var) else None
    levels = x.dropna().drop_duplicates().sort_values().reset_index(drop=True)
    if len(levels) > limits.REGRESSORS or len(levels) * len(x) > limits.VALUES_IN_X:
        raise ValueError(f"it has {len(levels):,} levels, which are too many for dummies; put it after a bar")
    kept = np.arange(len(levels)) >= (0 if bases or factor is not None else 1)
    for base in bases:
        is_base = values.floats(values.compare(ast.Eq(), levels, base)) == 1
        if not is_base.any():
            raise ValueError(
                f"no row has the level {base}; they run from {spelt(levels[0])} to {spelt(levels.iloc[-1])}"
            )
        kept &= ~is_base
    multiplier = np.where(x.isna(), np.nan, 1.0 if factor is None else factor)
    return {spelt(level): pd.Series((x == level).fillna(False).to_numpy(float) * multiplier) for level in levels[kept]}
