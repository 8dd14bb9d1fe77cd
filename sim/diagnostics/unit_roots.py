"""Tests of a unit root in the response or in the residuals, and a test of stationarity. The rows are one series."""

from functools import partial
from typing import Annotated

import numpy as np

from sim.compiled.kernels import Array
from sim.diagnostics.plumbing.declaration import UNIT_ROOTS, declare
from sim.diagnostics.plumbing.options import Option, optional_lags
from sim.diagnostics.plumbing.outcome import TOO_FEW_ROWS, Outcome
from sim.nulls.distributions import OneTail
from sim.nulls.unit_roots import MOST_SERIES, dickey_fuller_lower, kpss_upper
from sim.regression.design import Design, Undefined
from sim.regression.fit import Fit
from sim.regression.orthogonal import dot
from sim.validation import is_whole

NO_SHOCKS = "the series has no random part, so the test's own regression is singular or fits exactly"
_TRENDS = ("none", "constant", "linear")

Trend = Annotated[str, Option("What is fitted beside the series: nothing, a constant, or a line", choices=_TRENDS)]
Differences = Annotated[
    int,
    Option("The lagged differences in the test's regression", "a whole number from 0", lambda k: is_whole(k, 0, 1e6)),
]
Bandwidth = Annotated[
    int | None, optional_lags("The lags in the long-run variance; by default floor(4 (n / 100)^(1/4))")
]

_declare = partial(declare, question=UNIT_ROOTS, of_one_series=True)


def random_walks(shocks: Array) -> Array:
    return shocks.cumsum(axis=1)


def white_noise(shocks: Array) -> Array:
    return shocks


def _deterministic(trend: str, rows: int) -> list[Array]:
    return [np.ones((1, rows)), np.arange(float(rows))[None]][: _TRENDS.index(trend)]


def _dickey_fuller(series: Array, trend: str, lags: int) -> tuple[Array, int, dict[str, Array]]:
    """The t ratio of a series' lagged level in the regression of its differences, its rows, and where it fails."""
    differences, rows = np.diff(series), series.shape[1] - 1 - lags
    if rows <= _TRENDS.index(trend) + lags + 1:
        raise Undefined(TOO_FEW_ROWS)
    earlier = [differences[:, lags - k : -k] for k in range(1, lags + 1)]
    x = np.stack(np.broadcast_arrays(*_deterministic(trend, rows), *earlier, series[:, lags:-1]), axis=1)
    fit = Fit(Design(x, constant=trend != "none"), differences[:, lags:])
    # The level is the last column, so its t ratio is the last coordinate over the residuals' standard deviation.
    t = fit.coordinates[:, -1] / np.sqrt(fit.ssr / (rows - x.shape[1])) if fit.k else np.full(len(series), np.nan)
    return t, rows, {NO_SHOCKS: fit.perfect | (fit.design.ranks < x.shape[1])}


@_declare("Augmented Dickey-Fuller", tail="lower", null_response=random_walks, uses_residuals=False)
def adf(fit: Fit, *, trend: Trend = "constant", lags: Differences = 0) -> Outcome:
    """The t ratio of lag(y) in the regression of diff(y) on it, the `trend` and `lags` lagged differences. The model
    plays no part.

    Null: A unit root. MacKinnon's response surfaces, or with `draws` a Gaussian random walk
    Source: Dickey & Fuller 1979; MacKinnon 1994, 2010
    R: `urca::ur.df`
    Stata: `dfuller`
    statsmodels: `adfuller`, with `autolag=None`
    """
    t, rows, undefined = _dickey_fuller(fit.y, trend, lags)
    return Outcome(t, OneTail(partial(dickey_fuller_lower, trend=trend, series=1, rows=rows)), "lower", undefined)


@_declare("KPSS test of stationarity", null_response=white_noise, uses_residuals=False)
def kpss(fit: Fit, *, trend: Trend = "constant", lags: Bandwidth = None) -> Outcome:
    """The mean squared partial sum of y less its `trend`, over n times Bartlett's long-run variance. The model plays
    no part.

    Null: Stationarity. Its asymptotic distribution, or with `draws` independent normal values
    Source: Kwiatkowski, Phillips, Schmidt & Shin 1992
    R: `urca::ur.kpss`
    statsmodels: `kpss`
    """
    lags = int(4 * (fit.n / 100) ** 0.25) if lags is None else lags
    if lags >= fit.n - 1:
        raise Undefined(TOO_FEW_ROWS)
    u, is_constant = fit.y, np.count_nonzero(fit.y, axis=1) == 0
    if columns := _deterministic(trend, fit.n):
        detrended = Fit(Design(np.stack(columns, axis=1)), fit.y)
        u, is_constant = detrended.residuals, detrended.perfect
    long_run = dot(u, u) + 2 * sum((1 - k / (lags + 1)) * dot(u[:, k:], u[:, :-k]) for k in range(1, lags + 1))
    sums = u.cumsum(axis=1)
    return Outcome(
        dot(sums, sums) / (fit.n * long_run),
        OneTail(partial(kpss_upper, trend=trend)),
        undefined={NO_SHOCKS: is_constant},
    )


@_declare("Engle-Granger test of cointegration", tail="lower", null_response=random_walks)
def engle_granger(fit: Fit, *, lags: Differences = 0) -> Outcome:
    """`adf` on the model's residuals, with no trend of its own. Each regressor counts as a series with a unit root,
    but for the constant and a linear trend.

    Null: No cointegration. MacKinnon's response surfaces for up to five regressors, or with `draws` a random walk in y
    Source: Engle & Granger 1987; MacKinnon 1994, 2010
    gretl: `coint`
    statsmodels: `coint`, with `autolag=None`
    """
    t, _, undefined = _dickey_fuller(fit.residuals, "none", lags)
    has_constant, has_slope = (
        ~fit.design.beyond(column[:, None])[1][:, 0] for column in _deterministic("linear", fit.n)
    )
    deterministic = has_constant * (1 + has_slope) * np.ones(len(fit), dtype=int)
    if fit.k + 1 - deterministic.min() > MOST_SERIES:
        return Outcome(t, None, "lower", undefined)

    def p_value(ratios: Array) -> Array:
        by_count = {
            d: dickey_fuller_lower(ratios, _TRENDS[d], fit.k + 1 - d, fit.n - 1) for d in set(deterministic.tolist())
        }
        return np.select([deterministic == d for d in by_count], list(by_count.values()))

    return Outcome(t, OneTail(p_value), "lower", undefined)
