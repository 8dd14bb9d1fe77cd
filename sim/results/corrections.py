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
    applies: Callable[[Mapping[str, Any]], bool] = lambda options: True  # whether it applies with a test's options
    # False if the earlier values only settled a tie, or a doubtful rank, in another way. Opening them gives no warning.
    was_wrong: bool = True


def _is_ordered_by_fitted(options: Mapping[str, Any]) -> bool:
    return options.get("order_by") in ("fitted", "-fitted")


def _simulates_its_p_value(options: Mapping[str, Any]) -> bool:
    return bool(options.get("draws") or options.get("bootstrap")) and options.get("draws") != "warp"


def _has_robust_errors(options: Mapping[str, Any]) -> bool:
    return options.get("se", "classical") != "classical"


def _uses_lts(options: Mapping[str, Any]) -> bool:
    return options.get("estimator", "ols") != "ols"


_BLUS = "where the base was singular, as a dummy can make it, rounding chose a sign"
_LTS = "threads of one Dask worker could spoil them on a fixed design, and rounding broke ties in the search"
_SINGULAR = "with a dummy for a small group or a discrete response, a singular covariance could go unnoticed"
_EXACT = "where the auxiliary regression fitted exactly, rounding gave F its sign"
_TIES = "rounding broke exact ties, as a discrete response makes them"
_PRODUCTS = "where regressors were nearly collinear, rounding could add to the rank of their products"
_ON_PRODUCTS = ["white", "im_hall_het", "im_hall", "im_ct_het", "im_ct", "im_hall_1984", "im_hall_serial"]
_WITH_A_COVARIANCE = [
    *("white_ff_1", "white_ff_2", "white_ff_3", "white_ff_1_as_run", "white_ff_2_as_run", "reset_wald", "reset_lm"),
    *("im_wald_het", "im_wald_skew", "im_hall_full", "im_white", "im_opg"),
]

# Only ever add to the end: a manifest records how many of these its code had.
CORRECTIONS: list[Correction] = [
    *(Correction(test, _BLUS) for test in ("vnr_blus", "geary_blus")),
    *(Correction(test, _LTS) for test in ("zeta", "w0", "w0_prime", "w0_double_prime")),
    Correction("estimation_error", _LTS, _uses_lts),
    *(Correction(test, _SINGULAR) for test in _WITH_A_COVARIANCE),
    Correction("wald", _SINGULAR, _has_robust_errors, was_wrong=False),
    *(Correction(test, _EXACT) for test in ("breusch_pagan_f", "breusch_godfrey_f")),
    Correction("curvature", "a regressor was passed over if its square came before it in the model"),
    Correction(
        "dw_lower", "where random dummies added up to a constant in some samples alone, it took the wrong bound"
    ),
    *(Correction(test, _TIES, was_wrong=False) for test in ("hadi_simonoff", "sign", "geary_ols", "geary_recursive")),
    Correction(None, _TIES, _is_ordered_by_fitted, was_wrong=False),
    Correction(None, _TIES, _simulates_its_p_value, was_wrong=False),
    *(Correction(test, _PRODUCTS, was_wrong=False) for test in _ON_PRODUCTS),
]


def corrected_tests(manifest: Manifest) -> dict[str, Correction]:
    """The tests corrected since a manifest's results were made, in its order, each with its gravest correction."""
    all_options, found = manifest.experiment.get("test_options", {}), {}
    for correction in sorted(CORRECTIONS[manifest.corrections :], key=lambda correction: correction.was_wrong):
        for name in [*manifest.test_names, *(part for test in manifest.tests for part in test.parts)]:
            options = all_options.get(name, {})
            is_that_test = "_target_" not in options and correction.test in (None, options.get("use", name))
            if is_that_test and correction.applies(options):
                found[name] = correction
    found |= {test.name: found[part] for test in manifest.tests for part in test.parts if part in found}
    found |= {test.name: found[member] for test in manifest.tests for member in test.members if member in found}
    return {name: found[name] for name in manifest.test_names if name in found}


def wrong_values(manifest: Manifest) -> dict[str, list[str]]:
    """Each known fault that a manifest's stored values may have, with the names of the tests that it touches."""
    tests_by_fault: dict[str, list[str]] = {}
    for name, correction in corrected_tests(manifest).items():
        if correction.was_wrong:
            tests_by_fault.setdefault(correction.fault, []).append(name)
    return tests_by_fault
