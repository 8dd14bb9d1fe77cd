"""`Results`: a results folder, opened for reading."""

import html
import os
import warnings
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import yaml

from sim.errors import UserError
from sim.results.corrections import wrong_values
from sim.results.estimates import no_estimates, summarise_estimates
from sim.results.manifest import Manifest, read_manifest
from sim.results.part_summaries import PartSummaries
from sim.results.parts import Parts
from sim.results.store import CONFIG, ESTIMATES, FAILURES, SUMMARY, damaged_tables, summary_is_sound
from sim.results.summary import summarise


@dataclass(frozen=True, eq=False)
class Results:
    """The results of a study.

    `summary` has a row for each cell, test and level, and `failures` one for each reason that a test was
    undefined in a cell. `complete` is False if the run was cut short or is still going.
    """

    path: Path
    complete: bool
    summary: pd.DataFrame
    failures: pd.DataFrame
    _manifest: Manifest = field(repr=False)
    # The files behind a partial summary, since a run in progress may add more.
    _parts: Parts | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        return self._manifest.name

    @cached_property
    def config(self) -> dict[str, Any]:
        """The resolved config, which reruns the study."""
        return read_config(self.path)

    @cached_property
    def replications(self) -> pd.DataFrame:
        """Every statistic and p-value, read into memory on first use."""
        parts = sound_parts(self)
        tables = [_read(parts.files[cell][span]) for cell in parts.files for span in parts.spans(cell)]
        return pa.concat_tables(tables).to_pandas() if tables else pd.DataFrame()

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Bias, standard errors, RMSE, coverage and interval length, for each cell, `t_test` and level."""
        if not self._manifest.estimands:
            return no_estimates(self._manifest).to_pandas()
        table = _read(self.path / ESTIMATES) if self.complete else summarise_estimates(sound_parts(self))
        return table.to_pandas()

    def __fspath__(self) -> str:
        return str(self.path)

    def _heading(self) -> str:
        return f"{self.name} in {self.path}" + ("" if self.complete else " (PARTIAL: the run did not finish)")

    def _shown(self) -> pd.DataFrame:
        return self.summary.drop(columns="complete").dropna(axis=1, how="all")

    def __repr__(self) -> str:
        return f"Results of {self._heading()}\n{self._shown()!r}"

    def _repr_html_(self) -> str:
        table = self._shown().to_html(max_rows=40, index=False, na_rep="", float_format="{:.4g}".format)
        return f"<p>Results of {html.escape(self._heading())}</p>{table}"


def _read(path: Path) -> pa.Table:
    """Not by read_table, which takes a folder called n=25 for a column."""
    with pq.ParquetFile(path) as file:
        return file.read(use_threads=False)


def read_config(folder: Path) -> dict[str, Any]:
    try:
        return dict(yaml.safe_load((folder / CONFIG).read_bytes()))
    except (OSError, yaml.YAMLError, TypeError, ValueError):
        raise UserError(f"{folder / CONFIG} is damaged. Run the study again to repair it.") from None


def manifest_of(results: Results) -> Manifest:
    return results._manifest


def sound_parts(results: Results) -> Parts:
    """The stored replications, refused if they are not those that the summary was made from."""
    manifest = manifest_of(results)
    parts = results._parts or Parts(results.path, manifest, manifest.replications)
    if results.complete:
        for cell, count in enumerate(manifest.replications):
            if parts.count(cell) < count and parts.damaged:
                raise UserError(f"{parts.damaged[0]} is damaged. Run the study again to recompute it.")
            if parts.count(cell) < count:
                raise UserError(f"{parts.folder} lacks files of {manifest.cells[cell]}. Run the study again.")
    if strays := parts.surplus + (parts.damaged if results.complete else []):
        warnings.warn(
            f"{parts.folder} has files that are not part of these results, such as {strays[0].name}. They are left "
            "out here, but not by other readers. Run the study again to tidy it.",
            stacklevel=2,
        )
    return parts


def load(path: str | os.PathLike[str]) -> Results:
    """Open a results folder. An unfinished one is summarised as far as it got, and marked as partial."""
    folder = Path(path).expanduser()
    manifest, parts = read_manifest(folder), None
    for fault, tests in wrong_values(manifest).items():
        remedy = "Run the study again: that computes them anew, and reuses the rest"
        warnings.warn(f"{folder} may hold wrong values of {', '.join(tests)}: {fault}. {remedy}.", stacklevel=2)
    if manifest.complete:
        if not summary_is_sound(folder, manifest):
            raise UserError(f"{damaged_tables(folder, manifest)}. Run the study again.")
        tables = [_read(folder / name) for name in (SUMMARY, FAILURES)]
    else:
        parts = Parts(folder, manifest)
        for damaged in parts.damaged:
            warnings.warn(f"{damaged} is damaged, and is left out. Run the study again.", stacklevel=2)
        tables = list(summarise(PartSummaries(parts), {}, complete=False))
    summary, failures = (table.to_pandas() for table in tables)
    return Results(folder, manifest.complete, summary, failures, manifest, parts)
