"""Tuning glibc's memory allocator to reuse freed memory, which spares kernels the cost of page faults."""

import ctypes
import platform
import sys

import numpy as np

# The settings of glibc's mallopt.
_TRIM_THRESHOLD, _MMAP_THRESHOLD = -1, -3


def prime_allocator() -> None:
    """Allocate and free one large array, after which glibc reuses freed memory instead of faulting it in again."""
    np.empty(30_000_000, np.uint8)


def keep_freed_memory() -> None:
    """Tell glibc to keep freed memory for reuse. It is for a process of our own, such as a worker or a command.

    Handing it back costs a large check a third of its time. Dask has it handed back at once, which costs half.
    """
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        allocator = ctypes.CDLL(None)
        allocator.mallopt(_MMAP_THRESHOLD, 32 * 2**20)
        allocator.mallopt(_TRIM_THRESHOLD, 256 * 2**20)
