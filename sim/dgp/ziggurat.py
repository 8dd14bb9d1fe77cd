"""The uniform and normal numbers that NumPy's SFC64 generator gives, several times faster.

NumPy calls its generator through a pointer, and branches on each number's sign, which is mispredicted half
the time. Here the generator stays in registers and the sign comes from a table. The tests compare the two.
"""

import math

import numpy as np
from numba import njit, uint64

from sim.compiled.kernels import strict_kernel

_TAIL = 3.6541528853610088  # where Marsaglia and Tsang's lowest layer ends, with 256 layers


def _layers() -> tuple[np.ndarray, np.ndarray]:
    """The right edges of the ziggurat's 256 layers of equal area, from the top, and the normal density at each.

    The density is unscaled: exp(-x^2 / 2).
    """
    area = _TAIL * math.exp(-(_TAIL**2) / 2) + math.sqrt(math.pi / 2) * math.erfc(_TAIL / math.sqrt(2))
    edges = [_TAIL]
    for _ in range(254):
        edges.append(math.sqrt(-2 * math.log(area / edges[-1] + math.exp(-(edges[-1] ** 2) / 2))))
    # Entry 0 is the lowest layer, widened to hold the tail's area.
    return np.array([area / math.exp(-(_TAIL**2) / 2), *edges[::-1]]), np.exp(-(np.array([0.0, *edges[::-1]]) ** 2) / 2)


_EDGES, _DENSITY = _layers()
_SIGNED_WIDTHS = np.r_[_EDGES, -_EDGES] / 2**52
_SURELY_INSIDE = (np.r_[_TAIL, 0, _EDGES[1:-1]] / _EDGES * 2**52).astype(np.uint64)

State = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


@njit(forceinline=True)
def _next_bits(state: State) -> tuple[np.uint64, State]:
    """The next 64 random bits and the new state of SFC64, Doty-Humphrey's Small Fast Chaotic generator."""
    a, b, c, counter = state
    bits = a + b + counter
    return bits, (
        b ^ (b >> uint64(11)),
        c + (c << uint64(3)),
        ((c << uint64(24)) | (c >> uint64(40))) + bits,
        counter + uint64(1),
    )


@njit(forceinline=True)
def _next_uniform(state: State) -> tuple[float, State]:
    """The next uniform draw on [0, 1), and the generator's new state."""
    bits, state = _next_bits(state)
    return np.int64(bits >> uint64(11)) * 2.0**-53, state


@njit
def _next_in_tail(state: State) -> tuple[float, State]:
    """A draw from the normal tail beyond the ziggurat's lowest layer, by rejection, and the generator's new state."""
    while True:
        first, state = _next_uniform(state)
        second, state = _next_uniform(state)
        beyond = -math.log1p(-first) / _TAIL
        if beyond * beyond < -2 * math.log1p(-second):
            return _TAIL + beyond, state


@strict_kernel
def fill_uniform(words: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with uniform draws on [0, 1), advancing the SFC64 state `words` in place."""
    state = (words[0], words[1], words[2], words[3])
    for i in range(out.size):
        out[i], state = _next_uniform(state)
    words[0], words[1], words[2], words[3] = state


@strict_kernel
def fill_normal(words: np.ndarray, out: np.ndarray) -> None:
    """Fill `out` with standard normal draws by the ziggurat method, advancing the SFC64 state `words` in place."""
    state, i, size = (words[0], words[1], words[2], words[3]), uint64(0), uint64(out.size)
    while i < size:
        # Nearly every draw stays in this inner loop, which calls nothing and so keeps the state in registers.
        while i < size:
            bits, state = _next_bits(state)
            layer, position = bits & uint64(255), (bits >> uint64(9)) & uint64(2**52 - 1)
            out[i] = x = np.int64(position) * _SIGNED_WIDTHS[bits & uint64(511)]
            if position >= _SURELY_INSIDE[layer]:
                break
            i += uint64(1)
        else:
            break
        if layer == 0:
            magnitude, state = _next_in_tail(state)
            out[i], is_accepted = -magnitude if position & uint64(256) else magnitude, True
        else:
            share, state = _next_uniform(state)
            height = _DENSITY[layer] + share * (_DENSITY[layer - uint64(1)] - _DENSITY[layer])
            is_accepted = height < math.exp(-x * x / 2)
        i += uint64(is_accepted)
    words[0], words[1], words[2], words[3] = state
