"""What a finished run prints."""

from dataclasses import replace

from sim.cli.terminal import print_table, say, warn
from sim.report.overview import overview
from sim.results.load import Results
from sim.shell import command_line

MOST_ROWS = 40
MOST_FAILURES = 5


def print_results(results: Results) -> None:
    table = overview(results)
    if (hidden := len(table.rows) - MOST_ROWS) > 0:
        table = replace(
            table, rows=table.rows[:MOST_ROWS], note=f"{hidden:,} more rows are in summary.parquet. {table.note}"
        )
    print_table(table)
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
