"""`manifest.json`: what a results folder holds, and what made it."""

import json
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from sim.errors import UserError
from sim.results.files import write_atomically

FORMAT = 1
FILE = "manifest.json"
# In `Manifest.code`, a user's function has its source's hash under its name, and its loaded code's with this suffix.
AS_LOADED = " as loaded"

Parameter = int | float | str


@dataclass(frozen=True)
class CellRecord:
    """A cell of a study, as the manifest stores it: a scenario at one point of its grid and one sample size."""

    scenario: str
    parameters: dict[str, Parameter]
    n: int
    baseline: int | None = None  # the position of the cell that supplies critical values

    def __str__(self) -> str:
        return " ".join(f"{key}={value}" for key, value in self.keys.items())

    @property
    def keys(self) -> dict[str, Parameter]:
        """The values that pick out the cell, by column name: its scenario, its grid parameters and n."""
        return {"scenario": self.scenario, **self.parameters, "n": self.n}

    @property
    def identity(self) -> frozenset[tuple[str, Parameter]]:
        """The cell's keys in a hashable form that ignores their order, for matching cells between studies."""
        return frozenset(self.keys.items())


class Ranking(NamedTuple):
    """How a test's replications are ranked, from the strongest rejection down."""

    tail: str
    by_statistic: bool  # and not by the p-value, where it has one


@dataclass(frozen=True)
class TestRecord:
    """A test of a study, as the manifest stores it: its name, its labels and the tail in which it rejects."""

    name: str
    title: str
    variant: str
    tail: str
    members: list[str] = field(default_factory=list)  # the tests that a joint test combines
    by_statistic: bool = False  # whether its p-values only say if it passed a critical value
    parts: list[str] = field(default_factory=list)  # all the tests that a procedure is made from, stored or not

    @property
    def ranking(self) -> Ranking:
        return Ranking(self.tail, self.by_statistic)


@dataclass(frozen=True)
class Estimand:
    """The coefficient that a test estimates, in one cell."""

    truth: float
    is_tested: bool  # whether the test's null is that very value, against a two-sided alternative
    moments: int = 2  # 0 if the estimator has no mean, and 1 if it has a mean but no variance


@dataclass
class Manifest:
    """The content of `manifest.json`: a study's cells and tests, the code that ran it, and how far it has got."""

    name: str
    seed: int
    version: str
    fingerprint: str  # seeds each part's checksum, so it changes only when the parts are written anew
    experiment: dict[str, Any]
    code: dict[str, str]
    alphas: list[float]
    cells: list[CellRecord]
    tests: list[TestRecord]
    format: int = FORMAT
    complete: bool = False
    replications: list[int] = field(default_factory=list)  # by cell, once complete
    summary_checksum: int | None = None
    corrections: int = 0  # how many entries `CORRECTIONS` had in the code that made the results
    estimands: dict[str, list[Estimand]] = field(default_factory=dict)  # by test, and then by cell
    warp_speed: list[str] = field(default_factory=list)  # the tests whose bootstrap draws are pooled

    @property
    def test_names(self) -> list[str]:
        return [test.name for test in self.tests]

    @property
    def has_procedures(self) -> bool:
        return any(test.parts for test in self.tests)

    @property
    def cell_positions(self) -> dict[frozenset[tuple[str, Parameter]], int]:
        """The position of each cell in `cells`, by the cell's `identity`."""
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
        """Write the manifest to `manifest.json` in `folder`, so that it survives a power cut."""
        write_atomically(folder / FILE, json.dumps(asdict(self), indent=1).encode(), durable=True)


class DamagedManifest(UserError):
    """The error for a `manifest.json` that cannot be parsed, or that lacks a field."""

    pass


def read_manifest(folder: Path) -> Manifest:
    """Read a results folder's manifest. One that is missing, damaged or in a later format raises `UserError`."""
    path = folder / FILE
    if not path.is_file():
        raise UserError(f"{folder} holds no results: it has no {FILE}. Name the folder that `sim run` wrote.")
    try:
        content = json.loads(path.read_bytes())
        if content["format"] <= FORMAT:
            content.setdefault("corrections", 0)
            content.setdefault("warp_speed", [])
            estimands = content.get("estimands", {})
            content["estimands"] = {test: [Estimand(**item) for item in cells] for test, cells in estimands.items()}
            content["cells"] = [CellRecord(**cell) for cell in content["cells"]]
            content["tests"] = [TestRecord(**test) for test in content["tests"]]
            return Manifest(**{f.name: content[f.name] for f in fields(Manifest)})
    except (ValueError, KeyError, TypeError, AttributeError):
        raise DamagedManifest(f"{path} is damaged. Run the study again to repair it.") from None
    raise UserError(f"{folder} is in format {content['format']}, from a later sizepower. Upgrade to open it.")
