"""Null distributions. Each tail is computed directly, never as one less the other, so none underflows early."""

from dataclasses import dataclass
from typing import Protocol

from scipy import special

from sim.regression.compiled import Array

Count = int | Array


class Null(Protocol):
    @property
    def df(self) -> tuple[Count, ...]: ...

    def upper(self, x: Array) -> Array:
        """P(statistic >= x)."""

    def lower(self, x: Array) -> Array:
        """P(statistic <= x)."""


@dataclass(frozen=True)
class ChiSquare:
    degrees: Count

    @property
    def df(self) -> tuple[Count, ...]:
        return (self.degrees,)

    def upper(self, x: Array) -> Array:
        return special.chdtrc(self.degrees, x.clip(min=0))

    def lower(self, x: Array) -> Array:
        return special.chdtr(self.degrees, x.clip(min=0))


@dataclass(frozen=True)
class F:
    numerator: Count
    denominator: Count

    @property
    def df(self) -> tuple[Count, ...]:
        return (self.numerator, self.denominator)

    def upper(self, x: Array) -> Array:
        return special.fdtrc(self.numerator, self.denominator, x.clip(min=0))

    def lower(self, x: Array) -> Array:
        return special.fdtr(self.numerator, self.denominator, x.clip(min=0))
