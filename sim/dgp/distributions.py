"""The distributions that expressions may draw from.

Each takes a random stream and the shape (samples, rows) to draw. Its other parameters are those that users name, as in
normal(sd=2), and may be numbers or arrays.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from sim.compiled.kernels import strict_kernel
from sim.dgp.streams import Stream

Shape = tuple[int, int]
Value = Any  # a NumPy scalar, or an array that broadcasts to the shape being drawn


def _require(holds: Value, rule: str) -> None:
    """Raise a ValueError that states `rule`, unless `holds` is true in every element."""
    if holds is not True and not np.all(holds):
        raise ValueError(rule)


def _shifted(draws: np.ndarray, location: Value, scale: Value) -> np.ndarray:
    """location + scale * draws, computed in place."""
    if np.ndim(scale) or scale != 1:
        draws *= scale
    if np.ndim(location) or location != 0:
        draws += location
    return draws


def normal(rng: Stream, shape: Shape, mean: Value = 0.0, sd: Value = 1.0) -> np.ndarray:
    _require(sd >= 0, "sd must not be negative")
    return _shifted(rng.normals(shape), mean, sd)


def uniform(rng: Stream, shape: Shape, low: Value = 0.0, high: Value = 1.0) -> np.ndarray:
    _require(high >= low, "high must not be below low")
    return _shifted(rng.uniforms(shape), low, high - low)


def t(rng: Stream, shape: Shape, df: Value) -> np.ndarray:
    return rng.standard_t(df, shape)


def chi2(rng: Stream, shape: Shape, df: Value) -> np.ndarray:
    if np.ndim(df) == 0 and df == 1:
        return normal(rng, shape) ** 2  # several times faster than the gamma sampler
    return rng.chisquare(df, shape)


@strict_kernel
def _autoregress(series: np.ndarray, rho: float) -> None:
    """Turn each row of `series` from innovations into an AR(1) series with coefficient rho, in place."""
    for row in series:
        last = 0.0
        for i in range(row.size):
            row[i] = last = row[i] + rho * last


def ar1(rng: Stream, shape: Shape, rho: Value, sd: Value = 1.0) -> np.ndarray:
    """A stationary Gaussian AR(1) series for each sample, whose innovations have standard deviation `sd`."""
    _require(np.ndim(rho) == 0 and abs(rho) < 1, "rho must be one number between -1 and 1")
    _require(np.ndim(sd) == 0, "sd must be one number; multiply the series to vary it")
    series = normal(rng, shape, 0.0, sd)
    series[:, 0] /= np.sqrt(1 - rho**2)
    _autoregress(series, float(rho))
    return series


def ma1(rng: Stream, shape: Shape, theta: Value, sd: Value = 1.0) -> np.ndarray:
    """A Gaussian MA(1) series for each sample: e[t] + theta * e[t - 1], where e has standard deviation `sd`."""
    _require(np.ndim(sd) == 0, "sd must be one number; multiply the series to vary it")
    innovations = normal(rng, (shape[0], shape[1] + 1), 0.0, sd)
    return innovations[:, 1:] + theta * innovations[:, :-1]


def lognormal(rng: Stream, shape: Shape, meanlog: Value = 0.0, sdlog: Value = 1.0) -> np.ndarray:
    return np.exp(normal(rng, shape, meanlog, sdlog))


def exponential(rng: Stream, shape: Shape, mean: Value = 1.0) -> np.ndarray:
    return rng.exponential(mean, shape)


def laplace(rng: Stream, shape: Shape, location: Value = 0.0, scale: Value = 1.0) -> np.ndarray:
    return rng.laplace(location, scale, shape)


def logistic(rng: Stream, shape: Shape, location: Value = 0.0, scale: Value = 1.0) -> np.ndarray:
    return rng.logistic(location, scale, shape)


def cauchy(rng: Stream, shape: Shape, location: Value = 0.0, scale: Value = 1.0) -> np.ndarray:
    _require(scale >= 0, "scale must not be negative")
    return _shifted(rng.standard_cauchy(shape), location, scale)


def gamma(rng: Stream, size: Shape, shape: Value, scale: Value = 1.0) -> np.ndarray:
    return rng.gamma(shape, scale, size)


def beta(rng: Stream, shape: Shape, a: Value, b: Value) -> np.ndarray:
    return rng.beta(a, b, shape)


def bernoulli(rng: Stream, shape: Shape, p: Value = 0.5) -> np.ndarray:
    _require((p >= 0) & (p <= 1), "p must be between 0 and 1")
    return (rng.uniforms(shape) < p).astype(float)


def poisson(rng: Stream, shape: Shape, mean: Value) -> np.ndarray:
    return rng.poisson(mean, shape).astype(float)


def resample(rng: Stream, shape: Shape, x: Value) -> np.ndarray:
    """Values drawn with replacement from all the rows of x in the same sample."""
    x = np.atleast_2d(x)
    places = rng.integers(x.shape[1], size=shape)
    return x[0].take(places) if len(x) == 1 else np.take_along_axis(x, places, axis=1)


_ALL: list[Callable[..., np.ndarray]] = [
    normal,
    uniform,
    t,
    chi2,
    ar1,
    ma1,
    lognormal,
    exponential,
    laplace,
    logistic,
    cauchy,
    gamma,
    beta,
    bernoulli,
    poisson,
    resample,
]
DISTRIBUTIONS = {function.__name__: function for function in _ALL}
