"""`LANES` floats that a kernel holds in vector registers and treats as one number.

Numba vectorises a loop over an array, but keeps the array in memory between loops. For short loops that
traffic is most of the cost. LLVM splits these vectors to fit whichever processor it compiles for.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

LANES = 32
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)
_FLAGS = ("contract",)


class _LanesType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{LANES}")


_lanes = _LanesType()
# A function that exists only inside kernels, and whose Python signature is not the one that they call.
_compiled_only: Callable[..., Callable[..., Any]] = intrinsic


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def aligned_zeros(*shape: int) -> np.ndarray:
    """Zeros shaped (*shape, LANES) that start on a cache line, so that no load straddles two."""
    size = math.prod(shape) * LANES
    space = np.zeros(size + 8)
    start = -space.ctypes.data // 8 % 8
    return space[start : start + size].reshape(*shape, LANES)


def _as_vector(builder: Any, value: Any) -> Any:
    if value.type == _VECTOR:
        return value
    first = builder.insert_element(_VECTOR(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))


def _address(context: Any, builder: Any, kind: Any, row: Any) -> Any:
    return builder.bitcast(context.make_array(kind)(context, builder, row).data, _VECTOR.as_pointer())


@_compiled_only
def spread(_: Any, value: Any) -> Any:
    """The same float in every lane."""
    return _lanes(types.float64), lambda context, builder, signature, arguments: _as_vector(builder, arguments[0])


@_compiled_only
def load(_: Any, row: Any) -> Any:
    """The first `LANES` values of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, row, arguments[0]), align=8)

    return _lanes(row), generate


@_compiled_only
def store(_: Any, row: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[1], _address(context, builder, row, arguments[0]), align=8)

    return types.void(row, values), generate


def _binary(build: Callable[[Any, Any, Any], Any]) -> Callable[..., Any]:
    """An operation on two sets of lanes, either of which may be one float."""

    @_compiled_only
    def operation(_: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return build(builder, *(_as_vector(builder, argument) for argument in arguments))

        return _lanes(*(kind if kind == _lanes else types.float64 for kind in (a, b))), generate

    return operation


minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))


@_compiled_only
def any_below(_: Any, values: Any, limit: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        below = builder.fcmp_ordered("<", arguments[0], _as_vector(builder, arguments[1]))
        return cgutils.is_not_null(builder, builder.bitcast(below, ir.IntType(LANES)))

    return types.boolean(values, types.float64), generate


def _define(instruction: str, *operators: Callable[..., Any]) -> None:
    operation = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))

    def implementation(a: Any, b: Any) -> Any:
        return operation(a, b)

    def choose(a: Any, b: Any) -> Any:
        return implementation if _lanes in (a, b) else None

    for own in operators:
        overload(own, jit_options={"forceinline": True})(choose)


_define("fadd", operator.add, operator.iadd)
_define("fsub", operator.sub, operator.isub)
_define("fmul", operator.mul, operator.imul)
