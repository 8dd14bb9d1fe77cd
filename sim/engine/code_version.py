"""The code that decides what is stored. Results made by other code are never topped up."""

import hashlib
from functools import cache

import numpy
import scipy

from sim.locations import PACKAGE

# A change to the plots or the command line leaves results valid.
_NUMERICAL_CODE = (
    "compiled/*.py",
    "regression/*.py",
    "diagnostics/*.py",
    "dgp/*.py",
    "engine/job.py",
    "engine/user_*.py",
)


@cache
def code_versions() -> dict[str, str]:
    paths = sorted(path for pattern in _NUMERICAL_CODE for path in PACKAGE.glob(pattern))
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    libraries = {module.__name__: ".".join(module.__version__.split(".")[:2]) for module in (numpy, scipy)}
    return {"sizepower": hashlib.sha256(source.encode()).hexdigest()[:16], **libraries}
