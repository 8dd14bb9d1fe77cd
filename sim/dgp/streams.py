"""Random streams, keyed by what is drawn and never by who draws it."""

import hashlib
import json
from collections.abc import Callable
from functools import cache

import numpy as np

from sim.dgp.ziggurat import fill_normal, fill_uniform

# Values in one variable of a block. Smaller blocks pay more for Python, and larger ones fall out of the cache.
_BLOCK_VALUES = 131_072
LARGEST_BLOCK = 1024
# With more regressors than this, blocks are smaller, to save memory.
_WIDE = 100


def digest(*key: object) -> str:
    return hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()


class Stream(np.random.Generator):
    """A NumPy generator with quicker ways to its two commonest distributions."""

    def _filled(self, fill: Callable[[np.ndarray, np.ndarray], None], shape: tuple[int, int]) -> np.ndarray:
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
    """Our kernels advance the four words of SFC64's state, whose order NumPy does not promise. So compare them."""
    ours, numpys = Stream(np.random.SFC64(0)), np.random.Generator(np.random.SFC64(0))
    if not np.array_equal([*ours.uniforms((1, 4))[0], ours.random()], numpys.random(5)):
        raise RuntimeError(f"NumPy {np.__version__} has changed SFC64. Install the version in constraints.txt.")


def stream(*key: object) -> Stream:
    _check_state_layout()
    return Stream(np.random.SFC64(int(digest(*key), 16)))


def block_size(n: int, regressors: int = 0) -> int:
    """Replications that are drawn together: a power of two that depends on n, and on whether the model is very wide.

    Changing this rule changes every stored value.
    """
    values = _BLOCK_VALUES if regressors <= _WIDE else _BLOCK_VALUES // 8
    return min(LARGEST_BLOCK, 1 << max(0, (values // n).bit_length() - 1))
