"""The version of the code that decides stored values. Results from another version are checked before reuse."""

import hashlib
from functools import cache
from pathlib import Path

import numpy
import scipy

from sim.locations import PACKAGE

# These packages only ask for results or show them, so they change no stored value.
_UNHASHED_PACKAGES = ("checking", "cli", "formula", "papers", "report", "sample")


@cache
def code_versions() -> dict[str, str]:
    """A hash of this package's simulation code, and the minor versions of NumPy and SciPy, each by package name."""
    paths = sorted(
        (path for path in PACKAGE.glob("**/*.py") if path.relative_to(PACKAGE).parts[0] not in _UNHASHED_PACKAGES),
        key=Path.as_posix,
    )
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    libraries = {module.__name__: ".".join(module.__version__.split(".")[:2]) for module in (numpy, scipy)}
    return {"sizepower": hashlib.sha256(source.encode()).hexdigest()[:16], **libraries}


# Hash at import, since an upgrade may replace the files while a notebook still runs what it has imported.
code_versions()
