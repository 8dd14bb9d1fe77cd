"""The paths of the bundled configs and data structures, and file names that every operating system accepts."""

import re
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# Inside the package in a wheel, and beside it in a checkout.
_ROOT = PACKAGE if (PACKAGE / "configs").is_dir() else PACKAGE.parent
CONFIGS = _ROOT / "configs"
DATA_STRUCTURES = _ROOT / "data_structures"

_WINDOWS_DEVICE = re.compile(r"^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", flags=re.I)


def safe_file_name(text: str, allowed: str, fallback: str) -> str:
    """`text` as a file name that every operating system accepts, or `fallback` if nothing is left of it.

    `allowed` lists the characters to keep, as in a regular expression's character class without the brackets.
    """
    name = re.sub(f"[^{allowed}]+", "_", text).strip("._")[:100]
    # The limit is 255 bytes, and a letter may take several.
    name = name.encode()[:200].decode(errors="ignore").rstrip(".") or fallback
    return _WINDOWS_DEVICE.sub(r"\1_", name)
