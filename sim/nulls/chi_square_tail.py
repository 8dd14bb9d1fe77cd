"""The upper tail of chi-square with few degrees of freedom, which is a short sum of positive terms."""

import math

import numpy as np
from scipy import special

from sim.compiled.kernels import Array, kernel, packed

# Beyond these limits the sum is long, or exp(-x / 2) underflows before the tail does.
_MAX_DF, _MAX_X = 60, 1400.0


@kernel
def _upper_tail_series(df: Array, x: Array, out: Array) -> None:
    """Write P(chi-square(df) >= x) to `out`, or NaN where df or x is outside the range that the series serves."""
    for b in range(len(x)):
        degrees, half = int(df[min(b, len(df) - 1)]), x[b] / 2
        if not (0 < degrees <= _MAX_DF and 0 <= x[b] <= _MAX_X):
            out[b] = np.nan
            continue
        total, term, order = 0.0, math.exp(-half), 1.0
        if degrees % 2:
            total, term, order = math.erfc(math.sqrt(half)), term * math.sqrt(half * (4 / math.pi)), 1.5
        for j in range(degrees // 2):
            total += term
            term *= half / (order + j)
        out[b] = min(total, 1.0)


def chi_square_upper(df: Array | int, x: Array) -> Array:
    """P(chi-square(df) >= x) for each x: by a fast finite series where df and x are small, otherwise by SciPy."""
    out = np.empty(len(x))
    _upper_tail_series(packed(np.atleast_1d(df)), packed(x), out)
    if (out_of_range := np.isnan(out)).any():
        out[out_of_range] = special.chdtrc(np.broadcast_to(df, x.shape)[out_of_range], x[out_of_range].clip(min=0))
    return out
