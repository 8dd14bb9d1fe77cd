"""Which folder a study's results go to."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path

from sim.engine import identity
from sim.errors import UserError
from sim.locations import safe_file_name
from sim.results.compatibility import stored_manifest
from sim.results.growth import same_layout
from sim.results.manifest import FILE, Manifest
from sim.study.hydra.compose import Request, compose
from sim.study.hydra.overrides import key_of
from sim.study.study import MACHINE_KEYS, OTHER_KEYS, Study

HOME = Path("results")


def _changes_experiment(request: Request, study: Study) -> bool:
    """Whether the request's overrides make it another experiment than the study without them."""
    neutral_keys = (*MACHINE_KEYS, *OTHER_KEYS, "study", "hydra")
    neutral = [override for override in request.overrides if key_of(override).split(".")[0] in neutral_keys]
    if len(neutral) == len(request.overrides):
        return False
    try:
        plain = compose(replace(request, overrides=neutral, notes=[]))
    except UserError:  # the study is incomplete without its overrides
        return True
    return identity.experiment(plain) != identity.experiment(study.config)


def _matching_hashed_folders(stem: str, wanted: Manifest) -> Iterator[Path]:
    """Yield the folders named `stem` plus a hash that hold the wanted experiment, with the same cells and tests.

    They must be searched for, since the hash may cover another version of the code and so cannot be worked out.
    """
    for folder in sorted(HOME.glob(f"{stem}-{'[0-9a-f]' * 8}")):
        try:
            stored = stored_manifest(folder)
        except UserError:  # of a later format
            continue
        if stored and stored.experiment == wanted.experiment and same_layout(stored, wanted):
            yield folder


def default_folder(
    request: Request,
    study: Study,
    wanted: Manifest,
    conflict: Callable[[Path], str | None],
    notice: Callable[[str], None],
) -> Path:
    """The results folder for a study with no `out`: the first that holds its results, or else the first that is free.

    `conflict` gives the reason why a folder cannot be used, or None if it can.
    """
    stem = safe_file_name(study.name, r"\w.+=-", "study")
    names = [f"{stem}-{identity.experiment_hash(study)[:8]}", f"{stem}-{wanted.fingerprint[:8]}"]
    if not _changes_experiment(request, study):
        names.insert(0, stem)
    candidates = list(dict.fromkeys([*(HOME / name for name in names), *_matching_hashed_folders(stem, wanted)]))
    in_use_first = sorted(candidates, key=lambda folder: not (folder / FILE).exists())
    chosen = next((folder for folder in in_use_first if conflict(folder) is None), candidates[0])
    reason = conflict(candidates[0]) if chosen != candidates[0] else None
    if reason:
        notice(f"{candidates[0]} {reason}. It is left alone; this run uses {chosen}.")
    return chosen
