"""Factors whose effects are absorbed: their interactions, and their singletons. Each has a value for each row."""

from collections.abc import Sequence

import numpy as np


def singletons(factors: Sequence[np.ndarray]) -> np.ndarray:
    """A mask of the singletons: the rows that are alone in a level of some factor, and so fitted by their own effect.

    Dropping one can leave another row alone, which is then a singleton too.
    """
    levels = [np.unique(factor, return_inverse=True)[1] for factor in factors]
    left = np.arange(len(levels[0]))
    while True:
        is_alone = np.any([np.bincount(codes[left])[codes[left]] == 1 for codes in levels], axis=0)
        if not is_alone.any():
            return np.bincount(left, minlength=len(levels[0])) == 0
        left = left[~is_alone]


def factors_in(absorbed: Sequence[str]) -> list[str]:
    """The names of the variables in some absorbed effects, each of which is a name, or several joined by ^."""
    return list(dict.fromkeys(name.strip() for effect in absorbed for name in effect.split("^")))


def crossed(factors: Sequence[np.ndarray]) -> np.ndarray:
    """The interaction of some factors, as one factor with a level for each combination of theirs that occurs."""
    combined = factors[0]
    for factor in factors[1:]:
        first, second = (np.unique(values, return_inverse=True)[1] for values in (combined, factor))
        combined = first * len(second) + second
    return combined
