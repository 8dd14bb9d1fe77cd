"""The one exception to the promise that a seed keeps its draws: values that were wrong, and have been corrected."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from sim.results.manifest import Manifest


@dataclass(frozen=True)
class Correction:
    """A change in the values of a built-in test. Running a study again computes that test anew."""

    test: str | None  # the test's id, or None for any test
    fault: str  # what was wrong, and when
    applies: Callable[[Mapping[str, Any]], bool] = lambda options: True  # given the options that the study set
    # False if the earlier values were as valid, and only broke a tie in another way. Opening them gives no warning.
    was_wrong: bool = True


# Only ever add to the end: a manifest records how many of these its code had.
CORRECTIONS: list[Correction] = []


def corrected_tests(manifest: Manifest) -> dict[str, Correction]:
    """The stored tests that have been corrected since, in the manifest's order, each with its gravest correction."""
    all_options, found = manifest.experiment.get("test_options", {}), {}
    for correction in sorted(CORRECTIONS[manifest.corrections :], key=lambda correction: correction.was_wrong):
        for name in manifest.test_names:
            options = all_options.get(name, {})
            is_that_test = "_target_" not in options and correction.test in (None, options.get("use", name))
            if is_that_test and correction.applies(options):
                found[name] = correction
    found |= {test.name: found[member] for test in manifest.tests for member in test.members if member in found}
    return {name: found[name] for name in manifest.test_names if name in found}


def wrong_values(manifest: Manifest) -> dict[str, list[str]]:
    """Each fault that the stored values may have, with the tests that it touches."""
    tests_by_fault: dict[str, list[str]] = {}
    for name, correction in corrected_tests(manifest).items():
        if correction.was_wrong:
            tests_by_fault.setdefault(correction.fault, []).append(name)
    return tests_by_fault
