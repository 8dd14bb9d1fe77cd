"""Prints the summary of a finished study: its rejection rates, estimates and failed tests."""

from dataclasses import replace

from sim.cli.terminal import print_table, say, warn
from sim.report.estimate_table import estimate_table, estimates_at
from sim.report.labels import labelled, main_alpha
from sim.report.overview import overview
from sim.report.tables import ReportTable
from sim.results.estimates import notes_on_moments
from sim.results.load import Results, manifest_of
from sim.results.store import ESTIMATES, SUMMARY
from sim.shell import command_line

_MOST_ROWS = 40
_MOST_FAILURES = 5


def _print_first_rows(table: ReportTable, file: str) -> None:
    """Print a table, cutting a long one short with a note that the other rows are in `file`."""
    hidden = len(table.rows) - _MOST_ROWS
    if hidden > 0:
        table = replace(table, rows=table.rows[:_MOST_ROWS], note=f"{hidden:,} more rows are in {file}. {table.note}")
    print_table(table)


def print_results(results: Results) -> None:
    """Print a study's rejection rates, estimates and failures, and the command that draws its figures."""
    with labelled(results):
        for table in overview(results):
            _print_first_rows(table, SUMMARY)
        if len(results.estimates):
            alpha, notes = main_alpha(results.summary), notes_on_moments(manifest_of(results))
            _print_first_rows(estimate_table(estimates_at(results, alpha), alpha, notes, with_errors=False), ESTIMATES)
    print_failures(results)
    say(f"Results are in {results.path}. Draw them with: {command_line(['sim', 'figures', results.path])}")


def print_failures(results: Results) -> None:
    """Warn of the tests that failed in some replications, giving each reason and a command that replays one case."""
    groups = list(results.failures.groupby(["test", "reason"], sort=False))
    for (test, reason), rows in groups[:_MOST_FAILURES]:
        warn(f"Warning: {test} failed in {rows['failed'].sum():,} replications, left out of its rates: {reason}")
        first = rows.iloc[0].dropna()
        keys = {key: first[key] for key in first.index[: first.index.get_loc("test")]}
        words = [f"{key}={value}" for key, value in keys.items()] + [f"replication={first['first_replication']}"]
        warn(f"  See the first with: {command_line(['sim', 'replay', results.path, *words])}")
    if len(groups) > _MOST_FAILURES:
        warn(f"{len(groups) - _MOST_FAILURES} more kinds of failure are in {results.path / 'failures.parquet'}.")
