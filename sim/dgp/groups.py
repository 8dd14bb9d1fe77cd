"""The rows of each sample, grouped by the values of a variable."""

import numpy as np

from sim.caching import kept_between_batches
from sim.dgp.functions import Value


class Groups:
    """The rows of each sample in a batch, grouped by equal values of a variable.

    `codes` gives each row's group. A sample's groups are numbered from 0, in rising order of their values.
    """

    def __init__(self, values: np.ndarray) -> None:
        order = np.argsort(values, axis=1, kind="stable")
        ordered = np.take_along_axis(values, order, axis=1)
        is_first = np.ones(values.shape, dtype=bool)
        is_first[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
        self.codes = np.empty_like(order)
        np.put_along_axis(self.codes, order, is_first.cumsum(axis=1) - 1, axis=1)
        self.count = int(self.codes.max()) + 1  # of groups, in the sample that has the most
        group_starts = np.argsort(~is_first, axis=1, kind="stable")[:, : self.count]
        self._first_rows = np.take_along_axis(order, group_starts, axis=1)
        self._is_missing = np.isnan(values)
        is_in_order = len(values) == 1 and (values == ordered).all()
        self._sizes_in_order = np.bincount(self.codes[0]) if is_in_order else None

    def first(self, values: Value) -> Value:
        """The element of `values` in each group's first row. Values that do not vary by row come back unchanged."""
        if np.ndim(values) == 0 or values.shape[1] == 1:
            return values
        return np.take_along_axis(values, self._first_rows, axis=1)

    def spread(self, by_group: Value) -> np.ndarray:
        """Expand one value for each group to one for each row. A row whose group is missing gets NaN."""
        by_group = by_group if np.shape(by_group)[1:] == (self.count,) else by_group * np.ones((1, self.count))
        if self._sizes_in_order is not None:
            values = by_group.repeat(self._sizes_in_order, axis=1)
        elif len(self.codes) == 1:
            values = by_group.take(self.codes[0], axis=1)
        else:
            values = np.take_along_axis(by_group, self.codes, axis=1)
        return np.where(self._is_missing, np.nan, values) if self._is_missing.any() else values

    def _reduced(self, operation: np.ufunc, start: float, values: np.ndarray) -> np.ndarray:
        """Reduce `values` within each group by `operation`, from `start`, and give each row its group's result."""
        values, codes = np.broadcast_arrays(values, self.codes)
        out = np.full((len(values), self.count), start)
        slots = codes + self.count * np.arange(len(values))[:, None]
        operation.at(out.reshape(-1), slots.ravel(), values.ravel())
        return self.spread(out)

    def _total(self, values: np.ndarray) -> np.ndarray:
        return self._reduced(np.add, 0.0, values)

    def mean(self, values: np.ndarray) -> np.ndarray:
        """The mean of `values` within each row's group."""
        return self._total(values) / self._total(np.ones(self.codes.shape))

    def sd(self, values: np.ndarray) -> np.ndarray:
        """The sample standard deviation of `values` within each row's group."""
        return np.sqrt(self._total((values - self.mean(values)) ** 2) / (self._total(np.ones(self.codes.shape)) - 1))

    def median(self, values: np.ndarray) -> np.ndarray:
        """The median of `values` within each row's group; NaN if any of them is."""
        values, codes = np.broadcast_arrays(values, self.codes)
        ordered = np.take_along_axis(values, np.lexsort([values, codes], axis=1), axis=1)
        slots = codes + self.count * np.arange(len(values))[:, None]
        sizes = np.bincount(slots.ravel(), minlength=len(values) * self.count).reshape(-1, self.count)
        last = sizes.cumsum(axis=1) - 1
        upper, lower, top = (
            np.take_along_axis(ordered, last - back, axis=1) for back in ((sizes - 1).clip(0) // 2, sizes // 2, 0)
        )
        return self.spread(np.where(np.isnan(top), np.nan, (lower + upper) / 2))

    def min(self, values: np.ndarray) -> np.ndarray:
        return self._reduced(np.minimum, np.inf, values)

    def max(self, values: np.ndarray) -> np.ndarray:
        return self._reduced(np.maximum, -np.inf, values)


_groups = kept_between_batches(lambda values: Groups(values))


def grouped(values: Value, n: int) -> Groups:
    """The groups of n rows that have equal `values`."""
    return _groups(values * np.ones((1, n)))


# The functions that can be taken within groups, as in mean(x, by=g).
BY_GROUP = {"mean": Groups.mean, "median": Groups.median, "sd": Groups.sd, "min": Groups.min, "max": Groups.max}
