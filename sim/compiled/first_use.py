"""What happens around a compilation, which only the first runs after an install need."""

import gc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from numba.core import event


class _Listener(event.Listener):
    def __init__(self, at_first: Callable[[], None]) -> None:
        self.at_first, self.has_begun, self.depth, self.was_collecting = at_first, False, 0, False

    def on_start(self, compilation: Any) -> None:
        if not self.has_begun and compilation.data["dispatcher"].py_func.__module__.startswith("sim."):
            self.has_begun = True
            self.at_first()
        # The compiler makes millions of objects, and the garbage collector would look at them again and again.
        if self.depth == 0:
            self.was_collecting = gc.isenabled()
            gc.disable()
        self.depth += 1

    def on_end(self, compilation: Any) -> None:
        self.depth -= 1
        if self.depth == 0 and self.was_collecting:
            gc.enable()


@contextmanager
def when_compiling(at_first: Callable[[], None] = lambda: None) -> Iterator[None]:
    """Call `at_first` if a kernel is not in the cache."""
    with event.install_listener("numba:compile", _Listener(at_first)):
        yield
