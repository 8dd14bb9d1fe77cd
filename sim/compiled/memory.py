"""The allocator's share in the speed of kernels."""

import ctypes
import platform
import sys

import numpy as np

# The settings of glibc's mallopt.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def keep_memory_mapped() -> None:
    """Free one large array, which teaches glibc to reuse a block's memory instead of refaulting it."""
    np.empty(30_000_000, np.uint8)


def keep_freed_memory() -> None:
    """The same, for a worker. Dask tells glibc to hand memory back at once, which halves the speed of kernels."""
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        allocator = ctypes.CDLL(None)
        allocator.mallopt(_MMAP_THRESHOLD, 32 * 2**20)
        allocator.mallopt(_TRIM_THRESHOLD, 256 * 2**20)
