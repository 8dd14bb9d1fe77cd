"""A t ratio, and its bootstrap, along a line of samples on which the estimate is z.

On such a line a numerator is linear in z and a variance quadratic, so the samples at z = -1, 0 and 1 settle them all.
That makes the bootstrap's interval cheap, and lets a simulation integrate over the estimate instead of drawing it.
"""

import numpy as np

from sim.compiled.kernels import Array, kernel, packed
from sim.regression.fit import Fit
from sim.regression.inference.dependence import Clusters
from sim.regression.inference.sandwich import Sandwich
from sim.regression.inference.wild import NO_DEPARTURE, Wild
from sim.regression.ties import TIED

POINTS = np.array([-1.0, 0.0, 1.0])
_ENDLESS = 1024


def variance_along(values: Array, z: Array) -> Array:
    """`values` has the three points of each line in turn, and z a row for each line."""
    below, middle, above = np.nan_to_num(values).reshape(-1, 3, 1).transpose(1, 0, 2)
    return middle + z * ((above - below) / 2 + z * ((above + below) / 2 - middle))


@kernel
def _count_smaller(numerators: Array, variances: Array, z: Array, observed: Array, out: Array) -> None:
    """Of each line's draws at each z, those whose squared ratio is below the observed one."""
    for line in range(len(z)):
        top, top_above = numerators[3 * line + 1], numerators[3 * line + 2]
        below, middle, above = variances[3 * line], variances[3 * line + 1], variances[3 * line + 2]
        for j in range(z.shape[1]):
            at, limit, count = z[line, j], observed[line, j], 0
            of_below, of_middle, of_above = limit * at * (at - 1) / 2, limit * (1 - at * at), limit * at * (at + 1) / 2
            for b in range(len(top)):
                numerator = top[b] + at * (top_above[b] - top[b])
                count += numerator * numerator < of_below * below[b] + of_middle * middle[b] + of_above * above[b]
            out[line, j] = count


class Bootstrap:
    """The draws of each line, whose three samples must have one key. `unit` is the estimate at z = 1."""

    def __init__(self, lines: Fit, unit: float, sandwich: Sandwich, wild: Wild, groups: Clusters) -> None:
        departures = unit * np.resize(POINTS, len(lines))[:, None]
        self.numerators, self.variances = wild.ratios(lines, sandwich, groups, departures)
        self.own_variances, self.unit = sandwich.variance(lines), unit
        # Unless every pattern of signs is taken, the sample counts as one more draw.
        self.total = self.numerators.shape[1] + (0 if wild.enumerates(groups) else 1)

    def p_values(self, z: Array) -> Array:
        """Two-sided. z has a row for each line."""
        observed = (1 - TIED) * (self.unit * z) ** 2 / variance_along(self.own_variances, z) - NO_DEPARTURE
        smaller = np.empty(z.shape)
        _count_smaller(self.numerators, self.variances, packed(z), observed, smaller)
        return 1 - smaller / self.total

    def reach(self, alpha: float, side: int, observed: float) -> float:
        """Of a single line: how far z can go to one side and not be rejected. It may be without end."""
        # The sample's own z is tried too, so that the interval agrees with its p-value.
        steps = np.unique([0.0, *np.geomspace(1, _ENDLESS, 21), np.clip(side * observed, 0, _ENDLESS)])
        for _ in range(5):
            is_accepted = self.p_values(side * steps[None])[0] > alpha + 1e-12
            last = int(np.flatnonzero(is_accepted).max(initial=0))
            if last == len(steps) - 1:
                return np.inf if steps[last] == _ENDLESS else float(steps[last])
            steps = np.linspace(steps[last], steps[last + 1], 11)
        return float(steps[5])
