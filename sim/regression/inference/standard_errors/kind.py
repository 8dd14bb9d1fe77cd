"""`StandardError`: the declaration of a kind of standard error, and the options that it may take."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sim.compiled.kernels import Array
from sim.regression.design import Design
from sim.regression.inference.dependence import Dependence, Independent
from sim.regression.inference.estimate import LinearEstimate


@dataclass(frozen=True)
class Grouping:
    """The user's options that say which errors may be correlated."""

    cluster: str | tuple[str, str] | None = None  # the name of one of the design's variables, or two for two ways
    lags: int | None = None


def _independent(design: Design, grouping: Grouping) -> Dependence:
    return Independent()


def _unadjusted(estimate: LinearEstimate, dependence: Dependence) -> Array:
    return estimate.contrasts.directions


@dataclass(frozen=True)
class StandardError:
    """The declaration of one kind of standard error, as a sandwich estimator.

    With u the residuals, the covariance of two estimates is (w_r u)' K (w_s u). `weights` gives w, and `dependence` K.
    """

    name: str  # as the option `se` gives it
    meaning: str  # a few words for the report of a check
    # The w: the estimates' weights on y, `contrasts.directions`, adjusted for leverage or degrees of freedom. It is
    # given the estimate and the dependence.
    weights: Callable[[LinearEstimate, Any], Array] = _unadjusted
    dependence: Callable[[Design, Grouping], Dependence] = _independent  # gives the matrix K
    takes: tuple[str, ...] = ()  # the fields of `Grouping` that it heeds. The others are refused
    two_way: bool = False  # whether it takes two-way clusters
    needs_periods: bool = False  # whether it needs a panel's periods
    needs_hat: bool = False  # whether `weights` uses the hat matrix, which not every estimator has
    divides_by_leverage: bool = False  # if so, it is undefined where the estimate rests on a row of leverage 1
    df_in_a_check: str | None = None  # a rule of `Sandwich.degrees`; by default the dependence's own
    is_costly: bool = False  # if so, a check of a very large model leaves it out for the minor terms
    pools_variances: bool = False  # true of the classical kind alone, whose covariance is s^2 in every direction
