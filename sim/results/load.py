"""`sim.load` and `Results`: a study's results folder, opened for reading."""

import html
import os
import warnings
from collections.abc import Sequence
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
from sim.results.quantiles import quantile_table
from sim.results.store import CONFIG, ESTIMATES, FAILURES, SUMMARY, damaged_tables, summary_is_sound
from sim.results.summary import summarise


@dataclass(frozen=True, eq=False)
class Results:
    """The results of a study, as `sim.run` and `sim.load` return them. They can stand for their folder's path.

    A cell is one scenario, at one point of its grid and one sample size. Each table starts with its cell's keys, and a
    grid parameter is null in the scenarios that lack it.

    Attributes
    ----------
    name : str
        The study's name.
    path : Path
        The results folder.
    complete : bool
        False if the run was cut short or is still going. The tables then cover the replications stored so far.
    summary : DataFrame
        The rejection rates, with a row for each cell, test and level.

        - `scenario`, each grid parameter, `n`: The cell.
        - `test`, `alpha`: The test's name, and its nominal level.
        - `replications`: The number of samples drawn.
        - `failed`: How many of them left the test undefined, or made it raise. They are in no rate's denominator.
        - `left_out`: Only in a study with a procedure: how many it left out of its rate, having no branch for them.
        - `rejection_rate`: The share with p ≤ alpha. Null for a test with no p-value.
        - `mcse`: The Monte Carlo standard error of that rate.
        - `ci_low`, `ci_high`: A 95% interval for that rate: Wilson's, or the normal one with `draws: warp`.
        - `size_corrected_rate`: The rejection rate at the critical value that gives a size of exactly alpha in the
          scenario's baseline. Null without a baseline, or with one too small to give that value.
        - `size_corrected_mcse`: Its standard error, which includes the noise of the critical value.
        - `exact_rate`: The rejection rate by Imhof's method, free of simulation noise. Null except for some tests, on
          a fixed design with normal errors.
        - `complete`: False if the run did not finish.
    estimates : DataFrame
        How well a coefficient is estimated, with a row for each cell, level and test with an estimate, such as
        `t_test`. The measures leave out failed replications, and those that a procedure leaves out.

        - `scenario`, each grid parameter, `n`: The cell.
        - `test`, `alpha`, `replications`, `failed`, `left_out`: As in `summary`.
        - `true_value`: The coefficient's true value: the test's option `truth`, or else its `value`.
        - `bias`, `bias_mcse`: The mean of the estimate less the true value. Each `_mcse` is a Monte Carlo standard
          error.
        - `empirical_se`, `empirical_se_mcse`: The standard deviation of the estimates.
        - `mean_se`, `mean_se_mcse`: The root of the mean squared standard error.
        - `rmse`, `rmse_mcse`: The root mean squared error of the estimates.
        - `coverage`, `coverage_mcse`: The share of two-sided 1 − alpha intervals that hold the true value. For a
          bootstrap it is null, unless the test is two-sided and of the true value.
        - `interval_length`, `interval_length_mcse`: The mean length of those intervals. Null for a bootstrap.
        - `average_se`, `average_se_mcse`: The plain mean of the standard errors.
        - `median_bias`, `median_bias_mcse`: The median of the estimate less the true value. Use it where there is no
          mean, as for 2SLS with no spare instrument: `bias`, `rmse` and the mean standard errors then never settle.
    failures : DataFrame
        A row for each reason that a test was undefined in a cell.

        - `scenario`, each grid parameter, `n`: The cell.
        - `test`, `reason`: The test's name, and why it failed.
        - `failed`: The number of replications that failed for this reason.
        - `first_replication`: The first of them, which `sim.replay` can make again.
    replications : DataFrame
        A row for each cell, replication and test. It is read into memory on first use.

        - `scenario`, each grid parameter, `n`: The cell.
        - `replication`: The sample's number in its cell, from 0.
        - `test`: The test's name.
        - `statistic`, `p_value`: The test's values. Null if it failed, or has no such value.
        - `reason`: Why the test failed; otherwise null.
        - `estimate`, `se`, `test_df`: Only in a study with a `t_test`: the coefficient's estimate, its standard error,
          and the degrees of freedom of the t distribution.
        - `score`, `draw_score`: Only in a study with `draws: warp`: how extreme the sample is, and how extreme its one
          bootstrap draw is.
    config : dict
        The study with its overrides applied, which `sim.run` can run again. Keys that are null are left out, as are
        `out`, `workers` and `engine`.

        - `name`, `description`: The study's name, and the title of its report.
        - `seed`, `replications`, `target_mcse`, `sample_sizes`, `alphas`, `tests`, `select`: As in `sim.run`.
        - `test_options`: Each test's options, by its name.
        - `scenarios`: Each scenario's definition, by its name.
        - `labels`: What figures and tables call a test, scenario or parameter.
        - `figures`: The bundled set of figures to draw.
        - `search_path`: The folders in which data files and modules are looked for.
    """

    path: Path
    complete: bool
    summary: pd.DataFrame
    failures: pd.DataFrame
    _manifest: Manifest = field(repr=False)
    # The files that a partial summary was made from. They are kept, since a run in progress may add more.
    _parts: Parts | None = field(default=None, repr=False)

    @property
    def name(self) -> str:
        """The study's name."""
        return self._manifest.name

    @cached_property
    def config(self) -> dict[str, Any]:
        """The study's config with its overrides applied, which `sim.run` can run again."""
        return read_config(self.path)

    @cached_property
    def replications(self) -> pd.DataFrame:
        """Each test's statistic and p-value in every replication, read into memory on first use."""
        parts = sound_parts(self)
        tables = [_read_file(parts.files[cell][span]) for cell in parts.files for span in parts.spans(cell)]
        return pa.concat_tables(tables).to_pandas() if tables else pd.DataFrame()

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """Bias, standard errors, RMSE, coverage and interval length, for each cell, `t_test` and level."""
        if not self._manifest.estimands:
            return no_estimates(self._manifest).to_pandas()
        if not self.complete:
            return summarise_estimates(sound_parts(self)).to_pandas()
        stored = _read_file(self.path / ESTIMATES).to_pandas()
        # An earlier release stored fewer measures. The others come from the replications, if those were kept.
        if lacking := [name for name in no_estimates(self._manifest).column_names if name not in stored]:
            try:
                return stored.join(summarise_estimates(sound_parts(self)).to_pandas()[lacking])
            except UserError:
                return stored.assign(**dict.fromkeys(lacking, float("nan")))
        return stored

    def quantiles(self, probabilities: Sequence[float] | float) -> pd.DataFrame:
        """Return quantiles of each test's statistic in each cell. Under a null, they are its critical values.

        Parameters
        ----------
        probabilities : float or list of float
            The share of the statistics that lies below each quantile, such as 0.95 for an upper 5% point.

        Returns
        -------
        DataFrame
            A row for each cell, test and probability. Failed replications are left out.

            - `scenario`, each grid parameter, `n`: The cell.
            - `test`, `probability`: The test's name, and the share asked for.
            - `quantile`: The statistic's quantile, interpolated as NumPy's is.
            - `low`, `high`: A 95% interval for it, between two order statistics. An end is infinite if there are too
              few replications for one.

        Examples
        --------
        With ten clusters, HC1's t ratio needs a critical value far beyond 1.96.

        >>> import sim
        >>> results = sim.run("few_clusters", tests=["hc1"], sample_sizes=[200], replications=2000, workers=1)
        >>> bool(results.quantiles(0.975).query("beta == 0")["low"].item() > 3)
        True
        """
        return quantile_table(sound_parts(self), probabilities).to_pandas()

    def __fspath__(self) -> str:
        return str(self.path)

    def _heading(self) -> str:
        return f"{self.name} in {self.path}" + ("" if self.complete else " (PARTIAL: the run did not finish)")

    def _shown_table(self) -> pd.DataFrame:
        return self.summary.drop(columns="complete").dropna(axis=1, how="all")

    def __repr__(self) -> str:
        return f"Results of {self._heading()}\n{self._shown_table()!r}"

    def _repr_html_(self) -> str:
        table = self._shown_table().to_html(max_rows=40, index=False, na_rep="", float_format="{:.4g}".format)
        return f"<p>Results of {html.escape(self._heading())}</p>{table}"


