"""A Hydra config source that reads both the bundled folders and the user's. A name found in both is an error."""

import builtins
from collections.abc import Collection, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.object_type import ObjectType
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import OmegaConf

from sim.data.yaml_files import read_yaml
from sim.errors import UserError
from sim.locations import CONFIGS, DATA_STRUCTURES
from sim.study.hydra.descriptions import with_literal_descriptions
from sim.study.hydra.hydra_block import HydraBlock, with_plain_references

# Names that no file is likely to have, since a user's own file may well be called config.yaml.
ROOT, _USER_STUDY = "_sizepower_root_", "_sizepower_study_"
_SUFFIXES = (".yaml", ".yml")


@dataclass(frozen=True)
class Inputs:
    """The study and folders that `StudySource` reads for one config, and the notes and settings that it collects."""

    folders: Sequence[Path] = ()
    study: Path | Mapping[str, Any] | None = None
    notes: list[str] = field(default_factory=list)  # on how the files were read
    hydra: HydraBlock = field(default_factory=HydraBlock)
    keys_as_groups: Collection[str] = ()  # keys such as tests, whose override here names a file of the user's


# Hydra builds its sources itself, from a path alone, so their inputs must reach them through a context variable.
inputs: ContextVar[Inputs] = ContextVar("inputs")


class StudySource(ConfigSource):
    """The Hydra plugin that serves the root config, the user's study, and YAML files from bundled and user folders."""

    @staticmethod
    def scheme() -> str:
        return "sizepower"

    def available(self) -> bool:
        return True

    def _folders(self) -> builtins.list[Path]:
        return [CONFIGS, DATA_STRUCTURES, *inputs.get().folders]

    def _files(self, config_path: str) -> builtins.list[Path]:
        """Every distinct YAML file that `config_path` names, in the bundled folders and the user's."""
        names = [config_path] if config_path.endswith(_SUFFIXES) else [config_path + s for s in _SUFFIXES]
        found = (folder / name for folder in self._folders() for name in names)
        return [*dict.fromkeys(path.resolve() for path in found if path.is_file())]

    def is_config(self, config_path: str) -> bool:
        return config_path in (ROOT, _USER_STUDY) or bool(self._files(config_path))

    def is_group(self, config_path: str) -> bool:
        # A folder that merely shares a key's name, such as tests/ or out/, must not capture its override.
        return bool(self.list(config_path, ObjectType.CONFIG))

    def list(self, config_path: str, results_filter: ObjectType | None) -> builtins.list[str]:
        """The names of the configs in the group `config_path`. A top-level key is no group unless it is used as one."""
        if results_filter == ObjectType.GROUP or config_path in ROOT_KEYS.difference(inputs.get().keys_as_groups):
            return []
        paths = (path for folder in self._folders() for path in (folder / config_path).glob("[!.]*"))
        return sorted({path.stem for path in paths if path.suffix in _SUFFIXES})

    def load_config(self, config_path: str) -> ConfigResult:
        """Read one config for Hydra, setting aside its `hydra:` settings and escaping LaTeX in its descriptions."""
        content, text = self._content(config_path)
        header = self._get_header_dict("".join(line for line in text.splitlines(True)[:20] if "@package" in line))
        if config_path.startswith("study/") and header["package"] is None:
            header["package"] = "_global_"
        if config_path.startswith("hydra/") and header["package"] != "_global_":
            content = {"hydra": content}
        if isinstance(content, dict):
            content = inputs.get().hydra.take_from(content)
        config = OmegaConf.create(with_plain_references(with_literal_descriptions(content)))
        return ConfigResult(self.provider, self.full_path(), config, header)

    def _content(self, config_path: str) -> tuple[Any, str]:
        """The parsed content of the config `config_path`, and its text, which may hold a @package header."""
        study = inputs.get().study
        if config_path == ROOT:
            root = read_yaml(CONFIGS / "config.yaml")[0]
            if study is not None:
                root["defaults"][root["defaults"].index({"study": None})] = _USER_STUDY
            return root, ""
        if config_path == _USER_STUDY:
            return read_yaml(study, inputs.get().notes) if isinstance(study, Path) else (dict(study or {}), "")
        files = self._files(config_path)
        if len(files) > 1:
            raise UserError(f"The config '{config_path}' is both {files[0]} and {files[1]}. Rename yours.")
        return read_yaml(files[0], inputs.get().notes, list_allowed=True)


ROOT_KEYS = set(read_yaml(CONFIGS / "config.yaml")[0])
