"""The `hydra:` block of a config. No Hydra application runs here, so this module gives its keys their usual meaning."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from omegaconf import DictConfig, OmegaConf

from sim.errors import UserError
from sim.study.hydra.descriptions import escaped

_SUPPORTED_KEYS = ("run.dir", "sweep.dir", "sweep.subdir", "sweeper.params", "mode", "job.name")


def _leaves(block: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    """Each innermost value of a nested mapping, with its dotted key. sweeper.params counts as one value."""
    if not isinstance(block, Mapping) or prefix == "sweeper.params":
        yield prefix, block
        return
    for key, value in block.items():
        yield from _leaves(value, f"{prefix}.{key}".lstrip("."))


def with_plain_references(value: Any) -> Any:
    """`value` with each interpolation such as ${hydra:job.num} rewritten as ${hydra.job.num}, at any depth.

    Hydra's own resolver answers only inside a Hydra application.
    """
    if isinstance(value, dict):
        return {key: with_plain_references(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_plain_references(item) for item in value]
    return re.sub(r"(?<!\\)\$\{\s*hydra\s*:\s*", "${hydra.", value) if isinstance(value, str) else value


@dataclass
class HydraBlock:
    """The `hydra:` settings of a study, collected by dotted key from its overrides and config files."""

    settings: dict[str, Any] = field(default_factory=dict)
    overridden: set[str] = field(default_factory=set)
    overrides_as_name: str = ""

    def add(self, block: Any, prefix: str = "") -> None:
        """Record the settings in `block` under the dotted key `prefix`. The first value given for a key wins.

        Overrides are added first, then the study's own file, then its defaults.
        """
        for key, value in _leaves(block, prefix):
            if key == "searchpath":
                raise UserError("hydra.searchpath is not followed. Name a folder of configs with --config-dir.")
            if key:
                self.settings.setdefault(key, with_plain_references(value))

    def take_from(self, content: dict[str, Any]) -> dict[str, Any]:
        """Record a config file's `hydra:` settings, and return its content without them or its hydra/ defaults."""
        self.add(content.get("hydra"))
        rest = {key: value for key, value in content.items() if key != "hydra"}
        if isinstance(rest.get("defaults"), list):
            rest["defaults"] = [entry for entry in rest["defaults"] if not self._takes_default(entry)]
        return rest

    def _takes_default(self, entry: Any) -> bool:
        """Whether an entry of a defaults list chooses one of Hydra's own groups. If so, the group is recorded."""
        name = str(next(iter(entry), "") if isinstance(entry, dict) else entry)
        if plugin := re.fullmatch(r"(?:override |optional )?/?hydra/(\w+)", name):
            self.settings.setdefault(plugin[1], None)
        return bool(plugin)

    @property
    def sweeps(self) -> bool:
        """Whether hydra.mode asks for a multirun."""
        return str(self.settings.get("mode")).upper() == "MULTIRUN"

    def _notes(self, *, in_multirun: bool) -> Iterator[str]:
        """Notes for the user on the `hydra:` settings that have no effect in this run."""
        if ignored := [f"hydra.{key}" for key in self.settings if key not in _SUPPORTED_KEYS]:
            yield f"These have no effect here: {', '.join(ignored)}. The keys workers and engine say where work runs."
        if self.settings.get("sweeper.params") and not in_multirun:
            yield "hydra.sweeper.params is swept only by `sim run --multirun`. This is a single run."
        if in_multirun and self.settings.get("run.dir") and not self.settings.get("sweep.dir"):
            yield "As in Hydra, a multirun goes to hydra.sweep.dir, and not to hydra.run.dir."

    def apply(self, config: DictConfig, name: str, job_number: int | None) -> list[str]:
        """Set the `name`, `out` and `hydra` keys of `config` from these settings, and return notes for the user.

        `name` is the study's default name. `job_number` is None except in a multirun.
        """
        given, loaded = self.settings, config["hydra"]
        notes = list(self._notes(in_multirun=job_number is not None))
        if _is_unset(config, "name"):
            config["name"] = given.get("job.name") or escaped(name)
        key = "run.dir" if job_number is None else "sweep.dir"
        if given.get(key) is not None and (_is_unset(config, "out") or key in self.overridden):
            config["out"] = "${hydra.run.dir}" if job_number is None else "${hydra.sweep.dir}/${hydra.sweep.subdir}"
        elif given.get(key) is not None:
            notes.append(f"Both out and hydra.{key} are set. The results go to out.")
        job = {"name": given.get("job.name") or "${name}", "config_name": escaped(name)}
        job |= {"num": job_number or 0, "id": job_number or 0, "override_dirname": escaped(self.overrides_as_name)}
        config["hydra"] = {
            "run": {"dir": given.get("run.dir", "???")},
            "sweep": {"dir": given.get("sweep.dir", "???"), "subdir": given.get("sweep.subdir") or "${hydra.job.num}"},
            "mode": "RUN" if job_number is None else "MULTIRUN",
            "job": job,
            "runtime": {
                "cwd": escaped(os.getcwd()),
                "choices": OmegaConf.to_container(loaded.runtime.choices),
                "output_dir": "???" if _is_unset(config, "out") else "${out}",
            },
        }
        return notes


def _is_unset(config: DictConfig, key: str) -> bool:
    """Whether `key` is absent or null in `config`, found without resolving its interpolation."""
    return dict(config.items_ex(resolve=False, keys=[key])).get(key) is None
