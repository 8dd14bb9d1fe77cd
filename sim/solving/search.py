"""Where a power curve, which is known only through noisy or exact rates, crosses a target.

A coarse scan shows the curve's shape and brackets the crossing. Exact rates are then bisected. Simulated ones are
close to a straight line on the probit scale, so lines are fitted to three points ever nearer the answer.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from sim.results.tally import Z_95

_SCAN_POINTS, _SCAN_REPLICATIONS = 9, 1000
# The outer points of a fit lie this far from the target on the probit scale: near enough for a line to do.
_REACH = 0.25
# A rise or fall counts if it is this large, beyond four standard errors.
_NOTABLE = 0.02


@dataclass(frozen=True)
class Point:
    """A point on a power curve: a sample size or parameter value, the power there, and its standard error."""

    value: float
    rate: float
    se: float  # 0 if the rate is exact


@dataclass(frozen=True)
class Solution:
    """The value at which the power reaches its target, with a 95% interval; or else the reason why there is none."""

    value: float = np.nan
    low: float = np.nan
    high: float = np.nan
    reason: str | None = None


@dataclass(frozen=True)
class Axis:
    """The quantity that is solved for (n or a grid parameter), its range, and whether it must be a whole number."""

    name: str
    low: float
    high: float
    whole: bool
    step: int = 1  # the axis counts steps of this size, as a panel grows by a whole unit

    def straightened(self, value: float) -> float:
        """The place of `value` on a scale where the probit of power is nearly linear: the root for n, else itself."""
        return math.sqrt(value) if self.name == "n" else value

    def value_at(self, place: float) -> float:
        """The value at a place on the `straightened` scale, clipped to the axis's range."""
        place = min(max(place, self.straightened(self.low)), self.straightened(self.high))
        return min(max(place**2 if self.name == "n" else place, self.low), self.high)

    def nearest(self, place: float) -> float:
        """The value at a place on the `straightened` scale, clipped to the range and rounded if it must be whole."""
        value = self.value_at(place)
        return round(value) if self.whole else value

    def scan(self) -> list[float]:
        """The values for a first coarse scan: evenly spaced, or geometrically if the range spans a factor of ten."""
        spacing = np.geomspace if self.low > 0 and self.high >= 10 * self.low else np.linspace
        values = spacing(self.low, self.high, _SCAN_POINTS).tolist()
        return sorted(set(map(round, values))) if self.whole else values

    def shown(self, point: Point) -> str:
        """A point of the power curve in words for a message, such as "0.800 at n = 128"."""
        return f"{point.rate:.3f} at {self.name} = {point.value * self.step:.6g}"


def _largest_change(points: Sequence[Point], sign: int) -> tuple[float, Point, Point]:
    """The rise (`sign` 1) or fall (-1) in power that most exceeds four standard errors: the excess, and its ends."""
    pairs = itertools.combinations(points, 2)
    changes = ((sign * (b.rate - a.rate) - 4 * math.hypot(a.se, b.se), a, b) for a, b in pairs)
    return max(changes, key=lambda change: change[0])


@dataclass(frozen=True)
class _ProbitLine:
    """A fitted line for the probit of power less that of the target, with height `level` at the place `centre`."""

    centre: float
    level: float
    slope: float
    level_variance: float
    slope_variance: float

    @property
    def root(self) -> float:
        """The place where the line is zero, so that the power equals its target."""
        return self.centre - self.level / self.slope

    def interval(self) -> tuple[float, float]:
        """Fieller's 95% interval for the line's root, which is unbounded if the slope may be zero."""
        a = self.slope**2 - Z_95**2 * self.slope_variance
        b, c = self.level * self.slope, self.level**2 - Z_95**2 * self.level_variance
        if a <= 0:
            return -np.inf, np.inf
        half = math.sqrt(max(b * b - a * c, 0.0))
        return self.centre + (-b - half) / a, self.centre + (-b + half) / a


