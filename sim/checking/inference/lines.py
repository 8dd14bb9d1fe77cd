"""A t ratio and its wild bootstrap along a line of samples, which differ only in one standardised estimate z.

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
_UNBOUNDED_Z = 1024


def variance_along(values: Array, z: Array) -> Array:
    """Interpolate a variance, which is quadratic in z, from its values at z = -1, 0 and 1 on each line of samples.

    `values` has the three points of each line in turn, and z a row for each line.
    """
    below, middle, above = np.nan_to_num(values).reshape(-1, 3, 1).transpose(1, 0, 2)
    return middle + z * ((above - below) / 2 + z * ((above + below) / 2 - middle))


@kernel
def _count_smaller(numerators: Array, variances: Array, z: Array, observed: Array, out: Array) -> None:
    """Count into `out`, for each line and z, the bootstrap draws whose squared t ratio is below the observed one."""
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
    """The wild bootstrap of one coefficient along lines of samples, which gives its p-value at any estimate z.

    A line's three samples must have one random key, so that they share their draws. `unit` is the estimate at z = 1.
    """

    def __init__(self, lines: Fit, unit: float, sandwich: Sandwich, wild: Wild, groups: Clusters) -> None:
        departures = unit * np.resize(POINTS, len(lines))[:, None]
        self.numerators, self.variances = wild.ratios(lines, sandwich, groups, departures)
        self.sample_variances, self.unit = sandwich.variance(lines), unit
        # Unless every pattern of signs is taken, the sample counts as one more draw.
        self.total = self.numerators.shape[1] + (0 if wild.enumerates(groups) else 1)

    def p_values(self, z: Array) -> Array:
        """The two-sided bootstrap p-value at each standardised estimate z, which has a row for each line of samples."""
        observed = (1 - TIED) * (self.unit * z) ** 2 / variance_along(self.sample_variances, z) - NO_DEPARTURE
        smaller = np.empty(z.shape)
        _count_smaller(self.numerators, self.variances, packed(z), observed, smaller)
        return 1 - smaller / self.total

    def reach(self, alpha: float, side: int, observed: float) -> float:
        """How far z can go to one side, 1 or -1, before the bootstrap rejects: one arm of its confidence interval.

        There must be a single line of samples. The distance may be infinite.
        """
        # The sample's own z is tried too, so that the interval agrees with its p-value.
        steps = np.unique([0.0, *np.geomspace(1, _UNBOUNDED_Z, 21), np.clip(side * observed, 0, _UNBOUNDED_Z)])
        for _ in range(5):
            is_accepted = self.p_values(side * steps[None])[0] > alpha + 1e-12
            last = int(np.flatnonzero(is_accepted).max(initial=0))
            if last == len(steps) - 1:
                return np.inf if steps[last] == _UNBOUNDED_Z else float(steps[last])
            steps = np.linspace(steps[last], steps[last + 1], 11)
        return float(steps[5])
