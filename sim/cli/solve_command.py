"""The `sim solve` command, which finds the sample size or parameter value at which each test reaches a power."""

import argparse

import pandas as pd

from sim.cli.progress import ProgressDisplay
from sim.cli.run_command import study_request
from sim.cli.terminal import print_table
from sim.report.labels import case_label
from sim.report.tables import ReportTable, percent
from sim.solving.solver import solve_request


def _solution_table(solutions: pd.DataFrame, over: str, power: float) -> ReportTable:
    """A table of the values of `over` (n or a grid parameter) that give `power`, with their Monte Carlo intervals."""
    keys, rows = solutions.columns[: solutions.columns.get_loc("test")], []
    for row in solutions.to_dict("records"):
        value, low, high = (
            f"{row[name]:,.0f}" if over == "n" else f"{row[name]:.4g}" for name in ("value", "low", "high")
        )
        if pd.notna(row["reason"]):
            answer = f"none: {row['reason']}"
        else:
            answer = f"{value} (exact)" if row["low"] == row["high"] else f"{value} ({low} to {high})"
        rows.append([case_label({key: row[key] for key in keys}), row["test"], percent(row["alpha"]), answer])
    note = "In brackets are 95% Monte Carlo intervals. Power is size-corrected where the scenario has a baseline."
    return ReportTable(
        f"The {over} that gives a power of {percent(power)}", ["Cell", "Test", "Level", over], rows, note, 4
    )


def execute(arguments: argparse.Namespace) -> None:
    """Run `sim solve`, and print the solutions as a table or as JSON."""
    between = [end.strip() for end in arguments.between.split(",")]
    with ProgressDisplay() as display:
        solutions = solve_request(study_request(arguments), arguments.over, arguments.power, between, display)
    if arguments.json:
        print(solutions.to_json(orient="records", indent=1, double_precision=15))
    else:
        print_table(_solution_table(solutions, arguments.over, arguments.power))
