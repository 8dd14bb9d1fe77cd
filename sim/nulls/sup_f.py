"""The limit of the largest F statistic over break dates (Andrews, 1993).

That is the largest |B(t)|^2 / (t (1 - t)) of a Brownian bridge in k dimensions. In the time log(t / (1 - t)) it is the
squared length of a stationary Ornstein-Uhlenbeck process, so the p-value is the chance that such a process leaves a
ball. We expand the chance of staying inside in the eigenfunctions of its generator, on a grid of radii.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy import linalg, special

from sim.caching import frozen
from sim.compiled.kernels import Array

_SHELLS = 200
_TABLE_POINTS = 30
# Breaks fall between rows, so the published tables take the largest over a grid: 1,000 dates in Hansen's (1997).
_DATES = 1000
# A random walk's mean overshoot of a boundary, in standard deviations of one step (Siegmund, 1985).
_OVERSHOOT = 0.5826
# The chi-square tail areas at the two ends of the table. Further out, 1 - P(staying inside) would lose its digits.
_LARGEST_P, _SMALLEST_P = 1 - 1e-6, 1e-8


def _exit_probability(bound: float, k: int, time: float) -> float:
    """The chance that the squared length of a k-dimensional Ornstein-Uhlenbeck process passes `bound` within `time`."""
    edges = np.linspace(0, np.sqrt(bound), _SHELLS + 1)
    width, centres = edges[1], (edges[1:] + edges[:-1]) / 2

    def log_density(radius: Array) -> Array:
        return (k - 1) * np.log(radius) - radius**2 / 2 - (k / 2 - 1) * np.log(2) - special.gammaln(k / 2)

    # Flows between neighbouring shells, and out of the last one to the boundary, which is half as far.
    log_mass, log_flow = log_density(centres) + np.log(width), log_density(edges[1:]) - np.log(2 * width)
    log_flow[-1] += np.log(2)
    outward, inward = np.exp(log_flow - log_mass), np.exp(log_flow[:-1] - log_mass[1:])
    # Near the centre, in many dimensions, shells are empty and their rates would swamp the others.
    first = int(np.argmax(log_mass > log_mass.max() - 40))
    diagonal = outward[first:] + np.append(0, inward[first:])
    rates, modes = linalg.eigh_tridiagonal(diagonal, -np.sqrt(outward[first:-1] * inward[first:]))
    shares = (np.exp(log_mass[first:] / 2) @ modes) ** 2
    return float(special.chdtrc(k, bound) - special.chdtr(k, bound) * (shares @ np.expm1(-rates * time)) / shares.sum())


def _log_far_tail(bound: Array, k: int, time: float) -> Array:
    """The log of the sup-F p-value far in the tail, up to an additive constant, by DeLong's (1981) expansion."""
    return k / 2 * np.log(bound) - bound / 2 + np.log((1 - k / bound) * time + 4 / bound)


@lru_cache(maxsize=64)
def _log_p_spline(k: int, time: float) -> tuple[Array, Callable[[Array], Array]]:
    """A grid of radii (square roots of the sup-F statistic), and a spline of the log p-value over them."""
    from scipy.interpolate import CubicSpline  # slow to import

    least_radius, greatest_radius = np.sqrt(special.chdtri(k, [_LARGEST_P, _SMALLEST_P]))
    radii = np.linspace(least_radius, greatest_radius, _TABLE_POINTS)
    return frozen(radii), CubicSpline(radii, np.log([_exit_probability(radius**2, k, time) for radius in radii]))


def _mean_step_sd(first: float, last: float, time: float) -> float:
    """The standard deviation of the limiting process's step from one break date to the next, averaged over time."""
    start, end = (2 * (2 * share - 1) / np.sqrt(share * (1 - share)) for share in (first, last))
    return float((end - start) / time / np.sqrt(_DATES))


def sup_f_p_value(statistic: Array, k: int, first: float, last: float) -> Array:
    """The asymptotic p-value of the sup-F statistic, in its Wald form, for a break in k coefficients.

    The candidate breaks lie between the shares `first` and `last` of the rows.
    """
    time = float(special.logit(last) - special.logit(first))
    if time <= 0:
        return special.chdtrc(k, statistic.clip(min=0))
    radii, log_p = _log_p_spline(k, time)
    radius = np.sqrt(statistic.clip(min=0)) + _OVERSHOOT * _mean_step_sd(first, last, time)
    end = radii[-1:] ** 2
    beyond = _log_far_tail(np.maximum(radius**2, end), k, time) - _log_far_tail(end, k, time)
    return np.exp(log_p(radius.clip(radii[0], radii[-1])) + beyond)
