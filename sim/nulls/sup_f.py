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
_TABULATED = 30
# Breaks fall between rows, so the published tables take the largest over a grid: 1,000 dates in Hansen's (1997).
_DATES = 1000
# By so many standard deviations of a step, a walk overshoots a boundary (Siegmund, 1985).
_OVERSHOOT = 0.5826
# Chi-square tails at the ends of the table. Beyond the second, one less the chance of staying would lose its digits.
_NEAREST, _FURTHEST = 1 - 1e-6, 1e-8


def _leaves(bound: float, k: int, time: float) -> float:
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
    """DeLong's (1981) expansion, less a constant."""
    return k / 2 * np.log(bound) - bound / 2 + np.log((1 - k / bound) * time + 4 / bound)


@lru_cache(maxsize=64)
def _table(k: int, time: float) -> tuple[Array, Callable[[Array], Array]]:
    from scipy.interpolate import CubicSpline  # slow to import

    nearest, furthest = np.sqrt(special.chdtri(k, [_NEAREST, _FURTHEST]))
    radii = np.linspace(nearest, furthest, _TABULATED)
    return frozen(radii), CubicSpline(radii, np.log([_leaves(radius**2, k, time) for radius in radii]))


def _mean_step(first: float, last: float, time: float) -> float:
    """The standard deviation of the process from one date to the next, averaged over its time."""
    start, end = (2 * (2 * share - 1) / np.sqrt(share * (1 - share)) for share in (first, last))
    return float((end - start) / time / np.sqrt(_DATES))


def sup_f_p_value(statistic: Array, k: int, first: float, last: float) -> Array:
    """For k coefficients, and breaks between those shares of the rows."""
    time = float(special.logit(last) - special.logit(first))
    if time <= 0:
        return special.chdtrc(k, statistic.clip(min=0))
    radii, log_p = _table(k, time)
    radius = np.sqrt(statistic.clip(min=0)) + _OVERSHOOT * _mean_step(first, last, time)
    end = radii[-1:] ** 2
    beyond = _log_far_tail(np.maximum(radius**2, end), k, time) - _log_far_tail(end, k, time)
    return np.exp(log_p(radius.clip(radii[0], radii[-1])) + beyond)
