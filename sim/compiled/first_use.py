"""Detecting that a kernel is being compiled, which only the first runs after an install need."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class _Listener(event.Listener):
    """A listener to Numba's compile events that calls `callback` when the first of our kernels starts to compile."""

    def __init__(self, callback: Callable[[], None]) -> None:
        self.callback, self.has_begun = callback, False

    def on_start(self, compilation: Any) -> None:
        # Users' code compiles too, and the functions that Numba writes for a jitclass have no module.
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.has_begun and module.startswith("sim."):
            self.has_begun = True
            self.callback()

    def on_end(self, compilation: Any) -> None:
        pass


@contextmanager
def when_compiling(callback: Callable[[], None]) -> Iterator[None]:
    """Within this context, call `callback` once if one of our kernels is not cached and has to be compiled."""
    with event.install_listener("numba:compile", _Listener(callback)):
        yield
