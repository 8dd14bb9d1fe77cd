"""Every kind of standard error, by name. Studies and `sim check` both take theirs from here, in this order."""

from importlib import import_module

from sim.regression.inference.standard_errors.kind import StandardError

_FILES = ["by_row", "newey_west", "driscoll_kraay", "clustered"]
_ALL: list[StandardError] = [kind for file in _FILES for kind in import_module(f"{__name__}.{file}").KINDS]
STANDARD_ERRORS = {kind.name: kind for kind in _ALL}
CLUSTERED = tuple(kind.name for kind in _ALL if "cluster" in kind.takes)
