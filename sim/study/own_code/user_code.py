"""Loads the function that a config names in `_target_`, which is the only way that a config runs code.

A module beside the study file is sent to workers as source text, with the local modules that it imports. So workers
need no shared disk, and the code that runs is the code whose hash is recorded, even if the file is edited. Any other
function of the user's is sent as it stands in memory.
"""

import ast
import hashlib
import importlib
import importlib.abc
import importlib.util
import inspect
import re
import sys
import threading
import traceback
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import ModuleType
from typing import Any

from sim.errors import UserError, unknown
from sim.study.own_code.loaded_code import LoadedCode, bytecode_hash, users_file

# sys.modules is swapped while a target runs, and a Dask worker may have several threads.
_modules_lock = threading.RLock()


def _local_file(module: str, folder: Path) -> Path | None:
    """The source file of the dotted `module` under `folder`, or None if it has none there."""
    path = folder.joinpath(*module.split("."))
    return next((file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()), None)


def _imports(source: bytes, package: str) -> Iterator[str]:
    """The absolute names of all the modules that `source`, a module in `package`, may import."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return  # importing it will say what is wrong
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and (package or not node.level):
            base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (base, *(f"{base}.{alias.name}" for alias in node.names))


def _local_sources(module: str, folder: Path) -> dict[str, tuple[str, bytes]]:
    """The file name and source of `module`, and of all that it imports from `folder`, by module name."""
    sources: dict[str, tuple[str, bytes]] = {}
    pending = [module]
    while pending:
        name = pending.pop()
        file = _local_file(name, folder)
        if not file or name in sources or name.split(".")[0] == "sim":
            continue
        sources[name] = (str(file), file.read_bytes())
        parent = name.rpartition(".")[0]
        pending += _imports(sources[name][1], name if file.stem == "__init__" else parent)
        while parent:
            pending.append(parent)
            if not _local_file(parent, folder):
                sources[parent] = (str(folder.joinpath(*parent.split("."), "__init__.py")), b"")
            parent = parent.rpartition(".")[0]
    return sources


def _without_comments(source: bytes) -> bytes:
    """A dump of the syntax tree of `source`, so that its hash ignores comments and layout."""
    try:
        return ast.dump(ast.parse(source)).encode()
    except (SyntaxError, ValueError):
        return source


class _SourceImporter(importlib.abc.MetaPathFinder, importlib.abc.Loader):
    """An import hook that loads modules from source text held in memory, instead of from disk."""

    def __init__(self, sources: Mapping[str, tuple[str, bytes]]) -> None:
        self.sources = sources

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        file = self.sources[name][0]
        spec = ModuleSpec(name, self, origin=file, is_package=file.endswith("__init__.py"))
        spec.has_location = True
        return spec

    def exec_module(self, module: ModuleType) -> None:
        file, source = self.sources[module.__name__]
        exec(compile(source, file, "exec", dont_inherit=True), module.__dict__)


class Target:
    """A user's function, named in a config as module.function, with its source, parameters and hashes."""

    def __init__(self, name: object, where: str, folders: Sequence[Path]) -> None:
        if not (isinstance(name, str) and re.fullmatch(r"\w+(\.\w+)+", name)):
            raise UserError(f"{where}._target_ must be written as module.function, not {name!r}.")
        self.name, self.where = name, where
        self.module, _, self.attribute = name.rpartition(".")
        self.sources = next(filter(None, (_local_sources(self.module, folder) for folder in folders)), {})
        self._modules: dict[str, ModuleType] = {}
        self._function: Callable[..., Any] | None = None
        with self.active() as function:
            try:
                self.parameters = dict(inspect.signature(function).parameters)
            except ValueError:
                raise UserError(f"{where}: {name} does not name its parameters. Wrap it in a function.") from None
            loaded = LoadedCode(function)
            self._bytecode_hash = bytecode_hash(function)
        deferred = self._imported_when_called(loaded)
        self.loaded_hash = loaded.digest(*(_without_comments(source) for _, (_, source) in sorted(deferred.items())))
        self.source_hash = self._source_hash()
        # The user's modules that come through Python's ordinary import, and not from `sources`.
        self.imported_modules = (loaded.modules | deferred.keys()) - self.sources.keys() - {"__main__"}

    def _imported_when_called(self, loaded: LoadedCode) -> dict[str, tuple[str, bytes]]:
        """The sources of the user's modules that are imported inside a function, and so may not be in memory yet."""
        sources: dict[str, tuple[str, bytes]] = {}
        for name in sorted(filter(None, loaded.imports)):
            top = name.partition(".")[0]
            file = self.sources[top][0] if top in self.sources else users_file(top)
            if file:
                folder = Path(file).parent
                sources |= _local_sources(name, folder.parent if Path(file).stem == "__init__" else folder)
        return sources

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | ({"_modules": {}, "_function": None} if self.sources else {}) | {"parameters": {}}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state
        if self._function and bytecode_hash(self._function) != self._bytecode_hash:
            raise UserError(
                f"A worker has another version of {self.name}. Reload its module here, or restart the workers."
            )

    def _source_hash(self) -> str:
        """A hash of the source text behind the function. Stored results record it, so its recipe must not change."""
        code = [source for _, (_, source) in sorted(self.sources.items())]
        if not code:
            assert self._function
            # A script is edited around its functions all the time, so there only the function counts.
            defining = self._function if self.module == "__main__" else inspect.getmodule(self._function)
            try:
                code = [inspect.getsource(defining or self._function).encode()]
            except (OSError, TypeError):
                compiled = getattr(self._function, "__code__", None)
                code = [compiled.co_code + repr((compiled.co_consts, compiled.co_names)).encode() if compiled else b""]
        return hashlib.sha256(b"\0".join(code)).hexdigest()[:16]

    @contextmanager
    def active(self) -> Iterator[Callable[..., Any]]:
        """Yield the user's function with its local modules importable, and restore the caller's modules afterwards."""
        with _modules_lock:
            displaced = {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}
            sys.modules.update(self._modules)
            sys.meta_path.insert(0, importer := _SourceImporter(self.sources))
            try:
                self._function = self._function or self._imported()
                yield self._function
            finally:
                sys.meta_path.remove(importer)
                self._modules = {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}
                sys.modules.update(displaced)

    def _imported(self) -> Callable[..., Any]:
        """Import the function's module and return the function, or raise a UserError that says what to correct."""
        try:
            module = importlib.import_module(self.module)
        except (Exception, SystemExit) as error:
            missing = isinstance(error, ModuleNotFoundError) and f"{self.module}.".startswith(f"{error.name}.")
            remedy = "Put it beside the study file, or install it" if missing else "Correct it"
            raise UserError(f"{self.where}: cannot import {self.module}: {self.described(error)}. {remedy}.") from None
        functions = [name for name, value in vars(module).items() if callable(value)]
        if not callable(function := getattr(module, self.attribute, None)):
            raise unknown(f"function in {self.module}", self.attribute, functions, self.where)
        return function

    def described(self, error: BaseException) -> str:
        """A one-line description of an exception, with the last line of the user's own files in its traceback."""
        files = {file for file, _ in self.sources.values()}
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if frame.filename in files]
        place = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
        return f"{type(error).__name__}: {' '.join(str(error).split())[:200]}{place}"

    def takes(self, keyword: str) -> bool:
        """Whether the function accepts this keyword, by name or among any others."""
        return keyword in self.parameters or any(p.kind is p.VAR_KEYWORD for p in self.parameters.values())

    def unsupplied(self, given: Collection[str]) -> list[str]:
        """The names of the function's parameters that have no default and are not in `given`."""
        named = (p for p in self.parameters.values() if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL))
        return [p.name for p in named if p.default is p.empty and p.name not in given]

    def missing_argument_error(self, name: str, offered: str) -> UserError:
        """The error for a parameter `name` that gets no value. `offered` lists the names that would be filled in."""
        return UserError(
            f"{self.where}: nothing supplies the parameter '{name}' of {self.name}. "
            f"Set it as an option, or name it one of: {offered}."
        )

    def check_arguments(self, options: Mapping[str, Any], supplied: Sequence[str], offered: str) -> None:
        """Refuse an option that the function does not take, and a parameter that nothing gives it."""
        for option in options:
            if not self.takes(option):
                raise unknown("option", option, [name for name in self.parameters if name not in supplied], self.where)
        for name in self.unsupplied([*options, *supplied]):
            raise self.missing_argument_error(name, offered)
