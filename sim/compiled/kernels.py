"""Settings shared by the compiled kernels.

Batches are C-contiguous float arrays: (replications, n) for a vector and (replications, columns, n) for
a matrix, so that each column is contiguous. A leading axis of length 1 is shared by all replications.
A kernel treats each replication alone, so no value depends on what else is in the batch.
"""

import math
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

from sim.caching import read_only
from sim.compiled.cache import enable_caching

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
# For the literal 0, Numba would compile the steps that take it a second time.
FIRST: Any = np.int64(0)

# Sums may be reassociated, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}
# Numba does not document these two. Without reference counting a step that slices arrays costs nothing to call, and
# without wrappers it compiles sooner. An option that Numba does not know is an error, so a change cannot go unseen.
_STEP: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}


def _cached(function: Function, options: dict[str, Any]) -> Function:
    """Only whole kernels are cached, never their steps.

    Numba tells functions of one name apart by a count that each process starts afresh. If steps that two processes
    had compiled were linked together, one function could silently take another's place.
    """
    compiled = njit(**options)(function)
    enable_caching(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    return _cached(function, _OPTIONS | {"nogil": True})


def strict_kernel(function: Function) -> Function:
    """One whose arithmetic is done exactly as written, as a random sampler's must be."""
    return _cached(function, {"nogil": True, "error_model": "numpy"})


def inner(function: Function) -> Function:
    """A step of a kernel. It may not allocate, which spares it all reference counting."""
    return cast(Function, njit(forceinline=True, **_STEP)(function))


def hot_loop(function: Function) -> Function:
    """A step that is not inlined, so that it has all the registers to itself."""
    return cast(Function, njit(**_STEP)(function))


def allocating_step(function: Function) -> Function:
    """A step that may make arrays, as NumPy's linear algebra does."""
    options: dict[str, Any] = _STEP | {"_nrt": True}
    return cast(Function, njit(**options)(function))


def aligned_empty(shape: tuple[int, ...], kind: type = np.float64) -> Array:
    """One that starts on a cache line, so that fewer of a kernel's loads straddle two."""
    size = math.prod(shape)
    space: Array = np.empty(size + 16, kind)
    start = -space.ctypes.data % 64 // space.itemsize
    return space[start : start + size].reshape(shape)


def packed(values: Array) -> Array:
    """A kernel's input, in the one type that it is compiled for. It is read-only, so writing to it will not compile."""
    return read_only(np.ascontiguousarray(values, np.float64))
