"""Importing the large libraries that a command or its helper process needs, without garbage collection."""

import gc
from importlib import import_module
from types import ModuleType


def imported(module: str) -> ModuleType:
    """Import a module with the garbage collector paused, and exempt all existing objects from later collections.

    The libraries' many objects all live until exit, so scanning them would only waste time.
    """
    gc.disable()
    try:
        return import_module(module)
    finally:
        gc.freeze()
        gc.enable()
