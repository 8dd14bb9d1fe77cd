"""The decorators that compile kernels and their steps with Numba, and the layout of the arrays that they take.

A kernel is a compiled function that Python calls; a step is one that only compiled code calls.

Batches are C-contiguous float arrays: (replications, n) for a vector and (replications, columns, n) for a matrix, so
that each column is contiguous. B in a shape is the number of replications. A leading axis of length 1 is shared by all
replications. A kernel treats each replication alone, so no value depends on what else is in the batch.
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
# The index 0 as an int64. Given the literal 0, Numba would compile a second version of the steps that take it.
FIRST: Any = np.int64(0)

# Sums may be reassociated, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}
# Numba does not document these options. Without reference counting a step that slices arrays costs nothing to call, and
# without wrappers it compiles sooner. An option that Numba does not know is an error, so a change cannot go unseen.
_STEP: dict[str, Any] = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}


def _cached(function: Function, options: dict[str, Any]) -> Function:
    """Compile a kernel with those Numba options, and cache it on disk. Only whole kernels are cached, never steps.

    Numba tells functions of one name apart by a count that each process starts afresh. If steps that two processes
    had compiled were linked together, one function could silently take another's place.
    """
    compiled = njit(**options)(function)
    enable_caching(compiled)
    return cast(Function, compiled)


def kernel(function: Function) -> Function:
    """Compile a function as a cached kernel that releases the GIL and may reorder sums in order to vectorise them."""
    return _cached(function, _OPTIONS | {"nogil": True})


def strict_kernel(function: Function) -> Function:
    """Compile a cached kernel whose arithmetic is done exactly as written, as a random sampler's must be."""
    return _cached(function, {"nogil": True, "error_model": "numpy"})


def inner(function: Function) -> Function:
    """Compile a function as an inlined step of a kernel. It may not allocate, which spares it reference counting."""
    return cast(Function, njit(forceinline=True, **_STEP)(function))


def hot_loop(function: Function) -> Function:
    """Compile a step of a kernel without inlining, so that it has all the registers to itself. It may not allocate."""
    return cast(Function, njit(**_STEP)(function))


def allocating_step(function: Function) -> Function:
    """Compile a step of a kernel that may allocate arrays, as NumPy's linear algebra does."""
    options: dict[str, Any] = _STEP | {"_nrt": True}
    return cast(Function, njit(**options)(function))


def aligned_empty(shape: tuple[int, ...], dtype: type = np.float64) -> Array:
    """An uninitialised array that starts on a cache line, so that fewer of a kernel's loads straddle two lines."""
    size = math.prod(shape)
    buffer: Array = np.empty(size + 16, dtype)
    start = -buffer.ctypes.data % 64 // buffer.itemsize
    return buffer[start : start + size].reshape(shape)


def packed(values: Array) -> Array:
    """The values as a C-contiguous float64 array, the one type of input that kernels are compiled for.

    The array is read-only, so a kernel that writes to its input will not compile.
    """
    return read_only(np.ascontiguousarray(values, np.float64))
