"""The null distributions of Dickey and Fuller's t ratio, and of the KPSS statistic."""

from functools import cache

import numpy as np
from numpy.polynomial import Polynomial
from scipy import special

from sim.compiled.kernels import Array

MOST_SERIES = 6
# MacKinnon (1994), by the trend and the number of series: the probit of the asymptotic p-value is the first polynomial
# in t up to the given point, and the second beyond it.
_PROBITS: dict[tuple[str, int], tuple[float, tuple[float, ...], tuple[float, ...]]] = {
    ("none", 1): (-1.04, (0.6344, 1.2378, 0.032496), (0.4797, 0.93557, -0.06999, 0.033066)),
    ("none", 2): (-1.53, (1.9129, 1.3857, 0.035322), (1.5578, 0.8558, -0.2083, -0.033549)),
    ("none", 3): (-2.68, (2.7648, 1.4502, 0.034186), (2.2268, 0.68093, -0.32362, -0.054448)),
    ("none", 4): (-3.09, (3.4336, 1.4835, 0.0319), (2.7654, 0.64502, -0.30811, -0.044946)),
    ("none", 5): (-3.07, (4.0999, 1.5533, 0.0359), (3.2684, 0.68051, -0.26778, -0.034972)),
    ("none", 6): (-3.77, (4.5388, 1.5344, 0.029807), (3.7268, 0.7167, -0.23648, -0.028288)),
    ("constant", 1): (-1.61, (2.1659, 1.4412, 0.038269), (1.7339, 0.93202, -0.12745, -0.010368)),
    ("constant", 2): (-2.62, (2.92, 1.5012, 0.039796), (2.1945, 0.64695, -0.29198, -0.042377)),
    ("constant", 3): (-3.13, (3.4699, 1.4856, 0.03164), (2.5893, 0.45168, -0.36529, -0.050074)),
    ("constant", 4): (-3.47, (3.9673, 1.4777, 0.026315), (3.0387, 0.45452, -0.33666, -0.041921)),
    ("constant", 5): (-3.78, (4.5509, 1.5338, 0.029545), (3.5049, 0.52098, -0.29158, -0.033468)),
    ("constant", 6): (-3.93, (5.1399, 1.6036, 0.034445), (3.9489, 0.58933, -0.25359, -0.02721)),
    ("linear", 1): (-2.89, (3.2512, 1.6047, 0.049588), (2.5261, 0.61654, -0.37956, -0.060285)),
    ("linear", 2): (-3.19, (3.6646, 1.5419, 0.036448), (2.85, 0.5272, -0.36622, -0.051695)),
    ("linear", 3): (-3.5, (4.0983, 1.5173, 0.029898), (3.221, 0.5255, -0.32685, -0.041501)),
    ("linear", 4): (-3.65, (4.5844, 1.5338, 0.028796), (3.652, 0.59758, -0.27483, -0.032081)),
    ("linear", 5): (-3.8, (5.0722, 1.5634, 0.029472), (4.0712, 0.66428, -0.23464, -0.02546)),
    ("linear", 6): (-4.36, (5.53, 1.5914, 0.030392), (4.4735, 0.71757, -0.20681, -0.021196)),
}
# MacKinnon (2010): the 1%, 5% and 10% points, each as a cubic in 1 / rows.
_POINTS: dict[tuple[str, int], tuple[tuple[float, ...], ...]] = {
    ("none", 1): (
        (-2.56574, -2.2358, -3.627, 0),
        (-1.941, -0.2686, -3.365, 31.223),
        (-1.61682, 0.2656, -2.714, 25.364),
    ),
    ("constant", 1): (
        (-3.43035, -6.5393, -16.786, -79.433),
        (-2.86154, -2.8903, -4.234, -40.04),
        (-2.56677, -1.5384, -2.809, 0),
    ),
    ("constant", 2): ((-3.89644, -10.9519, -33.527, 0), (-3.33613, -6.1101, -6.823, 0), (-3.04445, -4.2412, -2.72, 0)),
    ("constant", 3): (
        (-4.29374, -14.4354, -33.195, 47.433),
        (-3.74066, -8.5632, -10.852, 27.982),
        (-3.45218, -6.2143, -3.718, 0),
    ),
    ("constant", 4): ((-4.64332, -18.1031, -37.972, 0), (-4.096, -11.2349, -11.175, 0), (-3.8102, -8.3931, -4.137, 0)),
    ("constant", 5): (
        (-4.95756, -21.8883, -45.142, 0),
        (-4.41519, -14.0405, -12.575, 0),
        (-4.13157, -10.7417, -3.784, 0),
    ),
    ("constant", 6): (
        (-5.24568, -25.6688, -57.737, 88.639),
        (-4.70693, -16.9178, -17.492, 60.007),
        (-4.42501, -13.1875, -5.104, 27.877),
    ),
    ("linear", 1): (
        (-3.95877, -9.0531, -28.428, -134.155),
        (-3.41049, -4.3904, -9.036, -45.374),
        (-3.12705, -2.5856, -3.925, -22.38),
    ),
    ("linear", 2): (
        (-4.32762, -15.4387, -35.679, 0),
        (-3.78057, -9.5106, -12.074, 0),
        (-3.49631, -7.0815, -7.538, 21.892),
    ),
    ("linear", 3): (
        (-4.66305, -18.7688, -49.793, 104.244),
        (-4.1189, -11.8922, -19.031, 77.332),
        (-3.83511, -9.0723, -8.504, 35.403),
    ),
    ("linear", 4): (
        (-4.9694, -22.4694, -52.599, 51.314),
        (-4.42871, -14.5876, -18.228, 39.647),
        (-4.14633, -11.25, -9.873, 54.109),
    ),
    ("linear", 5): (
        (-5.25276, -26.2183, -59.631, 50.646),
        (-4.71537, -17.3569, -22.66, 91.359),
        (-4.43422, -13.6078, -10.238, 76.781),
    ),
    ("linear", 6): (
        (-5.51727, -29.976, -75.222, 202.253),
        (-4.98228, -20.305, -25.224, 132.03),
        (-4.70233, -16.1253, -9.836, 94.272),
    ),
}
_INTERVALS, _NODES, _LEAST_KPSS = 24, 24, 0.004


