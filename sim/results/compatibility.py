"""Whether a study can carry on in a folder: it must have all that is stored there, defined in the same way."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sim.results import manifest as manifests
from sim.results.files import is_litter
from sim.results.manifest import AS_LOADED, DamagedManifest, Manifest, read_manifest
from sim.results.parts import Parts

_ABSENT = "(not set)"
# These keys of a scenario say which cells there are, and how they are summarised. They change no replication.
_LAYOUT_KEYS = ("sample_sizes", "grid", "cases", "design_draws", "baseline")


def _differences(old: Any, new: Any, key: str) -> Iterator[str]:
    """Yield a phrase for each difference between two nested configs, whose dotted path is `key`."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name in old | new:
            yield from _differences(old.get(name, _ABSENT), new.get(name, _ABSENT), f"{key}.{name}".lstrip("."))
        if key.endswith(".regressors") and old == new and list(old) != list(new):
            yield f"{key} are in another order"
    elif old != new:
        yield f"{key} is {str(old)[:60]} there and {str(new)[:60]} here"


def _definitions(manifest: Manifest, scenarios: list[str], tests: list[str]) -> dict[str, Any]:
    """A manifest's seed and its definitions of the named scenarios and tests, which decide a replication's values."""
    defined, options = manifest.experiment["scenarios"], manifest.experiment.get("test_options", {})
    return {
        "seed": manifest.seed,
        "scenarios": {
            name: {key: value for key, value in defined.get(name, {}).items() if key not in _LAYOUT_KEYS}
            for name in scenarios
        },
        "test_options": {name: options.get(name, {}) for name in tests},
    }


def _changed_definitions(stored: Manifest, wanted: Manifest) -> list[str]:
    """Phrases for each stored definition that the wanted study changes, and for the tests and cells that it lacks."""
    scenarios = list({cell.scenario: None for cell in stored.cells}.keys() & {cell.scenario for cell in wanted.cells})
    tests = [name for name in stored.test_names if name in wanted.test_names]
    defining = list(
        dict.fromkeys([*tests, *(part for test in stored.tests if test.name in tests for part in test.parts)])
    )
    old, new = (_definitions(manifest, sorted(scenarios), defining) for manifest in (stored, wanted))
    changes = list(_differences(old, new, ""))
    for scenario, hashes in stored.experiment.get("columns", {}).items():
        now = wanted.experiment.get("columns", {}).get(scenario, {})
        changes += [f"the data's {name} has changed" for name in hashes if now.get(name, hashes[name]) != hashes[name]]
    if len(tests) < len(stored.tests):
        changes.append(f"tests is {stored.test_names} there and {wanted.test_names} here")
    positions = wanted.cell_positions
    if lacking := [cell for cell in stored.cells if cell.identity not in positions]:
        more = f" and {len(lacking) - 1:,} more cells" if len(lacking) > 1 else ""
        changes.append(f"it has {lacking[0]}{more}, which this study lacks")
    return changes


def _changed_user_code(stored: Manifest, wanted: Manifest) -> Iterator[str]:
    """Yield the names of the user's functions whose code has changed since the stored results were made."""
    for target in (name for name in stored.code if "." in name and not name.endswith(AS_LOADED)):
        old, new = (manifest.code.get(target + AS_LOADED, "").partition(":") for manifest in (stored, wanted))
        # Loaded code can be compared only within one version of Python. Otherwise its source must do.
        is_comparable = old[0] and old[0] == new[0]
        if old != new if is_comparable else stored.code[target] != wanted.code.get(target):
            yield target


def incompatibility(stored: Manifest, wanted: Manifest) -> str | None:
    """The reason why stored results cannot be part of the wanted study, worded to follow a folder's name; or None."""
    if changes := _changed_definitions(stored, wanted):
        return "holds another experiment: " + "; ".join([*changes[:4], "..."] if len(changes) > 4 else changes)
    if changed := list(_changed_user_code(stored, wanted)):
        return f"holds results made by other code: {', '.join(changed)} changed"
    return None


def stored_manifest(folder: Path) -> Manifest | None:
    """The manifest in a results folder, or None if it is missing or damaged."""
    try:
        return read_manifest(folder) if (folder / manifests.FILE).is_file() else None
    except DamagedManifest:
        return None


def conflict(folder: Path, wanted: Manifest) -> str | None:
    """The reason why `folder` cannot take the wanted study, or None if it is free or holds some of that study."""
    if folder.exists() and not folder.is_dir():
        return "is a file"
    if stored := stored_manifest(folder):
        return incompatibility(stored, wanted)
    entries = sorted(path.name for path in folder.glob("*") if not is_litter(path))
    # A part's checksum covers the fingerprint, so one sound part proves whose folder this is.
    if not entries or any(Parts(folder, wanted).files.values()):
        return None
    return f"holds other files ({', '.join([*entries[:3], '...'] if len(entries) > 3 else entries)})"
