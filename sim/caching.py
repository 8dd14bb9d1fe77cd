"""Values that are computed once and kept. Threads may share them, so their arrays are made read-only."""

from collections import deque
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from types import FunctionType, NoneType
from typing import TYPE_CHECKING, Any, TypeVar, cast

import numpy as np

Value = TypeVar("Value")
Function = TypeVar("Function", bound=Callable[..., Any])
_MOST_VALUES_KEPT = 100_000
_CONTAINERS, _HOLDING_NO_ARRAY = (tuple, list, dict), (str, int, float, NoneType, FunctionType)


def read_only(values: np.ndarray) -> np.ndarray:
    """A view of the array that cannot be written to. The array itself stays as it was."""
    if not values.flags.writeable:
        return values
    view = values.view()
    view.setflags(write=False)
    return view


def frozen(value: Value) -> Value:
    """Make an array read-only in place, or every array in a tuple, list, dict or dataclass, and return it."""
    if isinstance(value, np.ndarray):
        value.setflags(write=False)
    elif isinstance(value, _CONTAINERS):
        for item in value.values() if isinstance(value, dict) else value:
            if not isinstance(item, _HOLDING_NO_ARRAY):
                frozen(item)
    elif is_dataclass(value) and not hasattr(value, "pieces"):  # a `Design` sees to its own
        frozen(vars(value))
    return value


def shared(function: Function) -> Function:
    """Compute a function once for each `Design` or `Fit` (its first argument) and each value of its other arguments."""

    @wraps(function)
    def cached(owner: Any, *arguments: Any) -> Any:
        key = (function.__module__, function.__qualname__, *arguments)
        if key not in owner.pieces:
            owner.pieces[key] = frozen(function(owner, *arguments))
        return owner.pieces[key]

    return cast(Function, cached)


def kept_between_batches(function: Callable[[np.ndarray], Value]) -> Callable[[np.ndarray], Value]:
    """Keep a function's latest results for a variable that all replications share, which is shaped (1, n).

    Each batch of a study makes such a variable anew, so it is known by its values.
    """
    latest: deque[tuple[tuple[np.dtype, bytes], Value]] = deque(maxlen=4)  # comparing is quicker than hashing

    @wraps(function)
    def cached(values: np.ndarray) -> Value:
        if len(values) > 1 or values.size > _MOST_VALUES_KEPT:
            return function(values)
        content = (values.dtype, values.tobytes())
        for known, result in latest.copy():  # another thread may be adding to it
            if known == content:
                return result
        result = function(values)
        frozen(vars(result))
        latest.append((content, result))
        return result

    return cached


def forget(owner: Any) -> None:
    """Free all that `shared` and `cached_property` have kept on an object, while no other thread is using it."""
    getattr(owner, "pieces", {}).clear()
    for name in [name for name in vars(owner) if isinstance(getattr(type(owner), name, None), cached_property)]:
        del owner.__dict__[name]


if TYPE_CHECKING:
    from functools import cached_property as cached_property
else:

    class cached_property:
        """As Python's own, which in 3.11 holds one lock for all instances, so that threads would queue on it."""

        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self.compute, self.__doc__ = compute, compute.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:
                return self
            value = instance.__dict__[self.compute.__name__] = frozen(self.compute(instance))
            return value
