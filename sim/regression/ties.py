"""Sorting and maxima that rounding error cannot decide: values equal but for rounding keep their given order."""

import numpy as np

from sim.compiled.kernels import Array

# Values that differ by less than this share of their size are tied.
TIED = 1e-9


def order_with_ties(values: Array, rounding: Array | float, relative: float = TIED) -> Array:
    """The positions that sort each row of `values`, with ties in their given order.

    Neighbours are tied if they differ by at most `rounding`, which may be given for each row, plus `relative` times
    their size.
    """
    n, order = values.shape[1], np.argsort(values, axis=1)
    ordered = np.take_along_axis(values, order, axis=1)
    is_tied = np.diff(ordered, axis=1) <= np.reshape(rounding, (-1, 1)) + relative * np.abs(ordered[:, 1:])
    if not is_tied.any():
        return order
    order[:, 1:] += n * np.cumsum(~is_tied, axis=1)
    return np.sort(order, axis=1) % n


def first_largest(values: Array) -> Array:
    """The position of the first value that ties with the largest, along the last axis. NaN is passed over."""
    largest = np.fmax.reduce(values, axis=-1, keepdims=True)
    return ((values == largest) | (values >= largest - TIED * np.abs(largest))).argmax(axis=-1)
