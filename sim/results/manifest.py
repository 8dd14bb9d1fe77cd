"""`manifest.json`: what a results folder holds, and what made it."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from sim.errors import UserError
from sim.results.files import write_atomically

FORMAT = 1
FILE = "manifest.json"
# In `code`, a user's function has the hash of its source and, under its name with this ending, of what was in memory.
AS_LOADED = " as loaded"

Parameter = int | float | str


@dataclass(frozen=True)
class CellRecord:
    """A scenario at one point of its grid and one sample size."""

    scenario: str
    parameters: dict[str, Parameter]
    n: int
    baseline: int | None = None  # the position of the cell that supplies critical values

    def __str__(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.keys.items())

    @property
    def keys(self) -> dict[str, Parameter]:
        return {"scenario": self.scenario, **self.parameters, "n": self.n}

    @property
    def identity(self) -> frozenset[tuple[str, Parameter]]:
        return frozenset(self.keys.items())


@dataclass(frozen=True)
class TestRecord:
    name: str
    title: str
    variant: str
    tail: str
    members: list[str] = field(default_factory=list)  # of a joint test


@dataclass(frozen=True)
class Estimand:
    """The coefficient that a test estimates, in one cell."""

    truth: float
    is_tested: bool  # whether the null is that very value, against both sides


@dataclass
class Manifest:
    name: str
    seed: int
    version: str
    fingerprint: str  # each part's checksum starts from it. It stays as it is while the parts do
    experiment: dict[str, Any]
    code: dict[str, str]
    alphas: list[float]
    cells: list[CellRecord]
    tests: list[TestRecord]
    format: int = FORMAT
    complete: bool = False
    replications: list[int] = field(default_factory=list)  # by cell, once complete
    summary_checksum: int | None = None
    corrections: int = 0  # how many of the declared corrections its code had
    estimands: dict[str, list[Estimand]] = field(default_factory=dict)  # by test, and then by cell
    warp_speed: list[str] = field(default_factory=list)  # the tests whose bootstrap draws are pooled

    @property
    def test_names(self) -> list[str]:
        return [test.name for test in self.tests]

    @property
    def cell_positions(self) -> dict[frozenset[tuple[str, Parameter]], int]:
        return {cell.identity: position for position, cell in enumerate(self.cells)}

    @property
    def grid(self) -> dict[str, type]:
        """Each grid parameter, with the narrowest type that holds all its values."""
        kinds: dict[str, set[type]] = {}
        for cell in self.cells:
            for name, value in cell.parameters.items():
                kinds.setdefault(name, set()).add(type(value))
        return {name: next(kind for kind in (str, float, int) if kind in seen) for name, seen in kinds.items()}

    def write(self, folder: Path) -> None:
        write_atomically(folder / FILE, json.dumps(asdict(self), indent=1).encode(), durable=True)


class DamagedManifest(UserError):
    pass


def read_manifest(folder: Path) -> Manifest:
    path = folder / FILE
    if not path.is_file():
        raise UserError(f"{folder} holds no results: it has no {FILE}. Name the folder that `sim run` wrote.")
    try:
        content = json.loads(path.read_bytes())
        if content["format"] <= FORMAT:
            content.setdefault("corrections", 0)
            content.setdefault("warp_speed", [])
            estimands = content.get("estimands", {})
            content["estimands"] = {test: [Estimand(**own) for own in cells] for test, cells in estimands.items()}
            content["cells"] = [CellRecord(**cell) for cell in content["cells"]]
            content["tests"] = [TestRecord(**test) for test in content["tests"]]
            return Manifest(**{f.name: content[f.name] for f in fields(Manifest)})
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DamagedManifest(f"{path} is damaged. Run the study again to repair it.") from None
    raise UserError(f"{folder} is in format {content['format']}, from a later sizepower. Upgrade to open it.")
