"""Writing a file so that it appears whole or not at all."""

import os
import time
from collections.abc import Callable
from fnmatch import fnmatchcase
from pathlib import Path

# A leading dot hides an unfinished file from pandas.read_parquet.
UNFINISHED = ".*.unfinished"
LOCK = ".lock"
# What file managers, notebooks and this package leave in a folder.
_LITTER = (
    UNFINISHED,
    LOCK,
    ".ds_store",
    "._*",
    "desktop.ini",
    "thumbs.db",
    "icon\r",
    ".directory",
    ".ipynb_checkpoints",
)


def is_litter(path: Path) -> bool:
    """Whether a file is a lock, an unfinished write or a file manager's leftover, which a results folder may hold."""
    return any(fnmatchcase(path.name.lower(), pattern) for pattern in _LITTER)


def retry_while_locked(action: Callable[[], object]) -> None:
    """Call `action`, and try again for about a second if it raises `PermissionError`.

    Windows refuses to rename or delete a file while a virus scanner or a reader has it open.
    """
    for pause in (0.02, 0.1, 0.3, 0.6):
        try:
            action()
        except PermissionError:
            time.sleep(pause)
        else:
            return
    action()


def remove(path: Path) -> None:
    """Delete a file if it exists, waiting briefly if another program has it locked."""
    retry_while_locked(lambda: path.unlink(missing_ok=True))


def write_atomically(path: Path, content: bytes, *, durable: bool = False) -> None:
    """Write a file so that it appears whole or not at all. With `durable`, it also survives a power cut.

    Files with a checksum need not be durable, since they can be recomputed.
    """
    unfinished = path.with_name(UNFINISHED.replace("*", path.name))
    try:
        with unfinished.open("wb") as file:
            file.write(content)
            if durable:
                file.flush()
                os.fsync(file.fileno())
        retry_while_locked(lambda: unfinished.replace(path))
    except OSError as error:
        error.filename = error.filename or str(path)
        raise
    finally:
        unfinished.unlink(missing_ok=True)
