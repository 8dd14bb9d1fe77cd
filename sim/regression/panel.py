"""`PanelIndex`: each row's unit and period, from which a panel's lags and neighbours follow."""

import numpy as np

from sim.caching import cached_property, frozen
from sim.compiled.kernels import Array
from sim.regression.dummies import Dummies


class PanelIndex:
    """The unit and the period of each row of a panel, in any order. They are the same in every replication.

    `periods` are whole numbers on a calendar, so a gap in them is a gap in time. No unit has a period twice. `scale` is
    each row's multiplier in a weighted fit.
    """

    def __init__(self, units: Array, periods: Array, scale: Array | None = None) -> None:
        self.units, self.scale = Dummies(units, scale), scale
        self.periods = frozen((periods - periods.min()).astype(np.int64))
        self._pairs: dict[int, tuple[Array, Array]] = {}

    def on_rows(self, rows: Array) -> "PanelIndex":
        """The index of the `rows` at those positions, in that order."""
        scale = None if self.scale is None else self.scale[rows]
        return PanelIndex(self.units.levels[rows], self.periods[rows], scale)

    @cached_property
    def dates(self) -> Dummies:
        """The periods in which there are rows, as the levels of a factor, the earliest first."""
        return Dummies(self.periods)

    @cached_property
    def order(self) -> Array:
        """The positions of the rows, one unit after another and each in time order."""
        return np.lexsort([self.periods, self.units.levels])

    @cached_property
    def follows(self) -> Array:
        """For each row in `order`, whether the row before it is the same unit's, one period earlier."""
        units, periods = self.units.levels[self.order], self.periods[self.order]
        return np.append(False, (units[1:] == units[:-1]) & (np.diff(periods) == 1))

    @property
    def span(self) -> int:
        """The number of periods from the first to the last, gaps included."""
        return int(self.periods.max()) + 1

    def pairs(self, lag: int) -> tuple[Array, Array]:
        """The positions of the rows whose unit also has a row `lag` periods earlier, and of those earlier rows."""
        if lag not in self._pairs:
            keys = (self.units.levels.astype(np.int64) * (self.span + lag) + self.periods)[self.order]
            places = np.searchsorted(keys, keys - lag)
            found = keys[places] == keys - lag
            self._pairs[lag] = frozen((self.order[found].astype(np.int32), self.order[places[found]].astype(np.int32)))
        return self._pairs[lag]

    def lagged(self, values: Array, lag: int) -> Array:
        """The `values`, whose last axis is the rows, of the same unit `lag` periods before; 0 where there are none."""
        (later, earlier), out = self.pairs(lag), np.zeros(values.shape)
        out[..., later] = values[..., earlier]
        return out
