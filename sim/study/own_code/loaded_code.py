"""What a user's function is made of, as it stands in memory: its code, and the helpers and globals that it reaches.

The file on disk may have been edited since it was imported, and a notebook has no file at all. Installed
libraries are known by name alone; a change in them shows when stored replications are made again.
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
# Their state moves with every use, or differs from one process to the next.
_RESTLESS = (np.random.RandomState, np.random.Generator, random.Random, logging.Logger)
_BOOKKEEPING = {"__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__", "_abc_impl"}


@cache
def _library_folders() -> list[Path]:
    folders = [sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages()]
    return [Path(folder).resolve() for folder in folders]


def _is_users_file(file: str) -> bool:
    path = Path(file).resolve()
    installed = "site-packages" in path.parts or any(map(path.is_relative_to, _library_folders()))
    return path.suffix == ".py" and not installed


def users_file(module: str) -> str | None:
    """Where Python would find a top-level module, if it is the user's own."""
    if module in ("", "sim", "__main__") or module in sys.stdlib_module_names:
        return None
    try:
        spec = importlib.util.find_spec(module)
    except (ImportError, ValueError):
        return None
    return spec.origin if spec and spec.origin and _is_users_file(spec.origin) else None


def is_users_module(name: str | None) -> bool:
    if not name or name.partition(".")[0] in ("sim", "builtins"):
        return False
    module = sys.modules.get(name)
    if file := getattr(module, "__file__", None):
        return name == "__main__" or _is_users_file(file)
    # A notebook, or a module made in memory.
    return name == "__main__" or (module is not None and module.__spec__ is None and "." not in name)


def _codes(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _codes(constant)


def _instructions(code: CodeType) -> list[Any]:
    """Without line numbers, file names or the docstring, which change nothing."""

    def argument(value: Any) -> Any:
        if isinstance(value, CodeType):
            return _instructions(value)
        return sorted(map(repr, value)) if isinstance(value, frozenset) else repr(value)

    return [code.co_varnames, *((own.opname, argument(own.argval)) for own in dis.get_instructions(code))]


def own_code_hash(function: Any) -> str:
    """Of the function alone."""
    code = getattr(function, "__code__", None)
    return hashlib.sha256(repr(code and _instructions(code)).encode()).hexdigest()[:16]


class LoadedCode:
    """`modules` are the user's own that the function draws on, and `imports` those that it imports when called."""

    def __init__(self, function: Any) -> None:
        self.modules: set[str] = set()
        self.imports: set[str] = set()
        self._hash = hashlib.sha256(own_code_hash(function).encode())
        self._inside: list[int] = []
        self._seen: dict[int, Any] = {}
        self._add(function)

    def digest(self, *more: bytes) -> str:
        return f"{PYTHON}:{hashlib.sha256(self._hash.digest() + b''.join(more)).hexdigest()[:16]}"

    def _write(self, *parts: Any) -> None:
        self._hash.update(repr(parts).encode())

    def _add(self, value: Any, names: frozenset[str] = frozenset()) -> None:
        """`names` are those in the code that refers to `value`; of a module, only they matter."""
        if value is None or isinstance(value, bool | int | float | complex | str | bytes | Path):
            self._write(value)
        elif id(value) not in self._inside and len(self._inside) < _MOST_DEPTH:
            self._inside.append(id(value))
            self._add_object(value, names)
            self._inside.pop()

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
        self._write(module.__name__)
        if is_users_module(module.__name__):
            self.modules.add(module.__name__)
            members = {name: vars(module)[name] for name in sorted(names & vars(module).keys())}
        else:  # a folder without __init__.py may hold the user's modules
            inside = vars(module).items() if getattr(module, "__file__", "") is None else ()
            members = {name: own for name, own in sorted(inside) if name in names and isinstance(own, ModuleType)}
        self._add(members, names)

    def _add_definition(self, definition: Any) -> None:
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
            members = {name: own for name, own in vars(definition).items() if name not in _BOOKKEEPING}
            self._add([definition.__bases__, members])
        else:
            self._add_function(definition)

    def _add_function(self, function: FunctionType) -> None:
        codes = list(_codes(function.__code__))
        names = frozenset(name for code in codes for name in code.co_names)
        steps = [own for code in codes for own in dis.get_instructions(code)]
        self._write(_instructions(function.__code__))
        if any(own.opname == "IMPORT_NAME" for own in steps):
            package = function.__globals__.get("__package__") or ""
            for module in (own.argval for own in steps if own.opname == "IMPORT_NAME"):
                homes = [module, f"{package}.{module}".strip(".")]
                self.imports |= {*homes, *(f"{home}.{name}" for home in homes for name in names)}
        read = {own.argval for own in steps if own.opname in ("LOAD_GLOBAL", "LOAD_NAME")}
        self._add({name: function.__globals__[name] for name in sorted(read & function.__globals__.keys())}, names)
        self._add([function.__defaults__, function.__kwdefaults__, vars(function)], names)
        for cell in function.__closure__ or ():
            try:
                self._add(cell.cell_contents, names)
            except ValueError:  # not yet assigned
                continue

    def _add_instance(self, value: Any) -> None:
        self._add(type(value))
        if isinstance(value, _RESTLESS):
            return
        try:
            # Compiled, cached, static and class methods keep the function that they were made from.
            inner = next((getattr(value, own) for own in ("py_func", "__wrapped__") if own in dir(value)), None)
            state = inner or value.__reduce_ex__(4)
            if isinstance(state, tuple):
                state = [list(own) if isinstance(own, Iterator) else own for own in state]
        except Exception:  # what cannot be pickled, such as an open file, is known by its type
            state = getattr(value, "func", None)
        self._add(state)
