"""The allocator's share in the speed of kernels."""

import numpy as np


def keep_memory_mapped() -> None:
    """Free one large array, which teaches glibc to reuse a block's memory instead of refaulting it."""
    np.empty(30_000_000, np.uint8)
