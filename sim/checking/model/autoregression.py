"""A regression on the response's own lags, which can be refitted with a restriction on them and generated anew."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from sim.caching import cached_property
from sim.compiled.kernels import Array
from sim.dgp.series import lag, linear_recursion
from sim.dgp.streams import Stream
from sim.regression.design import Design
from sim.regression.fit import Fit
from sim.regression.orthogonal import combine, dot, inner_products, least_squares

# A drift counts only as far as its t ratio is beyond this.
_PLAIN_DRIFT = 2
# The share of estimates that lie over one standard error below their mean. A twin's root, and its errors'
# autocorrelation, are fitted at that quantile: corrected for bias, and raised by about a standard error.
ONE_SE_BELOW = 0.16
_SIMULATED_VALUES = 200_000


@dataclass(frozen=True)
class Recursion:
    """A batch of fitted autoregressions: y is the `driver`, plus `coefficients` times its lags, plus an error."""

    coefficients: Array  # (samples, lags)
    driver: Array  # (samples, n), with the lags from before the sample
    residuals: Array


@dataclass(frozen=True, eq=False)
class Autoregression:
    """A model of y on the `exogenous` design and its own lags, with the rows in time order.

    Lag i's column is `links[i]` times y `rows_back[i]` rows before, plus `presample[i]`. A link is 0 where a series or
    a unit starts. Methods take a batch of those columns, (samples, lags, n), and of y. A `restriction` has a weight for
    each lag's coefficient: ones for the root, which is their sum.
    """

    exogenous: Design
    rows_back: Sequence[int]
    links: Array
    presample: Array

    @cached_property
    def _trend(self) -> Array | None:
        """The highest power of time that the model fits, as a unit vector orthogonal to the lower ones; or None."""
        n = self.exogenous.n
        powers = np.linalg.qr(np.vander(np.linspace(-1, 1, n), 3, increasing=True))[0].T
        is_fitted = [not self.exogenous.beyond(power[None, None])[1].any() for power in powers]
        return powers[np.append(is_fitted, False).argmin() - 1] if is_fitted[0] else None

    @staticmethod
    def _separated(lags: Array, restriction: Array) -> tuple[int, Array]:
        """The lag whose coefficient becomes the restricted combination, and the other columns that make it so."""
        pivot = int(np.argmax(restriction))
        return pivot, np.delete(lags - restriction[:, None] * lags[:, pivot, None], pivot, axis=1)

    def estimate(self, lags: Array, y: Array, restriction: Array) -> tuple[Array, Array, Array]:
        """The least squares estimate of the restricted combination, its HC0 standard error, and the residuals."""
        pivot, others = self._separated(lags, restriction)
        basis = self.exogenous.beyond(np.concatenate([others, lags[:, pivot, None]], axis=1))[0]
        coordinates, residuals, _ = least_squares(basis, Fit(self.exogenous, y).residuals)
        move, scores = dot(basis[:, -1], lags[:, pivot]), basis[:, -1] * residuals
        return coordinates[:, -1] / move, np.sqrt(dot(scores, scores)) / np.abs(move), residuals

    def imposed(self, lags: Array, y: Array, restriction: Array, value: float) -> Recursion:
        """The model refitted with the restricted combination at `value`."""
        pivot, others = self._separated(lags, restriction)
        basis = self.exogenous.beyond(others)[0]
        coordinates, residuals, _ = least_squares(basis, Fit(self.exogenous, y - value * lags[:, pivot]).residuals)
        free = coordinates  # of the other lags, if there are any
        if others.size:
            free = (np.linalg.pinv(inner_products(basis, others)) @ coordinates[..., None])[..., 0]
        coefficients = np.insert(free, pivot, value - free @ np.delete(restriction, pivot), axis=1)
        driver = y - residuals - combine(lags - self.presample, coefficients)
        return Recursion(coefficients, driver - self._chance_drift(lags, y, coefficients), residuals)

    def _chance_drift(self, lags: Array, y: Array, coefficients: Array) -> Array | float:
        """The part of the fitted trend that only records where one series happened to wander.

        Near a unit root it would add up to a trend that the model does not fit, and hide how biased the estimate is.
        """
        nearest = int(np.argmin(self.rows_back))
        if self._trend is None or (self.links[nearest, self.rows_back[nearest] :] == 0).mean() > 0.05:
            return 0.0
        steps = (y - lags[:, nearest]) / self.rows_back[nearest]
        drift = dot(self._trend[None], steps)
        is_real = np.sqrt(np.maximum(0, 1 - (_PLAIN_DRIFT * steps.std(axis=1) / drift) ** 2))
        return np.nan_to_num(drift * (1 - is_real) * (coefficients @ self.rows_back))[:, None] * self._trend

    def generated(self, recursion: Recursion, errors: Array) -> tuple[Array, Array]:
        """The lags and y of new samples, one for each row of `errors`, which the recursion's samples share in order."""
        each = len(errors) // len(recursion.driver)
        feedback: dict[int, Array] = {}
        for back, link, coefficient in zip(self.rows_back, self.links, recursion.coefficients.T, strict=True):
            by_sample = coefficient.repeat(each) if len(coefficient) > 1 else coefficient
            feedback[back] = feedback.get(back, 0) + by_sample[:, None] * link
        longest, driven = max(self.rows_back), recursion.driver.repeat(each, axis=0) + errors
        y = linear_recursion(driven, feedback, np.zeros((1, longest)))[:, longest:]
        return np.stack([lag(y, back) for back in self.rows_back], axis=1) * self.links + self.presample, y

    def at_cautious_root(self, lags: Array, y: Array, rng: Stream) -> Recursion:
        """One sample's model at a root that is corrected for bias, raised by a standard error, and at most 1.

        An estimated root is too low, and sizes climb steeply near 1. So bisection finds the root at which only one
        sample in six would give an estimate below this one.
        """
        n, ones = y.shape[1], np.ones(len(self.rows_back))
        (estimate,), _, residuals = self.estimate(lags, y, ones)
        errors = residuals[0, rng.integers(n, size=(int(np.clip(_SIMULATED_VALUES // n, 12, 400)), n))]
        errors *= np.sqrt(n / max(1, self.exogenous.df - len(ones)))
        low, high = min(estimate, 1.0), 1.0
        for _ in range(int(np.clip(np.log2(1 + 8 * (high - low) * n**0.5) + 2, 0, 14))):
            middle = (low + high) / 2
            simulated = self.estimate(*self.generated(self.imposed(lags, y, ones, middle), errors), ones)[0]
            low, high = (middle, high) if np.nanquantile(simulated, ONE_SE_BELOW) < estimate else (low, middle)
        return self.imposed(lags, y, ones, high)
