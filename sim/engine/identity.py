"""What makes two runs the same experiment, and the manifest that follows from it."""

import re
from typing import Any

import yaml

from sim.dgp.streams import digest
from sim.diagnostics.plumbing.configured import ConfiguredTest
from sim.diagnostics.plumbing.procedures import Choice
from sim.diagnostics.plumbing.protocol import StudyTest, with_parts
from sim.engine.code_version import code_versions
from sim.errors import UserError
from sim.results.corrections import CORRECTIONS
from sim.results.manifest import AS_LOADED, Estimand, Manifest, TestRecord
from sim.study.cell_regressions import own_expressions
from sim.study.cells import Cell
from sim.study.own_code.user_test import UserTest
from sim.study.study import EXPERIMENT_KEYS, MACHINE_KEYS, Study
from sim.study.study_tests import in_cell
from sim.version import __version__


def _normalised(value: Any) -> Any:
    """A config value without null or empty-dict entries, and with whole floats as ints, so that equal configs match."""
    if isinstance(value, dict):
        return {key: _normalised(item) for key, item in value.items() if item not in (None, {})}
    if isinstance(value, list):
        return [_normalised(item) for item in value]
    return int(value) if isinstance(value, float) and value.is_integer() else value


def experiment(config: dict[str, Any]) -> dict[str, Any]:
    """The part of a config that shapes the results."""
    shaping = _normalised({key: config.get(key) for key in EXPERIMENT_KEYS})
    for scenario in shaping.get("scenarios", {}).values():
        if isinstance(scenario, dict):
            scenario.pop("description", None)
    return dict(shaping)


def _experiment_with_data(study: Study) -> dict[str, Any]:
    """The part of a study's config that shapes the results, with each data source replaced by a hash of its values."""
    shaping = experiment(study.config)
    for cell in study.cells:
        scenario = shaping["scenarios"][cell.record.scenario]
        if "data" in scenario and cell.scenario.source:
            source = cell.scenario.source
            effects = f", and effects with hash {source.edition[:12]}" if source.edition else ""
            scenario["data"] = f"values with hash {source.identity[:12]}{effects}"
            if source.analysed:
                shaping.setdefault("columns", {})[cell.record.scenario] = dict(source.analysed)
            if cell.scenario.panel:
                scenario["data"] += f", in a panel with hash {cell.scenario.panel.key[:12]}"
    return shaping


def experiment_hash(study: Study) -> str:
    """A hash of all in a study's config and data that shapes its results. It does not cover the code."""
    # Order matters among cells, and among regressors, which the scenario's key covers.
    cells = [(list(cell.record.keys.items()), cell.scenario.key) for cell in study.cells]
    return digest(_experiment_with_data(study), cells)


def _estimand(test: StudyTest, cell: Cell) -> Estimand:
    """The true value of the coefficient that `test` estimates in `cell`, and what can be said of its estimates."""
    applied = in_cell(test, cell)
    if isinstance(applied, Choice):
        found = [_estimand(branch, cell) for branch in applied.branches]
        if found[0].truth != found[-1].truth:
            raise UserError(
                f"test_options.{test.name}: its branches estimate different true values in {cell.record}. Give them "
                "the same truth."
            )
        return Estimand(found[0].truth, all(each.is_tested for each in found), min(each.moments for each in found))
    if isinstance(applied, UserTest):
        return Estimand(applied.truth, False)
    assert isinstance(applied, ConfiguredTest)
    truth, value = applied.options["truth"], applied.options["value"]
    truth = value if truth is None else truth
    is_tested = truth == value and applied.tail == "two-sided" and not applied.at_warp_speed
    # With normal errors, 2SLS has as many moments as it has spare instruments (Kinal 1980).
    spare = len(applied.instruments) - len(applied.options["endogenous"]) if applied.instruments else 2
    return Estimand(float(truth), is_tested, min(spare, 2))


def _has_lags(test: StudyTest, in_a_scenario: bool) -> bool:
    """Whether a test's regressors hold a lag of y: in its own model if it has one, and otherwise in a scenario's."""
    if test.own.model is None:
        return in_a_scenario
    return any(option == "model" and "y" in term.variables for option, term in own_expressions(test))


def _record(test: StudyTest) -> TestRecord:
    by_statistic = test.critical is not None and not isinstance(test.critical, tuple)
    parts = [] if test.members else [part.name for part in with_parts(test.parts)]
    return TestRecord(test.name, test.title, test.variant, test.tail, list(test.members), by_statistic, parts)


def new_manifest(study: Study) -> Manifest:
    """The manifest that describes a study under the running code, before any replication is stored."""
    code = dict(code_versions())
    for target in study.targets:
        code |= {target.name: target.source_hash, target.name + AS_LOADED: target.loaded_hash}
    fits_lags = any(cell.scenario.fits_lags for cell in study.cells)
    described = [test.with_lagged_response() if _has_lags(test, fits_lags) else test for test in study.tests]
    return Manifest(
        name=study.name,
        seed=study.seed,
        version=__version__,
        fingerprint=digest(experiment_hash(study), code),
        experiment=_experiment_with_data(study),
        code=code,
        corrections=len(CORRECTIONS),
        estimands={
            test.name: [_estimand(test, cell) for cell in study.cells] for test in study.tests if test.estimates
        },
        warp_speed=[test.name for test in study.tests if test.at_warp_speed],
        alphas=study.alphas,
        cells=[cell.record for cell in study.cells],
        tests=list(map(_record, described)),
    )


def config_text(study: Study) -> str:
    """The YAML text of a config that reruns the study from any folder."""
    config = {key: value for key, value in study.config.items() if key not in (*MACHINE_KEYS, "search_path")}
    config["replications"] = study.replications
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
    if re.search(r"(?m)^\s+(_target_|data|file): (?!bundled:)", text):
        text += yaml.safe_dump({"search_path": [str(folder) for folder in study.folders]}, allow_unicode=True)
    return text
