"""The `sim run` command, which runs a study, or each study of a multirun."""

import argparse
import os
from pathlib import Path

import yaml

from sim.cli.progress import ProgressDisplay
from sim.cli.run_report import print_results
from sim.cli.terminal import say
from sim.engine.runner import run_request
from sim.errors import UserError, unknown
from sim.study.hydra.compose import Request, compose
from sim.study.multirun import runs


def _named_config(name: str, folders: list[Path]) -> Path:
    """The study file that --config-name names, looked for in `folders` or, if there are none, the current folder."""
    file_names = [name, f"{name}.yaml", f"{name}.yml"]
    for path in (folder / file for folder in folders or [Path()] for file in file_names):
        if path.is_file():
            return path
    raise UserError(f"There is no config '{name}' in {' or '.join(map(str, folders or [Path()]))}. Check --config-dir.")


def study_request(arguments: argparse.Namespace) -> Request:
    """The study file, Hydra overrides and config folders that the arguments of `sim run` or `sim solve` give."""
    # Hydra's users write `--cfg job` or `--cfg all`, whose second word is no study file.
    words = [word for word in arguments.words if not (arguments.cfg and word in ("job", "all"))]
    overrides = [word for word in words if ("=" in word or word.startswith("~")) and not os.path.isfile(word)]
    files = [Path(word).expanduser() for word in words if word not in overrides]
    if arguments.config_name:
        files.append(_named_config(arguments.config_name, arguments.config_dir))
    if len(files) > 1:
        raise UserError(f"'{files[1]}' is neither an override (key=value) nor the one study file.")
    if files and not files[0].suffix and not files[0].is_file():
        raise UserError(f"There is no file {files[0]}. For a bundled study, write study={files[0]}.")
    return Request(files[0] if files else None, overrides, arguments.config_dir)


def _print_config(request: Request, package: str | None) -> None:
    """Print the composed config as YAML, or only its part under the dotted key `package`."""
    config = compose(request)
    for key in package.split(".") if package else []:
        if not isinstance(config, dict) or key not in config:
            raise unknown("key", key, config if isinstance(config, dict) else [], "--package")
        config = config[key]
    print(yaml.safe_dump(config, sort_keys=False, allow_unicode=True).removesuffix("...\n"), end="")


def execute(arguments: argparse.Namespace) -> None:
    """Run `sim run`: run each study asked for and print its results or, with --cfg, only print its config."""
    request = study_request(arguments)
    for run in runs(request, asked=arguments.multirun) or [request]:
        if run.job_number is not None:
            say(f"#{run.job_number}: {' '.join(run.overrides)}")
        if arguments.cfg:
            _print_config(run, arguments.package)
            continue
        with ProgressDisplay() as display:
            results = run_request(run, display)
        print_results(results)
