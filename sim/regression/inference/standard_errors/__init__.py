"""Every kind of standard error, by name. Studies and `sim check` both take theirs from here, in this order."""

from sim.regression.inference.standard_errors import by_row, clustered, newey_west

_ALL = (*by_row.KINDS, *newey_west.KINDS, *clustered.KINDS)
STANDARD_ERRORS = {kind.name: kind for kind in _ALL}
CLUSTERED = tuple(kind.name for kind in _ALL if "cluster" in kind.takes)
