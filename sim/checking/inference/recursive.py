"""Hansen's (1999) grid bootstrap of the coefficient of a lag of y in one series, which a check calls `recursive`.

For each value of the coefficient, the series is generated anew with that value imposed, and each residual given a
random sign. The interval holds the values whose robust t ratio is in neither tail of their own draws.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from sim.checking.model.autoregression import Autoregression
from sim.compiled.kernels import Array
from sim.dgp.streams import Stream, stream
from sim.nulls.simulated import BATCH_VALUES

NO_INTERVAL = "no value of the coefficient gives series like this one"
_MOST_DRAWS = 999
# The grid, in standard errors from the estimate. That is biased towards zero, so the grid reaches further beyond it.
_GRID = np.array([-8, -5, -3.5, -2.5, -2, -1.5, -1, -0.5, 0, 1, 1.5, 2, 2.5, 3, 3.5, 4, 5, 6, 8, 12])


@dataclass(frozen=True)
class GridBootstrap:
    """The grid bootstrap of the coefficient that `restriction` picks among the lags of an autoregression."""

    model: Autoregression
    restriction: Array

    def ratios(self, lags: Array, y: Array, value: float, draws: int, rng: Stream) -> tuple[Array, Array]:
        """Each sample's t ratio for the coefficient `value`, and those of its draws, shaped (samples, draws)."""
        model, (size, n) = self.model, y.shape
        estimate, se, residuals = model.estimate(lags, y, self.restriction)
        recursion = model.imposed(lags, y, self.restriction, value)
        residuals = residuals * np.sqrt(n / model.exogenous.df)
        drawn, step = [], max(1, BATCH_VALUES // (size * n))
        for count in np.diff([*range(0, draws, step), draws]):
            errors = np.copysign(residuals.repeat(count, axis=0), rng.uniforms((size * count, n)) - 0.5)
            for_draws = model
            if len(model.exogenous.x) > 1:  # each sample has regressors of its own
                for_draws = replace(model, exogenous=model.exogenous.subset(np.arange(size).repeat(count)))
            new_estimate, new_se, _ = for_draws.estimate(*model.generated(recursion, errors), self.restriction)
            drawn.append(((new_estimate - value) / new_se).reshape(size, count))
        return (estimate - value) / se, np.hstack(drawn)

    def p_values(self, lags: Array, y: Array, value: float, draws: int, rng: Stream) -> Array:
        """Each sample's equal-tailed p-value for the coefficient `value`. An undefined draw counts as extreme."""
        t, drawn = self.ratios(lags, y, value, draws, rng)
        beyond = np.minimum(draws - (drawn < t[:, None]).sum(axis=1), draws - (drawn > t[:, None]).sum(axis=1))
        return np.where(np.isnan(t), np.nan, np.minimum(1, 2 * (beyond + 1) / (draws + 1)))

    def test_and_interval(self, lags: Array, y: Array, alpha: float, draws: int, seed: int) -> dict[str, Any]:
        """One sample's p-value for a coefficient of zero, and the ends of its interval; or the reason for neither."""
        (estimate,), (se,), _ = self.model.estimate(lags, y, self.restriction)
        draws = max(min(draws, _MOST_DRAWS), round(4 / alpha) - 1)
        values = estimate + (1 if estimate >= 0 else -1) * se * _GRID
        margins = np.empty(len(values))  # how far each value's t ratio is inside the nearer of its critical values
        for j, value in enumerate(values):
            (t,), drawn = self.ratios(lags, y, value, draws, stream(seed, "recursive"))
            low, high = np.quantile(drawn, [alpha / 2, 1 - alpha / 2], method="weibull")
            margins[j] = np.nan_to_num(min(t - low, high - t), nan=-1.0)
        if not len(inside := np.flatnonzero(margins >= 0)):
            return {"reason": NO_INTERVAL}

        def end(last: int, step: int) -> float:
            if not 0 <= last + step < len(values):
                return float(np.sign(values[last] - values[last - step]) * np.inf)
            return float(np.interp(0, margins[[last + step, last]], values[[last + step, last]]))

        low, high = sorted([end(inside[0], -1), end(inside[-1], 1)])
        return {
            "p_value": self.p_values(lags, y, 0.0, draws, stream(seed, "recursive"))[0],
            "ci_low": low,
            "ci_high": high,
        }