def _read_file(path: Path) -> pa.Table:
    """Read one Parquet file. PyArrow's `read_table` is avoided, since it takes a folder called n=25 for a column."""
    with pq.ParquetFile(path) as file:
        return file.read(use_threads=False)


def read_config(folder: Path) -> dict[str, Any]:
    """The config that is stored in a results folder. A missing or damaged one raises `UserError`."""
    try:
        return dict(yaml.safe_load((folder / CONFIG).read_bytes()))
    except (OSError, yaml.YAMLError, TypeError, ValueError):
        raise UserError(f"{folder / CONFIG} is damaged. Run the study again to repair it.") from None


def manifest_of(results: Results) -> Manifest:
    """The manifest of a study's results: its seed, cells and tests. `Results` keeps it out of the public interface."""
    return results._manifest


def sound_parts(results: Results) -> Parts:
    """The files of replications that the summary was made from. A missing or damaged one raises `UserError`."""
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
    """Open the results folder of a study, without running anything.

    Parameters
    ----------
    path : str or path
        The folder that `sim.run` or `sim run` wrote.

    Returns
    -------
    Results
        The study's tables. An unfinished run is summarised as far as it got, and its `complete` is False.

    Examples
    --------
    Every p-value is stored, so a level that the study did not ask for needs no new run.

    >>> import sim
    >>> _ = sim.run("few_clusters", tests=["hc1", "cr2"], sample_sizes=[200], replications=1000, workers=1, out="firms")
    >>> under_null = sim.load("firms").replications.query("beta == 0")
    >>> {test: float((rows["p_value"] <= 0.01).mean()) for test, rows in under_null.groupby("test")}
    {'cr2': 0.004, 'hc1': 0.22}
    """
    folder = Path(path).expanduser()
    manifest, parts = read_manifest(folder), None
    for fault, tests in wrong_values(manifest).items():
        remedy = "Run the study again: that computes them anew, and reuses the rest"
        warnings.warn(f"{folder} may hold wrong values of {', '.join(tests)}: {fault}. {remedy}.", stacklevel=2)
    if manifest.complete:
        if not summary_is_sound(folder, manifest):
            raise UserError(f"{damaged_tables(folder, manifest)}. Run the study again.")
        tables = [_read_file(folder / name) for name in (SUMMARY, FAILURES)]
    else:
        parts = Parts(folder, manifest)
        for damaged in parts.damaged:
            warnings.warn(f"{damaged} is damaged, and is left out. Run the study again.", stacklevel=2)
        tables = list(summarise(PartSummaries(parts), {}, complete=False))
    summary, failures = (table.to_pandas() for table in tables)
    return Results(folder, manifest.complete, summary, failures, manifest, parts)
