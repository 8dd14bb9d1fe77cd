"""Loading what a command, or its helper, needs."""

import gc
from importlib import import_module
from types import ModuleType


def imported(module: str) -> ModuleType:
    """The libraries' many objects all live until exit, so the garbage collector need never look at them."""
    gc.disable()
    try:
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()
