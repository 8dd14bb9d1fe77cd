"""Writing a file so that it appears whole or not at all."""

import os
from pathlib import Path

# A leading dot hides an unfinished file from pandas.read_parquet.
UNFINISHED = ".*.unfinished"


def write_atomically(path: Path, content: bytes, *, durable: bool = False) -> None:
    """`durable` also survives a power cut. Files with a checksum do without it, as they can be recomputed."""
    unfinished = path.with_name(UNFINISHED.replace("*", path.name))
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        unfinished.replace(path)
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        unfinished.unlink(missing_ok=True)
