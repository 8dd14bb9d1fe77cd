"""Where the bundled configs live, and what a file may be called."""

import re
from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
# Inside the package in a wheel, and beside it in a checkout.
_ROOT = PACKAGE if (PACKAGE / "configs").is_dir() else PACKAGE.parent
CONFIGS = _ROOT / "configs"
DATA_STRUCTURES = _ROOT / "data_structures"

_WINDOWS_DEVICE = re.compile(r"^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)", flags=re.I)


def safe_file_name(text: str, allowed: str, otherwise: str) -> str:
    """A name that every system takes. `allowed` is the inside of a character class."""
    name = re.sub(f"[^{allowed}]+", "_", text).strip("._")[:100]
    # The limit is 255 bytes, and a letter may take several.
    name = name.encode()[:200].decode(errors="ignore").rstrip(".") or otherwise
    return _WINDOWS_DEVICE.sub(r"\1_", name)
