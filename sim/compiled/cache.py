"""Where compiled code is kept.

Numba checks a kernel's cache against the kernel's own file, though its machine code holds helpers from others.
So each module's kernels go in a folder named for all the source that the module imports.
"""

import hashlib
import os
import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import codegen
from numba.misc.appdirs import AppDirs

from sim.locations import PACKAGE

config: Any = numba.config  # whose settings are made at run time
CPU_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES


@cache
def _source(module: str) -> str:
    path = PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def _source_hash(module: str) -> str:
    modules = [module]
    for own in modules:
        for origin, names in re.findall(r"(?m)^from (sim[\w.]*) import ([\w, ]*)", _source(own)):
            imported = [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
            modules += [name for name in imported if name not in modules and _source(name)]
    return hashlib.sha256("\0".join(map(_source, modules)).encode()).hexdigest()[:12]


def _target_hash() -> str:
    """Machines that share a disk get a folder each.

    Numba numbers a kernel's files without a lock, so two that saved at once could each load the other's code.
    """
    target = (numba.__version__, config.CPU_NAME or binding.get_host_cpu_name(), CPU_FEATURES)
    return hashlib.sha256(repr(target).encode()).hexdigest()[:6]


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # Not tempfile's own file, which on Windows is tried again and again in a folder that refuses it.
        probe = folder / f"probe-{os.getpid()}"
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


@cache
def _folder(module: str) -> Path | None:
    """None if there is nowhere to write."""
    stem, beside = module.rpartition(".")[2], PACKAGE / "__pycache__"
    name = f"{stem}-{_source_hash(module)}"
    chosen = [Path(config.CACHE_DIR, "sizepower")] if config.CACHE_DIR else []
    for home in [*chosen, beside, Path(AppDirs("sizepower", appauthor=False).user_cache_dir)]:
        folder = home / name / _target_hash()
        if _is_writable(folder):
            # The other homes may serve several installations, of other versions.
            for earlier in beside.glob(f"{stem}-*") if home == beside else []:
                if earlier.name != name:
                    shutil.rmtree(earlier, ignore_errors=True)
            return folder
    return None


def can_cache() -> bool:
    return _folder(__name__) is not None


@contextmanager
def caching(module: str) -> Iterator[bool]:
    """Numba fixes a kernel's folder when the kernel is declared. Gives whether it can be cached at all."""
    folder, usual = _folder(module), config.CACHE_DIR
    config.CACHE_DIR = str(folder or usual)
    try:
        yield folder is not None
    finally:
        config.CACHE_DIR = usual
