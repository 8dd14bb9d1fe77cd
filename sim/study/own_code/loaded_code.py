"""Hashes a user's function as it stands in memory: its bytecode, and the helpers and globals that it reaches.

The file on disk may have been edited since it was imported, and a notebook has no file at all. Installed libraries are
hashed by name alone; a change in them shows when stored replications are recomputed.
"""

import dis
import hashlib
import importlib.util
import logging
import random
import site
import sys
import sysconfig
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_MOST_DEPTH = 60
# These are hashed by type alone, as their state changes with every use or differs from one process to the next.
_VOLATILE_TYPES = (np.random.RandomState, np.random.Generator, random.Random, logging.Logger)
_IGNORED_MEMBERS = {"__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"}


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in folders]


def _is_users_file(file: str) -> bool:
    """Whether `file` is Python source outside the standard library and the installed packages."""
    path = Path(file).resolve()
    installed = "site-packages" in path.parts or any(map(path.is_relative_to, _library_folders()))
    return path.suffix == ".py" and not installed


def users_file(module: str) -> str | None:
    """The file from which Python would import the top-level `module`, or None unless the user wrote that module."""
    if module in ("", "sim", "__main__") or module in sys.stdlib_module_names:
        return None
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return None
    return spec.origin if spec and spec.origin and _is_users_file(spec.origin) else None


def is_users_module(name: str | None) -> bool:
    """Whether the imported module `name` is the user's (a script, notebook or local file) and not a library."""
    if not name or name.partition(".")[0] in ("sim", "builtins"):
        return False
    module = sys.modules.get(name)
    if file := getattr(module, "__file__", None):
        return name == "__main__" or _is_users_file(file)
    # A notebook, or a module made in memory.
    return name == "__main__" or (module is not None and module.__spec__ is None and "." not in name)


def _code_objects(code: CodeType) -> Iterator[CodeType]:
    """A code object, followed by those of all the functions, classes and comprehensions nested in it."""
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _code_objects(constant)


def _instructions(code: CodeType) -> list[Any]:
    """The local names and bytecode instructions of `code`, without line numbers, file names or the docstring."""

    def argument(value: Any) -> Any:
        if isinstance(value, CodeType):
            return _instructions(value)
        return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)

    return [code.co_varnames, *((step.opname, argument(step.argval)) for step in dis.get_instructions(code))]


def bytecode_hash(function: Any) -> str:
    """A hash of the function's own bytecode, which leaves out the helpers and globals that it uses."""
    code = getattr(function, "__code__", None)
    return hashlib.sha256(repr(code and _instructions(code)).encode()).hexdigest()[:16]


