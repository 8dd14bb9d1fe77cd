"""From a study and its overrides to one resolved config, by Hydra's rules.

Hydra's config loader is used directly. That leaves alone its argument parser, which fails on some Python
versions, and its global state, which belongs to the caller's own Hydra application if there is one.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.plugins import Plugins
from hydra.errors import ConfigCompositionException, HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import OmegaConf
from omegaconf.errors import GrammarParseError, InterpolationResolutionError, OmegaConfBaseException

from sim.engine.config_source import ROOT, Inputs, StudySource, inputs
from sim.engine.descriptions import keep_unresolved_descriptions
from sim.engine.overrides import is_sweep, key_of, repaired
from sim.errors import UserError, unknown
from sim.locations import CONFIGS, DATA_STRUCTURES

# Keys that a study may leave out. They are checked later, so overriding them needs no '+'.
_OPTIONAL_KEY = re.compile(
    r"(scenarios\.[^.]+)\.[^.]+|(scenarios\.[^.]+\.(?:data|generator))\.[^.]+|test_options\..+|engine\.address"
)


@dataclass(frozen=True)
class Request:
    """A study file or mapping (or neither, with `study=` among the overrides), and what changes it."""

    study: Path | Mapping[str, Any] | None = None
    overrides: Sequence[str] = ()
    config_dirs: Sequence[Path] = ()
    notes: list[str] = field(default_factory=list, compare=False)  # what composing it has had to assume

    @property
    def folders(self) -> list[Path]:
        """Where the user's configs, data files and modules are looked for."""
        beside = [self.study.parent] if isinstance(self.study, Path) else []
        return [folder.resolve() for folder in (*beside, *self.config_dirs)]


def config_names(folders: Sequence[Path], pattern: str) -> list[str]:
    paths = ((folder, path) for folder in folders for path in folder.glob(pattern + ".y*ml"))
    return sorted({path.relative_to(folder).with_suffix("").as_posix() for folder, path in paths})


def _load(request: Request, *, resolve: bool = True) -> dict[str, Any]:
    Plugins.instance().register(StudySource)
    search_path = ConfigSearchPathImpl()
    for provider, path in [("hydra", "pkg://hydra.conf"), ("main", "sizepower://"), ("schema", "structured://")]:
        search_path.append(provider, path)
    token = inputs.set(Inputs(request.folders, request.study, request.notes))
    try:
        config = ConfigLoaderImpl(search_path).load_configuration(ROOT, list(request.overrides), RunMode.RUN)
    finally:
        inputs.reset(token)
    OmegaConf.set_struct(config, False)
    del config["hydra"]
    keep_unresolved_descriptions(config)
    content = OmegaConf.to_container(config, resolve=resolve, throw_on_missing=resolve)
    assert isinstance(content, dict)
    return {str(key): value for key, value in content.items()}


def _keys(content: Any, prefix: str = "") -> Iterator[str]:
    if isinstance(content, dict):
        for key, value in content.items():
            yield f"{prefix}{key}"
            yield from _keys(value, f"{prefix}{key}.")


def _with_key_added(request: Request, key: str) -> Request:
    """The request with a '+' on the override of the absent `key`, unless the key is a misspelling."""
    position = next(j for j, override in enumerate(request.overrides) if key_of(override) == key)
    before = [o for j, o in enumerate(request.overrides) if j < position or key_of(o) in ("study", "engine")]
    known = list(_keys(_load(replace(request, overrides=before), resolve=False)))
    optional = _OPTIONAL_KEY.fullmatch(key)
    if not optional or (optional[1] or optional[2] or key.split(".")[0]) not in known:
        raise UserError(f"{unknown('key', key, [*known, 'study'])} To add a new key, write +{key}=...")
    overrides = list(request.overrides)
    overrides[position] = "+" + overrides[position]
    return replace(request, overrides=overrides)


def _missing_config(error: MissingConfigException, request: Request) -> UserError:
    name = (error.missing_cfg_file or "").lstrip("/")
    group, _, option = name.rpartition("/")
    available = config_names([CONFIGS, DATA_STRUCTURES, *request.folders], "*/*")
    if group in ("study", "engine"):
        return unknown(group, option, [n.partition("/")[2] for n in available if n.startswith(f"{group}/")])
    return unknown("config", name, available, "defaults")


def _composed(request: Request) -> dict[str, Any]:
    try:
        return _load(request)
    except MissingConfigException as error:
        raise _missing_config(error, request) from None
    except ConfigCompositionException as error:
        absent = re.match(r"Could not override '([^']+)'\.\s+To append to your config", str(error))
        if not absent:
            raise
        return _composed(_with_key_added(request, absent[1]))


def compose(request: Request) -> dict[str, Any]:
    """The config with defaults merged, overrides applied and interpolations resolved."""
    for folder in request.config_dirs:
        if not folder.is_dir():
            raise UserError(f"The config folder {folder} does not exist. Check --config-dir.")
    overrides = [repaired(override) for override in request.overrides]
    if swept := [override for override in overrides if is_sweep(override)]:
        key, _, values = swept[0].partition("=")
        listed = "a,b,c" if values.startswith(("range(", "choice(")) else values
        raise UserError(f"'{swept[0]}' gives several values. Write '{key}=[{listed}]' for a list, or add --multirun.")
    if (request.study is not None) == ("study" in map(key_of, overrides)):
        raise UserError("Name one study: a YAML file, or study=NAME for one that `sim list studies` shows.")
    try:
        config = _composed(replace(request, overrides=overrides))
    except UserError:
        raise
    except (HydraException, OmegaConfBaseException, ValueError, TypeError, RecursionError) as error:
        is_interpolation = isinstance(error.__cause__ or error, GrammarParseError | InterpolationResolutionError)
        escape = " For a ${ that is no interpolation, write \\${." if is_interpolation else ""
        raise UserError(f"Cannot compose the config: {_gist(error)}{escape}") from None
    if config.get("name") is None:
        chosen = [override.partition("=")[2].strip("'") for override in overrides if key_of(override) == "study"]
        config["name"] = request.study.stem if isinstance(request.study, Path) else (chosen or ["study"])[-1]
    return config


def _gist(error: BaseException) -> str:
    lines = [line.strip() for line in f"{error}\n{error.__cause__ or ''}".splitlines()]
    useful = [line.replace("full_key:", "at") for line in lines if line and "_type=" not in line]
    return "; ".join(useful[:3]).replace("_sizepower_study_", "the study") + "."
