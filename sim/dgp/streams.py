"""Random streams, seeded by a key that says what is drawn, so that no value depends on which worker draws it."""

import hashlib
import json
from collections.abc import Callable
from functools import cache

import numpy as np

from sim.dgp.ziggurat import fill_normal, fill_uniform

# Values in one variable of a block. Smaller blocks add Python overhead, and larger ones overflow the CPU's cache.
_BLOCK_VALUES = 131_072
LARGEST_BLOCK = 1024
# With more regressors than this, blocks are smaller, to save memory.
_MANY_REGRESSORS = 100


def digest(*key: object) -> str:
    """The SHA-256 hash, in hexadecimal, of the arguments written as JSON."""
    return hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()


class Stream(np.random.Generator):
    """A NumPy SFC64 generator with faster methods for standard normal and uniform draws."""

    def _filled(self, fill: Callable[[np.ndarray, np.ndarray], None], shape: tuple[int, int]) -> np.ndarray:
        """A new array of the given shape, drawn by the kernel `fill`, which advances this generator's state."""
        state, out = self.bit_generator.state, np.empty(shape)
        fill(state["state"]["state"], out.reshape(-1))
        self.bit_generator.state = state
        return out

    def normals(self, shape: tuple[int, int]) -> np.ndarray:
        return self._filled(fill_normal, shape)

    def uniforms(self, shape: tuple[int, int]) -> np.ndarray:
        return self._filled(fill_uniform, shape)


@cache
def _check_state_layout() -> None:
    """Raise an error unless our uniform kernel and NumPy's SFC64 generator give the same numbers.

    The kernels advance the four words of SFC64's state directly, and NumPy does not promise their order.
    """
    ours, numpys = Stream(np.random.SFC64(0)), np.random.Generator(np.random.SFC64(0))
    if not np.array_equal([*ours.uniforms((1, 4))[0], ours.random()], numpys.random(5)):
        raise RuntimeError(f"NumPy {np.__version__} has changed SFC64. Install the version in constraints.txt.")


def stream(*key: object) -> Stream:
    """A new random stream seeded by the hash of `key`, so that the same key always gives the same draws."""
    _check_state_layout()
    return Stream(np.random.SFC64(int(digest(*key), 16)))


def block_size(n: int, regressors: int = 0) -> int:
    """The number of replications drawn together: a power of two, smaller for large n or over 100 regressors.

    Changing this rule changes every stored value.
    """
    values = _BLOCK_VALUES if regressors <= _MANY_REGRESSORS else _BLOCK_VALUES // 8
    return min(LARGEST_BLOCK, 1 << max(0, (values // n).bit_length() - 1))
