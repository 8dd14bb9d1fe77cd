"""The disk cache of compiled kernels.

Numba checks a kernel's cache against the kernel's own file only, though its machine code holds steps from other files.
So each module's kernels go in a folder named for a hash of all the source that the module imports.
"""

import hashlib
import os
import pickle
import re
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding
from numba.core import caching

from sim.locations import PACKAGE

config: Any = numba.config  # typed Any, since Numba creates its settings at run time
CPU_FEATURES = binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES

# The longest name that a cache file has while it is written. A folder is of use only if it can hold such a name.
_LONGEST_FILE_NAME = 56


@cache
def _source(module: str) -> str:
    """The source text of a module of this package, or an empty string if there is no such file."""
    path = PACKAGE.parent.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


def _source_hash(module: str) -> str:
    """A short hash of a module's source and of every module of this package that it imports, directly or not."""
    modules = [module]
    for importer in modules:
        for origin, names in re.findall(r"(?m)^from (sim[\w.]*) import ([\w, ]*)", _source(importer)):
            imported = [origin, *(f"{origin}.{name}" for name in re.findall(r"\w+", names))]
            modules += [name for name in imported if name not in modules and _source(name)]
    return hashlib.sha256("\0".join(map(_source, modules)).encode()).hexdigest()[:8]


def _target_hash() -> str:
    """A short hash of Numba's version and the processor, so that each kind of machine on a disk has a folder.

    Numba numbers a kernel's files without a lock, so two that saved at once could each load the other's code.
    """
    target = (numba.__version__, config.CPU_NAME or binding.get_host_cpu_name(), CPU_FEATURES)
    return hashlib.sha256(repr(target).encode()).hexdigest()[:6]


def _is_writable(folder: Path) -> bool:
    """Create the folder if need be, and tell whether a file with a kernel's longest name can be written in it."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        # tempfile is avoided because on Windows it retries again and again in a folder that refuses it.
        probe = folder / f"probe-{os.getpid()}-".ljust(_LONGEST_FILE_NAME, "x")
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _users_cache() -> Path:
    """The user's cache folder, by the convention of the operating system."""
    from_environment = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(from_environment or os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache"))


@cache
def _folder(module: str) -> Path | None:
    """The first writable folder for a module's compiled kernels, or None if there is nowhere to write.

    Inside the package, it also deletes the module's folders for other versions of the source.
    """
    stem, in_package = module.rpartition(".")[2], PACKAGE / "__pycache__"
    name = f"{stem}-{_source_hash(module)}"
    configured = [Path(config.CACHE_DIR, "sizepower")] if config.CACHE_DIR else []
    for root in [*configured, in_package, _users_cache() / "sizepower"]:
        folder = root / name / _target_hash()
        if _is_writable(folder):
            # Only the package's folder is cleaned: the other roots may serve installations of other versions.
            for sibling in in_package.glob(f"{stem}-*") if root == in_package else []:
                if sibling.name != name:
                    shutil.rmtree(sibling, ignore_errors=True)
            return folder
    return None


def can_cache() -> bool:
    """Whether there is a writable folder in which to cache compiled kernels."""
    return _folder(__name__) is not None


class _Locator:
    """A cache locator that tells Numba a kernel's folder.

    Numba's own locators would add 50 characters to paths that Windows limits to 260.
    """

    def __init__(self, function: Callable[..., Any], file: str) -> None:
        self.folder, self._py_file = _folder(function.__module__), file

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function, file)

    def get_cache_path(self) -> str:
        return str(self.folder)

    def ensure_cache_path(self) -> None:
        os.makedirs(str(self.folder), exist_ok=True)

    def get_source_stamp(self) -> int:
        return 0  # the folder's name has the source's hash


class _KernelFiles(caching.CompileResultCacheImpl):
    """Numba's naming of a kernel's cache files, changed to use `_Locator`'s folder and shorter names."""

    _locator_classes: Any = (_Locator,)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{fullname.rpartition('.')[2]}.{sys.version_info.minor}{abiflags}"


class _KernelCache(caching.FunctionCache):
    """A kernel's disk cache that ignores files it cannot read or write, since a cache only saves time."""

    _impl_class: Any = _KernelFiles

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except (OSError, EOFError, pickle.UnpicklingError):
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(signature, compiled)


def enable_caching(kernel: Any) -> None:
    """Keep a kernel's compiled code in its module's folder, if there is anywhere to write.

    Numba has no public way to choose one function's folder, or to survive a failed save. So this is what its own
    `enable_caching` does, with our cache. `tests/compiled` fails if Numba stops heeding any of it.
    """
    if not config.DISABLE_JIT and _folder(kernel.py_func.__module__):
        kernel._cache = _KernelCache(kernel.py_func)
