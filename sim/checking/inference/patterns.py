"""The patterns of error variance and correlation under which a method's size is worked out. All errors are normal."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from sim.checking.inference.methods import Methods
from sim.dgp.streams import Stream
from sim.nulls.correlation import Correlation
from sim.regression.ties import first_largest

_CORRELATION = 0.5


@dataclass(frozen=True, eq=False)
class _Sum:
    """Errors of unit variance that are the sum of two independent parts, each with its own correlation."""

    first: Correlation
    second: Correlation

    def root(self, z: np.ndarray) -> np.ndarray:
        one, other = np.split(z, 2, axis=1)
        return (self.first.root(one) + self.second.root(other)) / np.sqrt(2)

    def root_transposed(self, v: np.ndarray) -> np.ndarray:
        return np.hstack([self.first.root_transposed(v), self.second.root_transposed(v)]) / np.sqrt(2)


# Correlations of the errors, by their description.
Correlations = Mapping[str, Correlation | _Sum]


@dataclass(frozen=True, eq=False)
class Pattern:
    """A covariance of normal errors: each row's standard deviation, any correlation, and a description in words."""

    words: str
    sd: np.ndarray | float = 1.0
    correlation: Correlation | _Sum | None = None

    def draw(self, rng: Stream, count: int, n: int) -> np.ndarray:
        """Draw that many samples of n errors with this covariance."""
        return self.root(rng.normals((count, 2 * n if isinstance(self.correlation, _Sum) else n)))

    def root(self, z: np.ndarray) -> np.ndarray:
        """Turn rows of independent standard normals into errors with this covariance, by applying its square root R."""
        return self.sd * (self.correlation.root(z) if self.correlation else z)

    def root_transposed(self, v: np.ndarray) -> np.ndarray:
        """Apply R' to each row of v, where R R' is the errors' covariance."""
        return self.correlation.root_transposed(self.sd * v) if self.correlation else self.sd * v

    def stays_within(self, groups: np.ndarray) -> bool:
        """Whether errors are uncorrelated wherever their rows differ in `groups`."""
        return not isinstance(self.correlation, _Sum) and (
            not self.correlation or self.correlation.stays_within(groups)
        )


def correlations(methods: Methods, *, is_serial: bool) -> Correlations:
    """The error correlations to try, within clusters and in time, keyed by their description.

    Each is 0.5. If serial correlation was found, the fitted one is added too, unless it is at most 0.5 at lag 1.
    """
    found: dict[str, Correlation | _Sum] = {}
    ways = [replace(way, rho=_CORRELATION) for way in methods.in_clusters]
    if len(ways) == 1:
        found[f"correlation {_CORRELATION} within clusters"] = ways[0]
    elif ways:
        for way, groups in zip(ways, (methods.regression.groups, methods.regression.second_groups), strict=True):
            found[f"correlation {_CORRELATION} within each {groups and groups.name}"] = way
        found[f"correlation {_CORRELATION / 2} within both"] = _Sum(*ways)
    if methods.correlated_by_period:
        found[f"correlation {_CORRELATION} within periods"] = replace(methods.correlated_by_period, rho=_CORRELATION)
    if methods.in_time:
        found[f"autocorrelation {_CORRELATION}"] = replace(methods.in_time, rho=_CORRELATION)
    if methods.in_time and is_serial:
        lag = int(first_largest(methods.regression.autocorrelations)) + 1
        fitted = methods.fitted_autocorrelation(methods.in_time.at_lag(lag))
        if fitted.rho > (_CORRELATION if lag == 1 else 0):
            found[f"autocorrelation {fitted.rho:.2f} at lag {lag}, as fitted"] = fitted
    return found


def as_shown(methods: Methods, *, is_serial: bool) -> Correlations | None:
    """The autocorrelation that one series' residuals show, to try where no method copes with an assumed 0.5.

    In a short series with a persistent regressor none does, however sound the regression. It is None where it does not
    apply: with clusters, or if serial correlation was found.
    """
    if is_serial or methods.in_time is None or methods.in_clusters or methods.correlated_by_period:
        return None
    shown = methods.fitted_autocorrelation(methods.in_time)
    return {f"autocorrelation {shown.rho:.2f}, as the residuals show": shown} if shown.rho else {}


def patterns(direction: np.ndarray, correlated: Correlations) -> list[Pattern]:
    """The error patterns to try for the estimate whose weights on y are the unit vector `direction`.

    The first has independent errors of equal variance. Others add correlation, or give larger errors to the heavy rows:
    those with more than the mean squared weight.
    """
    weight = np.abs(direction) * np.sqrt(len(direction))
    variances = [Pattern("equal variances")]
    found = list(variances)
    if weight.max() > 1 + 1e-6:
        variances.append(Pattern("twice the sd in the heavy rows", np.where(weight > 1 + 1e-6, 2.0, 1.0)))
        found = [*variances, Pattern("an sd of 1 plus the row's weight", 1 + weight)]
    for words, correlation in correlated.items():
        found += [Pattern(f"{words}, and {base.words}", base.sd, correlation) for base in variances]
    return found


def in_words(correlated: Correlations, *, was_lowered: bool) -> str:
    """A phrase that describes the error patterns tried, for the note under the table of coefficients.

    `was_lowered` is whether, for some coefficient, the correlation `as_shown` took the place of `correlated`.
    """
    others = "".join(f"; or with {words}" for words in correlated)
    if was_lowered:
        others += " (where no method copes with that, with as much as the residuals show)"
    return f"with larger errors in the rows that weigh most on the estimate{others}"
