"""Composes a study and its overrides into one resolved config, by Hydra's rules.

Hydra's private config loader is used directly. That avoids Hydra's argument parser, which fails on some Python
versions, and leaves alone its global state, which belongs to the caller's own Hydra application if there is one.
"""

import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.plugins import Plugins
from hydra.core.utils import setup_globals
from hydra.errors import ConfigCompositionException, HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import GrammarParseError, InterpolationKeyError, OmegaConfBaseException

from sim.errors import UserError, unknown
from sim.locations import CONFIGS, DATA_STRUCTURES
from sim.shell import command_line
from sim.study.hydra.config_source import ROOT, ROOT_KEYS, Inputs, StudySource, inputs
from sim.study.hydra.descriptions import keep_unresolved_descriptions
from sim.study.hydra.hydra_block import HydraBlock, with_plain_references
from sim.study.hydra.overrides import is_sweep, key_of, repaired, value_of
from sim.study.machines import CLUSTER_KEYS

Loaded = TypeVar("Loaded")
# Keys that a study may leave out. They are checked later, so overriding them needs no '+'.
_OPTIONAL_KEY = re.compile(
    r"(scenarios\.[^.]+)\.[^.]+|(scenarios\.[^.]+\.(?:data|generator))\.[^.]+|test_options\..+|engine\.address"
)


@dataclass(frozen=True)
class Request:
    """A study to compose, with its overrides. The study is a file, a mapping, or None if `study=` names it."""

    study: Path | Mapping[str, Any] | None = None
    overrides: Sequence[str] = ()
    config_dirs: Sequence[Path] = ()
    notes: list[str] = field(default_factory=list, compare=False)  # for the user: what was assumed or ignored
    job_number: int | None = None  # the run's number in a multirun
    keys_as_values: Sequence[str] = ()  # keys whose overrides are values, even if a config folder has their name
    # What ${now:...} gave, so that it is the same each time this request, or a run of its sweep, is composed.
    times: dict[Any, str] = field(default_factory=dict, compare=False)

    @property
    def folders(self) -> list[Path]:
        """The folders that are searched for the user's configs, data files and modules."""
        beside = [self.study.parent] if isinstance(self.study, Path) else []
        return [folder.resolve() for folder in (*beside, *self.config_dirs)]


def config_names(folders: Sequence[Path], pattern: str) -> list[str]:
    """The sorted names, such as study/size, of the YAML files that match the glob `pattern` in any of `folders`."""
    paths = ((folder, path) for folder in folders for path in folder.glob(pattern + ".y*ml"))
    return sorted({path.relative_to(folder).with_suffix("").as_posix() for folder, path in paths})


def _default_name(request: Request) -> str:
    """The name for a study that states none: its file's stem, or the value of `study=`, or else 'study'."""
    if isinstance(request.study, Path):
        return request.study.stem
    chosen = [override.partition("=")[2].strip("'") for override in request.overrides if key_of(override) == "study"]
    return chosen[-1] if chosen else "study"


def _keys_as_groups(request: Request) -> set[str]:
    """The top-level keys whose overrides choose a file from a config group, instead of setting a value.

    For example, tests=small chooses the user's tests/small.yaml if there is one.
    """
    groups = set()
    for override in request.overrides:
        group, options = key_of(override).partition("@")[0], override.partition("=")[2].strip("[]").split(",")
        if group in ROOT_KEYS and group not in request.keys_as_values:
            files = [name.partition("/")[2] for name in config_names(request.folders, f"{group}/*")]
            if files and ("@" in key_of(override) or all(option.strip("' ") in files for option in options)):
                groups.add(group)
    return groups


def _merged(request: Request) -> tuple[DictConfig, HydraBlock]:
    """The merged config with its interpolations still unresolved, and its `hydra:` settings."""
    Plugins.instance().register(StudySource)
    search_path = ConfigSearchPathImpl()
    for provider, path in [("hydra", "pkg://hydra.conf"), ("main", "sizepower://"), ("schema", "structured://")]:
        search_path.append(provider, path)
    block, others = HydraBlock(), list[str]()
    for override in reversed(request.overrides):
        if about_hydra := re.fullmatch(r"hydra[./](.+)", key_of(override)):
            block.add(value_of(override), about_hydra[1])
            block.overridden.add(about_hydra[1])
        else:
            others.insert(0, override)
    block.overrides_as_name = ",".join(sorted(others))
    token = inputs.set(Inputs(request.folders, request.study, request.notes, block, _keys_as_groups(request)))
    try:
        config = ConfigLoaderImpl(search_path).load_configuration(ROOT, with_plain_references(others), RunMode.RUN)
    finally:
        inputs.reset(token)
    OmegaConf.set_struct(config, False)
    return config, block


def _helper_keys(config: DictConfig) -> list[str]:
    """The user's extra top-level keys that some interpolation refers to.

    These are allowed. Any other extra key may be a misspelling, and is left to be refused.
    """
    # A helper called labels stays one, as it was before that name had a meaning.
    extras = [
        str(key) for key in config if key not in (*ROOT_KEYS, "engine", "hydra") or (key == "labels" and config[key])
    ]
    references = " ".join(re.findall(r"\$\{[^}]*", str(OmegaConf.to_container(config)))) if extras else ""
    return [key for key in extras if re.search(rf"[{{:, ]\.*{re.escape(key)}\b", references)]


