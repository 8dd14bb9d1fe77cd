"""The `hydra:` block. No Hydra application runs here, so we give its keys their usual meaning ourselves."""

import os
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

from omegaconf import DictConfig, OmegaConf

from sim.errors import UserError
from sim.study.hydra.descriptions import escaped

HONOURED = ("run.dir", "sweep.dir", "sweep.subdir", "sweeper.params", "mode", "job.name")


def _leaves(block: Any, prefix: str) -> Iterator[tuple[str, Any]]:
    if not isinstance(block, Mapping) or prefix == "sweeper.params":
        yield prefix, block
        return
    for key, value in block.items():
        yield from _leaves(value, f"{prefix}.{key}".lstrip("."))


def with_plain_references(value: Any) -> Any:
    """${hydra:job.num} as ${hydra.job.num}. Hydra's own resolver answers only inside one of its applications."""
    if isinstance(value, dict):
        return {key: with_plain_references(item) for key, item in value.items()}
    if isinstance(value, list):
        return [with_plain_references(item) for item in value]
    return re.sub(r"(?<!\\)\$\{\s*hydra\s*:\s*", "${hydra.", value) if isinstance(value, str) else value


@dataclass
class HydraBlock:
    settings: dict[str, Any] = field(default_factory=dict)
    overridden: set[str] = field(default_factory=set)
    overrides_as_name: str = ""

    def add(self, block: Any, prefix: str = "") -> None:
        """What is added first counts: overrides, then the study's own file, then its defaults."""
        for key, value in _leaves(block, prefix):
            if key == "searchpath":
                raise UserError("hydra.searchpath is not followed. Name a folder of configs with --config-dir.")
            if key:
                self.settings.setdefault(key, with_plain_references(value))

    def take_from(self, content: dict[str, Any]) -> dict[str, Any]:
        """A config file's content, less what it says about Hydra itself."""
        self.add(content.get("hydra"))
        rest = {key: value for key, value in content.items() if key != "hydra"}
        if isinstance(rest.get("defaults"), list):
            rest["defaults"] = [entry for entry in rest["defaults"] if not self._takes_default(entry)]
        return rest

    def _takes_default(self, entry: Any) -> bool:
        name = str(next(iter(entry), "") if isinstance(entry, dict) else entry)
        if plugin := re.fullmatch(r"(?:override |optional )?/?hydra/(\w+)", name):
            self.settings.setdefault(plugin[1], None)
        return bool(plugin)

    @property
    def sweeps(self) -> bool:
        return str(self.settings.get("mode")).upper() == "MULTIRUN"

    def _notes(self, *, in_multirun: bool) -> Iterator[str]:
        if ignored := [f"hydra.{key}" for key in self.settings if key not in HONOURED]:
            yield f"These have no effect here: {', '.join(ignored)}. The keys workers and engine say where work runs."
        if self.settings.get("sweeper.params") and not in_multirun:
            yield "hydra.sweeper.params is swept only by `sim run --multirun`. This is a single run."
        if in_multirun and self.settings.get("run.dir") and not self.settings.get("sweep.dir"):
            yield "As in Hydra, a multirun goes to hydra.sweep.dir, and not to hydra.run.dir."

    def apply(self, config: DictConfig, name: str, job_number: int | None) -> list[str]:
        """Give `config` its name, its `out` and the node that interpolations read. Returns notes."""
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
    return dict(config.items_ex(resolve=False, keys=[key])).get(key) is None
