"""The terms of interest: which coefficients the option `term` names, and which other terms share their variable."""

import re
from collections.abc import Sequence

import numpy as np

from sim.errors import UserError, unknown
from sim.formula.tokens import mentions
from sim.sample.roles import split_outside_brackets
from sim.sample.sample import Sample

_FACTOR_OF = re.compile(r"(?:C|factor|as\.factor|i)\(([^,()]+)[,)].*|i\.(.+)")


def _plain(name: str) -> frozenset[str]:
    """A term's name without what does not change its meaning: spaces, backticks, and the order of an interaction."""
    return frozenset(split_outside_brackets(re.sub(r"[\s`]", "", name).replace("**", "^").replace('"', "'"), ":"))


def _matching(sample: Sample, name: str) -> list[int]:
    """The places of the coefficient so named; or else of the formula's term, or of the factor of that column."""
    if name in sample.terms:
        return [sample.terms.index(name)]
    factors = [_FACTOR_OF.fullmatch(source) for source in sample.sources]
    for names in (sample.terms, sample.sources, [match[1] or match[2] if match else "" for match in factors]):
        if places := [place for place, other in enumerate(names) if other and _plain(other) == _plain(name)]:
            return places
    return []


def named_terms(sample: Sample, names: Sequence[str]) -> list[int]:
    """The places of the coefficients that the `names` stand for. Each may be a list with commas."""
    places = []
    for given in names:
        for name in [given] if _matching(sample, given) else split_outside_brackets(given, ","):
            if any(_plain(name) == _plain(effect.name) for effect in sample.absorbed):
                raise UserError(f"{name} is absorbed, so it has no coefficients. Write C({name}) before the bar.")
            if not (found := _matching(sample, name)):
                raise unknown("term", name, dict.fromkeys([*sample.sources, *sample.terms]))
            places += found
    return list(dict.fromkeys(places))


def _is_square_of(column: np.ndarray, x: np.ndarray) -> bool:
    return bool(np.ptp(x**2) > 0 and np.allclose(column * np.max(x**2), x**2 * column.max(), rtol=1e-4, atol=0))


def relatives(sample: Sample, term: int) -> list[str]:
    """The other terms that share this one's variable: its products, powers and lags, or its root."""
    source, x = sample.sources[term], sample.x[term]

    def is_a_power(columns: list[int]) -> bool:
        return len(columns) == 1 and (_is_square_of(sample.x[columns[0]], x) or _is_square_of(x, sample.x[columns[0]]))

    others = ((other, columns) for other, columns in sample.columns_by_source.items() if other != source)
    return [other for other, columns in others if mentions(other, source) or is_a_power(columns)]
