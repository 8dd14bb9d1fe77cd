"""Where compiled code is kept.

Numba checks a kernel's cache against the kernel's own file, though its machine code holds helpers from others.
So each module's kernels go in a folder named for all the source that the module imports.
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

config: Any = numba.config  # whose settings are made at run time
CPU_FEATURES = binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES

# Of a kernel's file while it is written. A folder is of use only if a path that long can be made in it.
_LONGEST_FILE_NAME = 56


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
    return hashlib.sha256("\0".join(map(_source, modules)).encode()).hexdigest()[:8]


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
        probe = folder / f"probe-{os.getpid()}-".ljust(_LONGEST_FILE_NAME, "x")
        probe.touch()
        probe.unlink()
    except OSError:
        return False
    return True


def _users_cache() -> Path:
    named = os.environ.get("LOCALAPPDATA" if sys.platform == "win32" else "XDG_CACHE_HOME")
    return Path(named or os.path.expanduser("~/Library/Caches" if sys.platform == "darwin" else "~/.cache"))


@cache
def _folder(module: str) -> Path | None:
    """None if there is nowhere to write."""
    stem, beside = module.rpartition(".")[2], PACKAGE / "__pycache__"
    name = f"{stem}-{_source_hash(module)}"
    chosen = [Path(config.CACHE_DIR, "sizepower")] if config.CACHE_DIR else []
    for home in [*chosen, beside, _users_cache() / "sizepower"]:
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


class _Locator:
    """Tells Numba a kernel's folder. Its own would add 50 characters to paths that Windows limits to 260."""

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
    _locator_classes: Any = (_Locator,)

    def get_filename_base(self, fullname: str, abiflags: str) -> str:
        return f"{fullname.rpartition('.')[2]}.{sys.version_info.minor}{abiflags}"


class _KernelCache(caching.FunctionCache):
    """The cache only saves time, so a file that cannot be read or written is no error."""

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
