"""The `sim replay` command, which regenerates the data and statistics of one stored replication."""

import argparse
import warnings

from sim.cli.terminal import number, print_table, say, warn
from sim.engine.replay import replay
from sim.errors import UserError
from sim.report.tables import ReportTable, spreadsheet_text

_MOST_ROWS = 30


def execute(arguments: argparse.Namespace) -> None:
    """Run `sim replay`: print one replication's test results, and print its first rows or save them all as CSV."""
    if stray := [word for word in arguments.keys if "=" not in word]:
        raise UserError(f"'{stray[0]}' is not a key. Write key=value, as in n=25 replication=7.")
    if arguments.to and arguments.to.exists():
        raise UserError(f"{arguments.to} exists. Choose another name for --to, or delete it.")
    if arguments.to and (arguments.to.suffix.lower() not in (".csv", ".txt", "") or not arguments.to.parent.is_dir()):
        raise UserError("--to writes CSV. Give a name that ends in .csv, in a folder that exists.")
    with warnings.catch_warnings(record=True, action="always", category=UserWarning) as caught:
        result = replay(arguments.results, **dict(word.split("=", 1) for word in arguments.keys))
    for warning in caught or []:
        warn(f"Note: {warning.message}")
    keys = " ".join(f"{key}={value}" for key, value in result.keys.items())
    values = result.tests.set_index("test").drop(columns="reason")
    print_table(
        ReportTable(keys, ["test", *values.columns], [[test, *map(number, row)] for test, row in values.iterrows()])
    )
    for row in result.tests.dropna(subset="reason").itertuples():
        say(f"{row.test} failed: {row.reason}")
    if arguments.to:
        result.data.rename(columns=spreadsheet_text).to_csv(arguments.to, index=False)
        say(f"The data are in {arguments.to}.")
        return
    rows = [[str(i), *map(number, row)] for i, row in enumerate(result.data.to_numpy()[:_MOST_ROWS], start=1)]
    note = f"--to FILE.csv saves all {len(result.data):,} rows at full precision."
    print_table(ReportTable("The data", ["row", *result.data.columns], rows, note))