def _rising(coefficients: tuple[float, ...], t: Array, joint: float) -> Array:
    """A polynomial at t, held constant beyond any turning point on either side of `joint`, so that it never falls."""
    polynomial = Polynomial(coefficients)
    turns = [root.real for root in map(complex, polynomial.deriv().roots()) if root.imag == 0]
    low, high = (
        max((x for x in turns if x < joint), default=-np.inf),
        min((x for x in turns if x > joint), default=np.inf),
    )
    return polynomial(t.clip(low, high))


def dickey_fuller_lower(t: Array, trend: str, series: int, rows: int) -> Array:
    """The lower tail of the t ratio for a unit root, in a test regression with that many `rows`.

    The ratio is first moved to the asymptotic scale, along the straight lines that join the 1%, 5% and 10% points at
    this size to the asymptotic ones. Several series with no constant have no such points, and are not moved.
    """
    if points := _POINTS.get((trend, series)):
        finite, limit = np.array([[Polynomial(point)(1 / rows), point[0]] for point in points]).T
        side = (t > finite[1]).astype(int)
        t = limit[1] + (t - finite[1]) * (np.diff(limit) / np.diff(finite))[side]
    joint, small, large = _PROBITS[trend, series]
    return special.ndtr(np.where(t <= joint, _rising(small, t, joint), _rising(large, t, joint)))


@cache
def _smirnov_terms(trend: str) -> tuple[Array, Array]:
    """The nodes z and weights w for which the KPSS statistic's asymptotic upper tail is the sum of w exp(-z² x / 2).

    The statistic is a weighted sum of χ²(1) variables. Smirnov's formula integrates between successive zeros of its
    Fredholm determinant D, which is cos z, sin z / z or 12 (2 - z sin z - 2 cos z) / z⁴, by the trend.
    """
    j = np.arange(1, 2 * _INTERVALS + 1)
    zeros = np.pi * (j - 0.5 * (trend == "none"))
    if trend == "linear":  # the multiples of 2π, and between them the roots of tan(z / 2) = z / 2
        zeros, is_a_multiple = np.pi * (j + 1.0), j % 2 == 1
        for _ in range(30):
            zeros = np.where(is_a_multiple, zeros, np.pi * j + 2 * np.arctan(zeros / 2))
    low, high = zeros[::2, None], zeros[1::2, None]
    z = (low + high) / 2 + (high - low) / 2 * np.cos(np.pi * (np.arange(_NODES) + 0.5) / _NODES)
    determinant = {
        "none": np.cos(z),
        "constant": np.sin(z) / z,
        "linear": 12 * (2 - z * np.sin(z) - 2 * np.cos(z)) / z**4,
    }
    # Gauss-Chebyshev quadrature takes in the poles at both ends of each interval.
    weights = 2 / (_NODES * z) * np.sqrt((z - low) * (high - z) / -determinant[trend])
    return z.ravel(), (weights * (-1.0) ** np.arange(_INTERVALS)[:, None]).ravel()


def kpss_upper(statistic: Array, trend: str) -> Array:
    """The asymptotic upper tail of the KPSS statistic."""
    z, weights = _smirnov_terms(trend)
    return (np.exp(np.multiply.outer(statistic.clip(min=_LEAST_KPSS), -(z**2) / 2)) * weights).sum(axis=1)
