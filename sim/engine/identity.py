"""What makes two runs the same experiment, and the manifest and folder name that follow from it."""

import re
from pathlib import Path
from typing import Any

import yaml

from sim.dgp.streams import digest
from sim.engine.code_version import code_versions
from sim.engine.study import EXPERIMENT_KEYS, MACHINE_KEYS, Study
from sim.results.manifest import Manifest, TestRecord
from sim.version import __version__

_NOT_IN_FILE_NAMES = re.compile(r"[^\w.+=-]+")


def _normalised(value: Any) -> Any:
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
    shaping = experiment(study.config)
    for cell in study.cells:
        scenario = shaping["scenarios"][cell.record.scenario]
        if "data" in scenario and cell.scenario.source:
            scenario["data"] = f"values with hash {cell.scenario.source.identity[:12]}"
    return shaping


def experiment_hash(study: Study) -> str:
    # Order matters among cells, and among regressors, which the scenario's key covers.
    cells = [(list(cell.record.keys.items()), cell.scenario.key) for cell in study.cells]
    return digest(_experiment_with_data(study), cells)


def new_manifest(study: Study) -> Manifest:
    code = code_versions() | {target.name: target.code_hash for target in study.targets}
    return Manifest(
        name=study.name,
        seed=study.seed,
        version=__version__,
        fingerprint=digest(experiment_hash(study), code),
        experiment=_experiment_with_data(study),
        code=code,
        alphas=study.alphas,
        cells=[cell.record for cell in study.cells],
        tests=[
            TestRecord(test.name, test.title, test.variant, test.tail, list(test.options.get("of", ())))
            for test in study.tests
        ],
    )


def config_text(study: Study) -> str:
    """The config that reruns the study from any folder."""
    config = {key: value for key, value in study.config.items() if key not in (*MACHINE_KEYS, "search_path")}
    config["replications"] = study.replications
    text = yaml.safe_dump(config, sort_keys=False, allow_unicode=True)
    if re.search(r"(?m)^\s+(_target_|data|file): (?!bundled:)", text):
        text += yaml.safe_dump({"search_path": [str(folder) for folder in study.folders]}, allow_unicode=True)
    return text


def default_folders(study: Study, manifest: Manifest, *, overridden: bool) -> list[Path]:
    """Where the results may go without an `out`, best first."""
    stem = _NOT_IN_FILE_NAMES.sub("_", study.name).strip("._")[:100] or "study"
    names = [stem, f"{stem}-{experiment_hash(study)[:8]}", f"{stem}-{manifest.fingerprint[:8]}"]
    return [Path("results") / name for name in names[overridden:]]
