"""Noticing a compilation, which only the first runs after an install need."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class _Listener(event.Listener):
    def __init__(self, at_first: Callable[[], None]) -> None:
        self.at_first, self.has_begun = at_first, False

    def on_start(self, compilation: Any) -> None:
        # Users' code compiles too, and the functions that Numba writes for a jitclass have no module.
        module = compilation.data["dispatcher"].py_func.__module__ or ""
        if not self.has_begun and module.startswith("sim."):
            self.has_begun = True
            self.at_first()

    def on_end(self, compilation: Any) -> None:
        pass


@contextmanager
def when_compiling(at_first: Callable[[], None]) -> Iterator[None]:
    """Call `at_first` once, if one of our kernels is not in the cache and has to be compiled."""
    with event.install_listener("numba:compile", _Listener(at_first)):
        yield
