"""The one exception to the promise that a seed keeps its draws: values that were wrong, and have been corrected."""

from dataclasses import dataclass

from sim.results.manifest import Manifest


@dataclass(frozen=True)
class Correction:
    test: str  # a built-in test's id
    fault: str  # what was wrong, and when


# Only ever add to the end: a manifest records how many of these its code had.
CORRECTIONS: list[Correction] = []


def wrong_values(manifest: Manifest) -> dict[str, str]:
    """The stored tests that hold values since corrected, each with the fault."""
    options = manifest.experiment.get("test_options", {})
    faults = {}
    for correction in CORRECTIONS[manifest.corrections :]:
        for test in manifest.tests:
            own = options.get(test.name, {})
            if own.get("use", test.name) == correction.test and "_target_" not in own:
                faults[test.name] = correction.fault
    joint = {test.name: faults[member] for test in manifest.tests for member in test.members if member in faults}
    return faults | joint
