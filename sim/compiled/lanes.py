"""SIMD vectors for kernels: several floats, the lanes, that are held in registers and treated as one number.

Numba vectorises a loop over an array, but keeps the array in memory between loops. For short loops that
traffic is most of the cost. The number of lanes suits the processor, and no result may depend on it.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from sim.compiled.cache import CPU_FEATURES
from sim.compiled.kernels import aligned_empty

REGISTER_BITS = 512 if "+avx512f" in CPU_FEATURES else 256
# Doubles fill four registers. Singles fill two, since the kernel that uses them holds more values at once.
LANES, SINGLE_LANES = 4 * REGISTER_BITS // 64, 2 * REGISTER_BITS // 32
_FLAGS = ("contract",)

Lanes = Any  # in the annotations of a kernel's steps


class _LanesType(types.Type):
    """The Numba type of a SIMD vector of `count` floats; by default, as many as suit the processor."""

    def __init__(self, element: Any, count: int | None = None) -> None:
        self.element, self.count = element, count or (SINGLE_LANES if element == types.float32 else LANES)
        super().__init__(name=f"Lanes({element} x {self.count})")

    @property
    def vector(self) -> Any:
        return ir.VectorType(ir.FloatType() if self.element == types.float32 else ir.DoubleType(), self.count)


# An intrinsic exists only inside kernels, which call it without its first parameter. So its type is left open.
_compiled_only: Callable[..., Callable[..., Any]] = intrinsic


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    """The data model that tells Numba to represent a `_LanesType` as an LLVM vector."""

    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, kind.vector)


def aligned_zeros(*shape: int, single: bool = False, lanes: int | None = None) -> np.ndarray:
    """An array of zeros, shaped (*shape, lanes), that starts on a cache line. It is float32 if `single`."""
    zeros = aligned_empty((*shape, lanes or (SINGLE_LANES if single else LANES)), np.float32 if single else np.float64)
    zeros.fill(0)
    return zeros


def _as_vector(context: Any, builder: Any, value: Any, kind: Any, lanes: _LanesType) -> Any:
    """Emit the code that copies a scalar into every lane. A value that is already a vector is returned as it is."""
    if kind == lanes:
        return value
    value = context.cast(builder, value, kind, lanes.element)
    first = builder.insert_element(lanes.vector(ir.Undefined), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), lanes.count)(None))


def _address(context: Any, builder: Any, kind: Any, row: Any, lanes: _LanesType) -> Any:
    """Emit the code that casts the start of an array to a pointer to a SIMD vector."""
    data = context.make_array(kind)(context, builder, row).data
    return builder.bitcast(data, lanes.vector.as_pointer())


@_compiled_only
def spread(_: Any, value: Any) -> Any:
    """A SIMD vector with the same float in every lane."""
    lanes = _LanesType(types.float32 if value == types.float32 else types.float64)
    return lanes(value), lambda context, builder, _, arguments: _as_vector(context, builder, arguments[0], value, lanes)


def loading(count: int | None) -> Callable[..., Any]:
    """Make a compiled function that loads the first `count` values of a contiguous array as a SIMD vector.

    If `count` is None, it loads as many as suit the processor.
    """

    @_compiled_only
    def first_values(_: Any, row: Any) -> Any:
        lanes = _LanesType(row.dtype, count)

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.load(_address(context, builder, row, arguments[0], lanes), align=4)

        return lanes(row), generate

    return first_values


load = loading(None)


@_compiled_only
def store(_: Any, row: Any, values: Any) -> Any:
    """Write the lanes of a SIMD vector to the start of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[1], _address(context, builder, row, arguments[0], values), align=4)

    return types.void(row, values), generate


@_compiled_only
def root(_: Any, values: Any) -> Any:
    """The square root of each lane of a SIMD vector."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.sqrt.v{values.count}f{values.element.bitwidth}"
        function = cgutils.get_or_insert_function(builder.module, ir.FunctionType(values.vector, [values.vector]), name)
        return builder.call(function, arguments)

    return values(values), generate


@_compiled_only
def lowest(_: Any, values: Any) -> Any:
    """The least of a SIMD vector's lanes, ignoring those that are NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        name = f"llvm.vector.reduce.fmin.v{values.count}f{values.element.bitwidth}"
        kind = ir.FunctionType(values.vector.element, [values.vector])
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)

    return values.element(values), generate


def _binary(build: Callable[[Any, Any, Any], Any], result: Any = None) -> Callable[..., Any]:
    """Make a compiled operation on two SIMD vectors, either of which may be a scalar. `build` emits its code."""

    @_compiled_only
    def operation(_: Any, a: Any, b: Any) -> Any:
        lanes = a if isinstance(a, _LanesType) else b

        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            first, second = arguments
            return build(
                builder, _as_vector(context, builder, first, a, lanes), _as_vector(context, builder, second, b, lanes)
            )

        return (result or lanes)(a, b), generate

    return operation


def _any_below(builder: Any, values: Any, other: Any) -> Any:
    """Emit the code that tells whether any lane of `values` is less than the same lane of `other`."""
    is_below = builder.fcmp_ordered("<", values, other)
    return cgutils.is_not_null(builder, builder.bitcast(is_below, ir.IntType(values.type.count)))


minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
# below(a, b) is 1 in the lanes where a < b, and 0 in the others.
below = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a.type(1.0), a.type(0.0)))
any_below = _binary(_any_below, types.boolean)


def _define_operators(instruction: str, *operators: Callable[..., Any]) -> None:
    """Overload Python's `operators` for SIMD vectors with the LLVM instruction of that name."""
    operation = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=_FLAGS))

    def implementation(a: Any, b: Any) -> Any:
        return operation(a, b)

    def choose(a: Any, b: Any) -> Any:
        return implementation if isinstance(a, _LanesType) or isinstance(b, _LanesType) else None

    for python_operator in operators:
        overload(python_operator, jit_options={"forceinline": True})(choose)


_define_operators("fadd", operator.add, operator.iadd)
_define_operators("fsub", operator.sub, operator.isub)
_define_operators("fmul", operator.mul, operator.imul)
_define_operators("fdiv", operator.truediv)
