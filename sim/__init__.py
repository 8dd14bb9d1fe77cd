"""Size and power of regression tests.

`run` simulates a study, `load` opens its results, and `replay` makes one of its replications again. `solve` finds the
sample size or effect that gives a power. `check` tests a regression of your own. Bad input raises `UserError`.

The names in `__all__` are the public interface. Every submodule is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from sim.errors import UserError
from sim.version import __version__

if TYPE_CHECKING:
    from sim.checking.api import check
    from sim.checking.result import Check
    from sim.engine.api import run
    from sim.engine.replay import Replay, replay
    from sim.results.load import Results, load
    from sim.solving.api import solve

__all__ = ["Check", "Replay", "Results", "UserError", "__version__", "check", "load", "replay", "run", "solve"]

# Imported on first use, so that `sim --help` need not wait for NumPy, Numba and pandas.
_MODULE_OF = {
    "check": "sim.checking.api",
    "Check": "sim.checking.result",
    "replay": "sim.engine.replay",
    "Replay": "sim.engine.replay",
    "run": "sim.engine.api",
    "solve": "sim.solving.api",
    "load": "sim.results.load",
    "Results": "sim.results.load",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module 'sim' has no attribute '{name}'")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