def _resolved(request: Request) -> dict[str, Any]:
    """The merged config as plain data, with interpolations resolved, less `hydra` and the user's helper keys."""
    config, block = _merged(request)
    request.notes.extend(block.apply(config, _default_name(request), request.job_number))
    if not OmegaConf.has_resolver("now"):
        setup_globals()
    OmegaConf.get_cache(config)["now"] = request.times
    keep_unresolved_descriptions(config)
    hidden, content = ["hydra", *_helper_keys(config)], {}
    for key in (key for key in config if key not in hidden):
        value = config[key]
        is_nested = OmegaConf.is_config(value)
        content[str(key)] = OmegaConf.to_container(value, resolve=True, throw_on_missing=True) if is_nested else value
    return content


def _dotted_keys(content: Any, prefix: str = "") -> Iterator[str]:
    """Every key in a nested dict, at every depth, as a dotted path."""
    if isinstance(content, dict):
        for key, value in content.items():
            yield f"{prefix}{key}"
            yield from _dotted_keys(value, f"{prefix}{key}.")


def _names_a_group(key: str, request: Request) -> bool:
    """Whether an override's key names a config group, which is a folder of YAML files to choose from."""
    is_a_folder = any(os.path.isdir(folder / key.partition("@")[0]) for folder in request.folders)
    return key in ("study", "engine") or (is_a_folder and key not in ROOT_KEYS)


def _with_key_added(request: Request, key: str) -> Request:
    """The request with a '+' on the override of the absent `key`, unless the key is a misspelling."""
    position = next(j for j, override in enumerate(request.overrides) if key_of(override) == key)
    applicable = [
        override
        for j, override in enumerate(request.overrides)
        if j < position or (j > position and _names_a_group(key_of(override), request))
    ]
    config = _merged(replace(request, overrides=applicable))[0]
    del config["hydra"]
    known = list(_dotted_keys(OmegaConf.to_container(config)))
    if key in [f"engine.{name}" for name in CLUSTER_KEYS]:
        raise UserError(f"{key} needs engine=dask.")
    optional = _OPTIONAL_KEY.fullmatch(key)
    if not optional or (optional[1] or optional[2] or key.split(".")[0]) not in known:
        raise UserError(f"{unknown('key', key, [*known, 'study'])} To add a new key, write +{key}=...")
    overrides = list(request.overrides)
    overrides[position] = "+" + overrides[position]
    return replace(request, overrides=overrides)


def _missing_config(error: MissingConfigException, request: Request) -> UserError:
    """The error for a config file that Hydra cannot find, which suggests names that exist."""
    name = (error.missing_cfg_file or "").lstrip("/")
    group, _, option = name.rpartition("/")
    available = config_names([CONFIGS, DATA_STRUCTURES, *request.folders], "*/*")
    if group in ("study", "engine"):
        return unknown(group, option, [n.partition("/")[2] for n in available if n.startswith(f"{group}/")])
    return unknown("config", name, available, "defaults")


def _with_repairs(load: Callable[[Request], Loaded], request: Request) -> Loaded:
    """Call `load(request)`, and retry with a mended request if Hydra refuses an override that we accept.

    An optional key that is absent gets a '+', and a key that was wrongly taken for a config group becomes a value.
    """
    try:
        return load(request)
    except MissingConfigException as error:
        raise _missing_config(error, request) from None
    except ConfigCompositionException as error:
        if absent := re.match(r"Could not override '([^']+)'\.\s+To append to your config", str(error)):
            return _with_repairs(load, _with_key_added(request, absent[1]))
        unused = re.search(r"Could not override '([^']+)'\.\s+(No match in the defaults|Did you mean)", str(error))
        if unused and unused[1] in _keys_as_groups(request):
            return _with_repairs(load, replace(request, keys_as_values=(*request.keys_as_values, unused[1])))
        raise


def _loaded(load: Callable[[Request], Loaded], request: Request) -> Loaded:
    """Check the request, quote its overrides for Hydra and call `load` on it. Hydra's errors become UserErrors."""
    for folder in request.config_dirs:
        if not folder.is_dir():
            raise UserError(f"The config folder {folder} does not exist. Check --config-dir.")
    overrides = [repaired(override) for override in request.overrides]
    if swept := [override for override in overrides if is_sweep(override)]:
        key, _, values = swept[0].partition("=")
        listed = "a,b,c" if values.startswith(("range(", "choice(")) else values
        as_list = command_line([f"{key}=[{listed}]"])
        raise UserError(f"'{swept[0]}' gives several values. Write {as_list} for a list, or add --multirun.")
    if (request.study is not None) == ("study" in map(key_of, overrides)):
        raise UserError("Name one study: a YAML file, or study=NAME for one that `sim list studies` shows.")
    try:
        return _with_repairs(load, replace(request, overrides=overrides))
    except UserError:
        raise
    except (HydraException, OmegaConfBaseException, ValueError, TypeError, RecursionError) as error:
        is_interpolation = isinstance(error.__cause__ or error, GrammarParseError | InterpolationKeyError)
        escape = " For a ${ that is no interpolation, write \\${." if is_interpolation else ""
        raise UserError(f"Cannot compose the config: {_error_summary(error)}{escape}") from None


def compose(request: Request) -> dict[str, Any]:
    """The request's config as plain data, with defaults merged, overrides applied and interpolations resolved."""
    return _loaded(_resolved, request)


def hydra_block(request: Request) -> HydraBlock:
    """The `hydra:` settings in the request's files and overrides."""
    return _loaded(_merged, request)[1]


def _error_summary(error: BaseException) -> str:
    """The first three informative lines of a Hydra or OmegaConf error and its cause, joined into one."""
    lines = [line.strip() for line in f"{error}\n{error.__cause__ or ''}".splitlines()]
    useful = [line.replace("full_key:", "at") for line in lines if line and "_type=" not in line]
    return "; ".join(useful[:3]).replace("_sizepower_study_", "the study") + "."
