"""What a finished run prints."""

from dataclasses import replace

from sim.cli.terminal import print_table, say, warn
from sim.report.estimate_table import estimate_table, estimates_at
from sim.report.labels import main_alpha
from sim.report.overview import overview
from sim.report.tables import ReportTable
from sim.results.load import Results
from sim.results.store import ESTIMATES, SUMMARY
from sim.shell import command_line

MOST_ROWS = 40
MOST_FAILURES = 5


def _print_first_rows(table: ReportTable, file: str) -> None:
    hidden = len(table.rows) - MOST_ROWS
    if hidden > 0:
        table = replace(table, rows=table.rows[:MOST_ROWS], note=f"{hidden:,} more rows are in {file}. {table.note}")
    print_table(table)


def print_results(results: Results) -> None:
    for table in overview(results):
        _print_first_rows(table, SUMMARY)
    if len(results.estimates):
        alpha = main_alpha(results.summary)
        _print_first_rows(estimate_table(estimates_at(results, alpha), alpha, with_errors=False), ESTIMATES)
    print_failures(results)
    say(f"Results are in {results.path}. Draw them with: {command_line(['sim', 'figures', results.path])}")


def print_failures(results: Results) -> None:
    groups = list(results.failures.groupby(["test", "reason"], sort=False))
    for (test, reason), rows in groups[:MOST_FAILURES]:
        warn(f"Warning: {test} failed in {rows['failed'].sum():,} replications, left out of its rates: {reason}")
        first = rows.iloc[0].dropna()
        keys = {key: first[key] for key in first.index[: first.index.get_loc("test")]}
        words = [f"{key}={value}" for key, value in keys.items()] + [f"replication={first['first_replication']}"]
        warn(f"  See the first with: {command_line(['sim', 'replay', results.path, *words])}")
    if len(groups) > MOST_FAILURES:
        warn(f"{len(groups) - MOST_FAILURES} more kinds of failure are in {results.path / 'failures.parquet'}.")