class LoadedCode:
    """A hash of a function in memory, and of all the user's code and data that it refers to.

    `modules` names the user's modules that it relies on, and `imports` the modules that it may import when called.
    """

    def __init__(self, function: Any) -> None:
        self.modules: set[str] = set()
        self.imports: set[str] = set()
        self._hash = hashlib.sha256(bytecode_hash(function).encode())
        self._ancestors: list[int] = []
        self._seen: dict[int, Any] = {}
        self._add(function)

    def digest(self, *more: bytes) -> str:
        """The hash of the function and the bytes `more`, prefixed with Python's version, as bytecode depends on it."""
        return f"{PYTHON}:{hashlib.sha256(self._hash.digest() + b''.join(more)).hexdigest()[:16]}"

    def _write(self, *parts: Any) -> None:
        self._hash.update(repr(parts).encode())

    def _add(self, value: Any, names: frozenset[str] = frozenset()) -> None:
        """Add `value` and all that it refers to into the hash, stopping at cycles and at a limit on depth.

        `names` are the names used by the code that refers to `value`. Of a module's members, only these are hashed.
        """
        if value is None or isinstance(value, bool | int | float | complex | str | bytes | Path):
            self._write(value)
        elif id(value) not in self._ancestors and len(self._ancestors) < _MOST_DEPTH:
            self._ancestors.append(id(value))
            self._add_object(value, names)
            self._ancestors.pop()

    def _add_object(self, value: Any, names: frozenset[str]) -> None:
        if isinstance(value, ModuleType):
            self._add_module(value, names)
        elif isinstance(value, FunctionType | type):
            self._add_definition(value)
        elif isinstance(value, MethodType):
            self._add([value.__func__, value.__self__])
        elif isinstance(value, property):
            self._add([value.fget, value.fset])
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            self._write(value.shape, str(value.dtype), hashlib.sha256(value.tobytes()).digest())
        elif isinstance(value, set | frozenset):
            self._write(sorted(LoadedCode(item).digest() for item in value))
        elif isinstance(value, list | tuple | Mapping):
            self._write(type(value).__name__, len(value))
            for item in value.items() if isinstance(value, Mapping) else value:
                self._add(item, names)
        else:
            self._add_instance(value)

    def _add_module(self, module: ModuleType, names: frozenset[str]) -> None:
        """Hash a module's name and, if it is the user's, those of its members that are in `names`."""
        self._write(module.__name__)
        if is_users_module(module.__name__):
            self.modules.add(module.__name__)
            members = {name: vars(module)[name] for name in sorted(names & vars(module).keys())}
        else:  # a folder without __init__.py may hold the user's modules
            contents = vars(module).items() if getattr(module, "__file__", "") is None else ()
            members = {name: item for name, item in sorted(contents) if name in names and isinstance(item, ModuleType)}
        self._add(members, names)

    def _add_definition(self, definition: Any) -> None:
        """Hash a function or class: in full if it is the user's, and by name if it is a library's."""
        module = (
            definition.__globals__.get("__name__") if isinstance(definition, FunctionType) else definition.__module__
        )
        self._write(definition.__qualname__)
        if id(definition) in self._seen:
            return
        self._seen[id(definition)] = definition
        if not is_users_module(module):
            self._write(module)
            self._add(getattr(definition, "__wrapped__", None))  # a library's decorator around the user's function
            return
        self.modules.add(str(module))
        if isinstance(definition, type):
            members = {name: member for name, member in vars(definition).items() if name not in _IGNORED_MEMBERS}
            self._add([definition.__bases__, members])
        else:
            self._add_function(definition)

    def _add_function(self, function: FunctionType) -> None:
        """Hash a user's function with its globals, defaults and closure, and record the modules that it imports."""
        codes = list(_code_objects(function.__code__))
        names = frozenset(name for code in codes for name in code.co_names)
        steps = [step for code in codes for step in dis.get_instructions(code)]
        self._write(_instructions(function.__code__))
        if any(step.opname == "IMPORT_NAME" for step in steps):
            package = function.__globals__.get("__package__") or ""
            for module in (step.argval for step in steps if step.opname == "IMPORT_NAME"):
                candidates = [module, f"{package}.{module}".strip(".")]
                self.imports |= {*candidates, *(f"{base}.{name}" for base in candidates for name in names)}
        read = {step.argval for step in steps if step.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        self._add({name: function.__globals__[name] for name in sorted(read & function.__globals__.keys())}, names)
        self._add([function.__defaults__, function.__kwdefaults__, vars(function)], names)
        for cell in function.__closure__ or ():
            try:
                self._add(cell.cell_contents, names)
            except ValueError:  # not yet assigned
                continue

    def _add_instance(self, value: Any) -> None:
        """Hash an object by its type, and by the function that it wraps or else the state that pickle would save."""
        self._add(type(value))
        if isinstance(value, _VOLATILE_TYPES):
            return
        try:
            # Compiled, cached, static and class methods keep the function that they were made from.
            inner = next((getattr(value, name) for name in ("py_func", "__wrapped__") if name in dir(value)), None)
            state = inner or value.__reduce_ex__(4)
            if isinstance(state, tuple):
                state = [list(part) if isinstance(part, Iterator) else part for part in state]
        except Exception:  # what cannot be pickled, such as an open file, is known by its type
            state = getattr(value, "func", None)
        self._add(state)
