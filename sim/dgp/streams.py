"""Random streams, keyed by what is drawn and never by who draws it."""

import hashlib
import json

import numpy as np

# Values in one variable of a block. Blocks this size stay in the cache and make Python's overhead small.
_BLOCK_VALUES = 32_768
LARGEST_BLOCK = 1024


def digest(*key: object) -> str:
    return hashlib.sha256(json.dumps(key, sort_keys=True).encode()).hexdigest()


def stream(*key: object) -> np.random.Generator:
    return np.random.Generator(np.random.SFC64(int(digest(*key), 16)))


def block_size(n: int) -> int:
    """Replications that are drawn together: a power of two that depends on n alone.

    Changing this rule changes every stored value.
    """
    return min(LARGEST_BLOCK, 1 << max(0, (_BLOCK_VALUES // n).bit_length() - 1))
