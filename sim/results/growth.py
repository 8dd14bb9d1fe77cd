"""Laying stored results out again for a study that has gained cells, tests or corrections, as a fresh run would.

The new files are made in a folder of their own, so the results stay whole until all are ready. One rename then
commits the change, and whoever next holds the folder can finish it.
"""

import os
import shutil
from pathlib import Path

import numpy as np

from sim.results import manifest as manifests
from sim.results.compatibility import stored_manifest
from sim.results.corrections import corrected_tests
from sim.results.files import retry_while_locked
from sim.results.manifest import Manifest
from sim.results.parts import FOLDER, Draws, Parts, Span, encode

_GROWING, _GROWN = ".growing", ".grown"


def same_layout(stored: Manifest, wanted: Manifest) -> bool:
    """Whether two manifests have the same cells, tests and grid columns, so that the stored files serve as they are."""
    cells = [[cell.identity for cell in manifest.cells] for manifest in (stored, wanted)]
    return cells[0] == cells[1] and _same_columns(stored, wanted)


def outdated_tests(stored: Manifest, wanted: Manifest) -> set[str]:
    """The stored tests to compute anew: those corrected since, and a user's whose estimates were not yet kept."""
    return {*corrected_tests(stored), *(wanted.estimands.keys() - stored.estimands.keys())} & set(stored.test_names)


def _same_columns(stored: Manifest, wanted: Manifest) -> bool:
    return stored.test_names == wanted.test_names and list(stored.grid.items()) == list(wanted.grid.items())


def _joined(old: Draws, added: Draws) -> Draws:
    """The values of two sets of tests on the same replications, side by side."""
    reasons = list(dict.fromkeys([*old.reasons, *added.reasons]))
    codes = np.array([*map(reasons.index, added.reasons), -1], np.int32)[added.reason]
    pairs = [(old.statistic, added.statistic), (old.p_value, added.p_value), (old.reason, codes)]
    statistic, p_value, reason = map(np.hstack, pairs)
    extras = {
        name: np.hstack([draws.extras.get(name, np.full(draws.statistic.shape, np.nan)) for draws in (old, added)])
        for name in {*old.extras, *added.extras}
    }
    return Draws(statistic, p_value, reason, reasons, extras)


class Growth:
    """A rewriting of stored results for a study with added cells, or with added or corrected tests.

    The new files wait in a staging folder until `commit`, and an interrupted attempt carries on from them.
    """

    def __init__(self, folder: Path, old: Parts, wanted: Manifest) -> None:
        self.folder, self.old, self.wanted = folder, old, wanted
        reused = set(old.manifest.test_names) - outdated_tests(old.manifest, wanted)
        self.tests_to_compute = [name for name in wanted.test_names if name not in reused]
        stage = folder / _GROWING
        earlier_attempt = stored_manifest(stage)
        if earlier_attempt is None or earlier_attempt.fingerprint != wanted.fingerprint:
            discard_uncommitted(folder)
        (stage / FOLDER).mkdir(parents=True, exist_ok=True)
        wanted.write(stage)
        self.new = Parts(stage, wanted)
        self.new.remove_strays()
        positions = wanted.cell_positions
        self.sources = {
            Span(positions[record.identity], span.start, span.stop): span
            for cell, record in enumerate(old.manifest.cells)
            for span in old.spans(cell)
        }

    @property
    def spans_left(self) -> list[Span]:
        """The stored spans, under their new cell numbers, that are still to be carried over."""
        return [span for span in self.sources if span not in self.new.files[span.cell]]

    def carry_over(self, span: Span, added: Draws | None = None, added_names: list[str] | None = None) -> None:
        """Write one stored span to the staging folder, in the new layout.

        `added` has the values of the tests in `added_names`, which must include all of `tests_to_compute`.
        """
        source = self.sources[span]
        if added is None and _same_columns(self.old.manifest, self.wanted):
            self._link(span, self.old.files[source.cell][source])
            return
        draws, names = self.old.read(source), self.old.manifest.test_names
        if added is not None and added_names is not None:
            reused = ["" if name in self.tests_to_compute else name for name in names]
            draws, names = _joined(draws, added), reused + added_names
        draws = draws.of_tests([names.index(name) for name in self.wanted.test_names])
        self.new.add(span, encode(span, self.wanted.cells[span.cell], self.wanted.grid, self.wanted.test_names, draws))

    def _link(self, span: Span, source: Path) -> None:
        """Stage an unchanged file under its new name: as a hard link if the file system has them, or else a copy."""
        content = source.read_bytes()
        try:
            os.link(source, self.new.folder / span.file_name(self.wanted.fingerprint, content))
        except OSError:
            self.new.add(span, content)

    def commit(self) -> None:
        """Replace the stored files and manifest with the staged ones. The first rename makes the change final."""
        retry_while_locked(lambda: (self.folder / _GROWING).rename(self.folder / _GROWN))
        finish_commit(self.folder)


def finish_commit(folder: Path) -> None:
    """Put in place the files of a committed `Growth`, if there is one. Any step may have been done already."""
    grown = folder / _GROWN
    if (grown / FOLDER).exists():
        if (folder / FOLDER).exists():
            retry_while_locked(lambda: (folder / FOLDER).rename(grown / "earlier"))
        retry_while_locked(lambda: (grown / FOLDER).rename(folder / FOLDER))
    if (grown / manifests.FILE).exists():
        retry_while_locked(lambda: (grown / manifests.FILE).replace(folder / manifests.FILE))
    shutil.rmtree(grown, ignore_errors=True)


def discard_uncommitted(folder: Path) -> None:
    """Delete the staged files of a `Growth` that was never committed."""
    shutil.rmtree(folder / _GROWING, ignore_errors=True)
