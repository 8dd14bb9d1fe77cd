"""Null distributions. Each tail is computed directly, never as 1 minus the other, so tiny p-values stay accurate."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

import numpy as np
from scipy import special

from sim.compiled.kernels import Array
from sim.nulls.chi_square_tail import chi_square_upper
from sim.nulls.ratio import ratio_lower_tail

Count = int | Array
Tail = Literal["upper", "lower", "two-sided"]


class Null(Protocol):
    """A test statistic's distribution under the null hypothesis: its degrees of freedom and its two tails."""

    @property
    def df(self) -> tuple[Count, ...]: ...

    def upper(self, x: Array) -> Array:
        """The upper tail probability, P(statistic >= x)."""

    def lower(self, x: Array) -> Array:
        """The lower tail probability, P(statistic <= x)."""


@dataclass(frozen=True)
class ChiSquare:
    """The chi-square distribution, whose degrees of freedom may differ between replications."""

    degrees: Count

    @property
    def df(self) -> tuple[Count, ...]:
        return (self.degrees,)

    def upper(self, x: Array) -> Array:
        return chi_square_upper(self.degrees, x)

    def lower(self, x: Array) -> Array:
        return special.chdtr(self.degrees, x.clip(min=0))


@dataclass(frozen=True)
class F:
    """The F distribution. Its upper tail also allows infinite degrees of freedom in the denominator."""

    numerator: Count
    denominator: Count

    @property
    def df(self) -> tuple[Count, ...]:
        return (self.numerator, self.denominator)

    def upper(self, x: Array) -> Array:
        x = x.clip(min=0)
        tail = special.fdtrc(self.numerator, self.denominator, x)
        if np.isinf(self.denominator).any():
            return np.where(np.isinf(self.denominator), special.chdtrc(self.numerator, self.numerator * x), tail)
        return tail

    def lower(self, x: Array) -> Array:
        return special.fdtr(self.numerator, self.denominator, x.clip(min=0))


@dataclass(frozen=True)
class StudentT:
    """Student's t distribution, which with infinite degrees of freedom is the standard normal."""

    degrees: Count

    @property
    def df(self) -> tuple[Count, ...]:
        return (self.degrees,)

    def upper(self, x: Array) -> Array:
        return special.stdtr(self.degrees, -x)

    def lower(self, x: Array) -> Array:
        return special.stdtr(self.degrees, x)


@dataclass(frozen=True)
class Gaussian:
    """The normal distribution with this mean and standard deviation."""

    mean: Array
    sd: float
    df: tuple[Count, ...] = ()

    def upper(self, x: Array) -> Array:
        return special.ndtr((self.mean - x) / self.sd)

    def lower(self, x: Array) -> Array:
        return special.ndtr((x - self.mean) / self.sd)


@dataclass(frozen=True)
class FairCoin:
    """The binomial distribution of the number of heads in `tosses` tosses of a fair coin."""

    tosses: int

    @property
    def df(self) -> tuple[Count, ...]:
        return (self.tosses,)

    def upper(self, x: Array) -> Array:
        return self.lower(self.tosses - x)

    def lower(self, x: Array) -> Array:
        counts, where = np.unique(x.astype(np.int64), return_inverse=True)
        return special.bdtr(counts, self.tosses, 0.5)[where]


@dataclass(frozen=True)
class Ratio:
    """The distribution of a ratio of quadratic forms in normal variables, such as the Durbin-Watson statistic.

    The ratio is sum(roots z^2) / sum(z^2), for standard normal z that is orthogonal to the vectors `excluded`.
    """

    roots: Array
    excluded: Array | None = None
    df: tuple[Count, ...] = ()

    def upper(self, x: Array) -> Array:
        return ratio_lower_tail(-self.roots, -x, self.excluded)

    def lower(self, x: Array) -> Array:
        return ratio_lower_tail(self.roots, x, self.excluded)


@dataclass(frozen=True)
class OneTail:
    """A null distribution of which only the rejecting tail is known or approximated, by the function `p_value`."""

    p_value: Callable[[Array], Array]
    df: tuple[Count, ...] = ()

    def upper(self, x: Array) -> Array:
        return self.p_value(x).clip(0, 1)

    lower = upper
