"""A name for the code that decides what is stored. Results made under another are checked before they are reused."""

import hashlib
from functools import cache
from pathlib import Path

import numpy
import scipy

from sim.locations import PACKAGE

# These only ask for results, or show them.
_ONLOOKERS = ("checking", "cli", "formula", "papers", "report", "sample")


@cache
def code_versions() -> dict[str, str]:
    paths = sorted(
        (path for path in PACKAGE.glob("*/**/*.py") if path.relative_to(PACKAGE).parts[0] not in _ONLOOKERS),
        key=Path.as_posix,
    )
    source = "".join(path.read_text(encoding="utf-8") for path in paths)
    libraries = {module.__name__: ".".join(module.__version__.split(".")[:2]) for module in (numpy, scipy)}
    return {"sizepower": hashlib.sha256(source.encode()).hexdigest()[:16], **libraries}


# At once, as an upgrade may replace the files while a notebook still runs what it has imported.
code_versions()
