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
from numba.core.compiler import Compiler
from numpy.typing import NDArray

from sim.compiled.cache import caching

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])
# For the literal 0, Numba would compile the steps that take it a second time.
FIRST: Any = np.int64(0)

# Sums may be reassociated, so that they vectorise. NaN and infinity keep their meaning.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": {"reassoc", "contract"}, "no_cfunc_wrapper": True}
_STEP = _OPTIONS | {"_nrt": False, "no_cpython_wrapper": True}


class _LeftToTheCaller(Compiler):
    """Code that is always inlined is optimised as part of its kernel. Doing so beforehand only costs time."""

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        library = self.state.library = self.state.targetctx.codegen().create_library("step")
        library.enable_object_caching()
        library._optimize_final_module = lambda: None


def _compiled(function: Function, options: dict[str, Any]) -> Function:
    with caching(function.__module__) as possible:
        return cast(Function, njit(cache=possible, **options)(function))


def kernel(function: Function) -> Function:
    return _compiled(function, _OPTIONS | {"nogil": True})


def strict_kernel(function: Function) -> Function:
    """One whose arithmetic is done exactly as written, as a random sampler's must be."""
    return _compiled(function, {"nogil": True, "error_model": "numpy"})


def inner(function: Function) -> Function:
    """A step of a kernel. It may not allocate, which spares it all reference counting."""
    return _compiled(function, _STEP | {"forceinline": True, "pipeline_class": _LeftToTheCaller})


def hot_loop(function: Function) -> Function:
    """A step that is not inlined, so that it has all the registers to itself."""
    return _compiled(function, _STEP)


def aligned_empty(shape: tuple[int, ...], kind: type = np.float64) -> Array:
    """One that starts on a cache line, so that fewer of a kernel's loads straddle two."""
    size = math.prod(shape)
    space: Array = np.empty(size + 16, kind)
    start = -space.ctypes.data % 64 // space.itemsize
    return space[start : start + size].reshape(shape)


def packed(values: Array) -> Array:
    """The one array type that kernels are compiled for."""
    values = np.ascontiguousarray(values, np.float64)
    return values if values.flags.writeable else values.copy()
