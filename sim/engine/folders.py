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
    neutral = (*MACHINE_KEYS, *OTHER_KEYS, "study", "hydra")
    others = [override for override in request.overrides if key_of(override).split(".")[0] in neutral]
    if len(others) == len(request.overrides):
        return False
    try:
        plain = compose(replace(request, overrides=others, notes=[]))
    except UserError:  # the study is incomplete without its overrides
        return True
    return identity.experiment(plain) != identity.experiment(study.config)


def _set_aside_earlier(stem: str, wanted: Manifest) -> Iterator[Path]:
    """Folders that earlier code named by a hash of itself, which this code cannot work out."""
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
    """Without an `out`: the first that holds these results already, or else the first that is free."""
    stem = safe_file_name(study.name, r"\w.+=-", "study")
    names = [f"{stem}-{identity.experiment_hash(study)[:8]}", f"{stem}-{wanted.fingerprint[:8]}"]
    if not _changes_experiment(request, study):
        names.insert(0, stem)
    candidates = list(dict.fromkeys([*(HOME / name for name in names), *_set_aside_earlier(stem, wanted)]))
    in_use_first = sorted(candidates, key=lambda folder: not (folder / FILE).exists())
    chosen = next((folder for folder in in_use_first if conflict(folder) is None), candidates[0])
    reason = conflict(candidates[0]) if chosen != candidates[0] else None
    if reason:
        notice(f"{candidates[0]} {reason}. It is left alone; this run uses {chosen}.")
    return chosen
