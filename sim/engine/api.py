"""`sim.run`."""

import inspect
import os
import traceback
import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from itertools import takewhile
from pathlib import Path
from typing import Any

from sim.engine.observer import Observer
from sim.engine.progress import Progress
from sim.engine.runner import run_request
from sim.errors import UserError
from sim.results.load import Results
from sim.study.hydra.compose import Request
from sim.study.hydra.overrides import as_override_value
from sim.validation import plain


class Warner(Progress):
    """Notices are warnings, which a program can catch or filter."""

    def notice(self, message: str) -> None:
        frames = (frame for frame, _ in traceback.walk_stack(inspect.currentframe()))
        ours = takewhile(lambda frame: frame.f_globals.get("__name__", "").startswith(("sim.", "contextlib")), frames)
        warnings.warn(message, stacklevel=len(list(ours)) + 1)


def request_of(
    study: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Sequence[str],
    config_dir: str | os.PathLike[str] | None,
    values: Mapping[str, Any],
) -> Request:
    changes = [overrides] if isinstance(overrides, str) else list(overrides)
    for key, value in values.items():
        if isinstance(value, Mapping):
            changes.append(f"++{key}={as_override_value(value)}")
        elif key == "engine" and isinstance(value, str):  # a group, whose options are not quoted
            changes.append(f"{key}={value}")
        else:
            changes.append(f"{key}={as_override_value(value)}")
    if not isinstance(study, str | os.PathLike | Mapping):
        raise UserError("The study must be a bundled study's name, the path of a YAML file, or a dict.")
    folders = [] if config_dir is None else [Path(config_dir)]
    if isinstance(study, Mapping):
        return Request(plain(study), changes, folders)
    if Path(study).suffix.lower() in (".yaml", ".yml") or not isinstance(study, str):
        return Request(Path(study).expanduser(), changes, folders)
    return Request(None, [f"study={study.removeprefix('study=')}", *changes], folders)


def run(
    study: str | os.PathLike[str] | Mapping[str, Any],
    overrides: Sequence[str] = (),
    *,
    config_dir: str | os.PathLike[str] | None = None,
    quiet: bool = False,
    **values: Any,
) -> Results:
    """Run a study, or carry on with it, and return its results.

    `study` is a bundled study's name, the path of a YAML file, or a dict with the same content.
    `overrides` are Hydra overrides, and each keyword overrides the top-level key of its name (a dict is merged in):

        sim.run("long_trivedi", ["scenarios.structure_1.error=t(3)"], replications=2000, sample_sizes=[50])

    Bad input raises `sim.UserError`. Failed replications, and anything else worth knowing, give warnings.
    Progress shows on a terminal or in a notebook. `quiet` silences both.
    """
    request = request_of(study, overrides, config_dir, values)
    with nullcontext(Observer()) if quiet else Warner() as observer:
        results = run_request(request, observer)
    if failed := int(results.failures["failed"].sum()):
        observer.notice(f"A test was undefined {failed:,} times. The results' `failures` table says where and why.")
    return results