@dataclass(frozen=True)
class RootSearch:
    """A search along `axis` for the value at which a power curve crosses `target`.

    `power(value, count)` gives the rate at a value: exact, or from `count` replications that no earlier call has used.
    """

    power: Callable[[float, int], Point]
    axis: Axis
    target: float
    replications: int

    def _is_clear(self, point: Point) -> bool:
        """Whether a point's power is at least three standard errors from the target."""
        return abs(point.rate - self.target) >= 3 * point.se

    def _scanned(self) -> list[Point]:
        """The points of a coarse scan where the power is defined. An end near the target gets more replications."""
        points = [self.power(value, _SCAN_REPLICATIONS) for value in self.axis.scan()]
        points = [point for point in points if not np.isnan(point.rate)]
        # Whether there is a solution at all rests on the ends.
        for end in (0, -1) if points else ():
            if not self._is_clear(points[end]):
                points[end] = self.power(points[end].value, 2 * self.replications)
        return points

    def solve(self) -> Solution:
        """Find where the power reaches the target, or give the reason why no single such value can be found."""
        axis, points = self.axis, self._scanned()
        if len(points) < 2:
            return Solution(reason="the test has no rate here: it is undefined, or needs a baseline or draws")
        rise, fall = _largest_change(points, 1), _largest_change(points, -1)
        if max(point.rate - 3 * point.se for point in points) >= self.target and min(rise[0], fall[0]) > _NOTABLE:
            return Solution(
                reason=f"the power is not monotone: it falls from {axis.shown(fall[1])} to {axis.shown(fall[2])}. "
                "Narrow the range"
            )
        if points[0].rate > points[-1].rate:
            points.reverse()
        if points[-1].rate < self.target:
            highest = max(points, key=lambda point: point.rate)
            return Solution(reason=f"the power is never reached: the most found is {axis.shown(highest)}")
        if points[0].rate >= self.target:
            least = min(points, key=lambda point: point.value)
            return Solution(reason=f"the power is reached throughout the range: it is {axis.shown(least)}")
        last_short = max(
            j for j, point in enumerate(points) if point.rate < self.target and (j == 0 or self._is_clear(point))
        )
        enough = next(
            point
            for point in points[last_short:]
            if point.rate >= self.target and (point is points[-1] or self._is_clear(point))
        )
        return self._bisect(points[last_short], enough)

    def _bisect(self, short: Point, enough: Point) -> Solution:
        """Find the crossing between a point short of the target and one that reaches it.

        The bracket is bisected for as long as the middle's side is beyond doubt, and fitted lines do the rest.
        """
        axis = self.axis
        while abs(enough.value - short.value) > (1 if axis.whole else 1e-9 * (axis.high - axis.low)):
            place = (axis.straightened(short.value) + axis.straightened(enough.value)) / 2
            middle = self.power(axis.nearest(place), _SCAN_REPLICATIONS)
            if middle.value in (short.value, enough.value) or not self._is_clear(middle):
                break
            short, enough = (middle, enough) if middle.rate < self.target else (short, middle)
        if short.se == enough.se == 0:
            return Solution(enough.value, enough.value, enough.value)
        if axis.whole and abs(enough.value - short.value) == 1:
            return Solution(enough.value, min(short.value, enough.value), max(short.value, enough.value))
        return self._solve_by_lines(short, enough)

    def _fit_line(self, points: Sequence[Point]) -> _ProbitLine:
        """Fit a line to the probits of the points' power, by least squares weighted by their precision."""
        place = np.array([self.axis.straightened(point.value) for point in points])
        probit = special.ndtri(np.clip([point.rate for point in points], 1e-3, 1 - 1e-3))
        density = np.exp(-(probit**2) / 2) / math.sqrt(2 * math.pi)
        weights = (density / np.maximum([point.se for point in points], 1e-4)) ** 2
        centre, height = weights @ place / weights.sum(), probit - special.ndtri(self.target)
        spread = weights @ (place - centre) ** 2
        level, slope = weights @ height / weights.sum(), weights @ ((place - centre) * height) / spread
        # Points that lie off the line by more than chance, as when each n has its own draw of X, widen the interval.
        misfit = weights @ (height - level - slope * (place - centre)) ** 2
        scale = misfit if misfit > 6.63 else 1.0  # the 1% critical value of χ²(1)
        return _ProbitLine(centre, level, slope, scale / weights.sum(), scale / spread)

    def _solve_by_lines(self, short: Point, enough: Point) -> Solution:
        """Find the crossing between two points by fitting probit lines to new points ever nearer to it."""
        axis, line = self.axis, self._fit_line([short, enough])
        rising = enough.value > short.value
        # The outer points give the slope. Most replications go to the middle, so that curvature does little harm.
        for count in (_SCAN_REPLICATIONS, self.replications, 6 * self.replications):
            centre = axis.straightened(axis.value_at(line.root))
            values = {axis.nearest(centre + side * _REACH / abs(line.slope)) for side in (-1, 0, 1)}
            if len(values) < 3 and axis.whole:
                values |= {min(max(axis.nearest(centre) + side, axis.low), axis.high) for side in (-1, 1)}
            counts = {value: count if value == axis.nearest(centre) else count // 12 for value in sorted(values)}
            points = [self.power(value, max(wanted, _SCAN_REPLICATIONS)) for value, wanted in counts.items()]
            latest = self._fit_line(points)
            is_sound = abs(latest.slope) > 2 * math.sqrt(latest.slope_variance) and (latest.slope > 0) == rising
            line = latest if is_sound else line
        if not is_sound:
            return Solution(reason="the power is too flat or too rough near the target. Raise replications")
        value, low, high = (axis.value_at(place) for place in (line.root, *line.interval()))
        if axis.whole:
            return Solution(math.ceil(value) if rising else math.floor(value), math.floor(low), math.ceil(high))
        return Solution(value, low, high)
