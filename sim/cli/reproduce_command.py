"""The `sim reproduce` command, which runs the papers' studies and scores them against the published numbers."""

import argparse
from pathlib import Path

from sim.cli.progress import ProgressDisplay
from sim.cli.run_report import print_failures
from sim.cli.terminal import print_table, say
from sim.engine.runner import run_request
from sim.papers.reproduce import reproduce
from sim.results.load import Results
from sim.study.hydra.compose import Request


def _run_study(request: Request) -> Results:
    """Run one study with a progress display, warn of any tests that failed, and return its results."""
    with ProgressDisplay() as display:
        results = run_request(request, display)
    print_failures(results)
    return results


def execute(arguments: argparse.Namespace) -> None:
    """Run `sim reproduce`, writing to results/ and figures/, and print the scorecard's totals."""
    overrides = [word for word in arguments.words if "=" in word]
    papers = [word for word in arguments.words if "=" not in word]
    totals = reproduce(papers, overrides, _run_study, Path("results"), Path("figures"))
    print_table(totals)
    say("The gallery is figures/README.md, and the scorecard figures/scorecard.md. Results are in results/.")
