"""The `sim check` command, which tests a regression on the user's data file."""

import argparse
from pathlib import Path

from sim.checking.api import check
from sim.checking.report.layout import WIDTH
from sim.cli.progress import ProgressDisplay
from sim.cli.terminal import say, screen_width, warn
from sim.errors import UserError
from sim.shell import command_line

# The command-line options that go to `sim.check` unchanged, as keywords of the same name.
_CHECK_KEYWORDS = (
    "where",
    "order_by",
    "panel",
    "cluster",
    "weights",
    "se",
    "lags",
    "split",
    "verbose",
    "alpha",
    "seed",
    "draws",
    "power",
    "replications",
    "encoding",
    "sep",
    "decimal",
    "header",
    "sheet",
    "na",
    "not_na",
    "keep",
    "skip",
    "date_order",
)


def _check_output_paths(page: Path | None, study: Path | None) -> None:
    """Refuse an --html or --study path in a missing folder, or one that would overwrite anything but an HTML page."""
    for path in filter(None, (page, study)):
        if not path.parent.is_dir():
            raise UserError(f"There is no folder {path.parent} to write {path.name} in. Create it first.")
    if page and page.exists() and page.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"{page} exists and is no HTML file. Choose another name for --html.")
    if study and study.exists():
        raise UserError(f"{study} exists. Choose another name for --study, or delete it.")


def execute(arguments: argparse.Namespace) -> None:
    """Run `sim check`: print its report, and write the HTML page and the study file if they were asked for."""
    _check_output_paths(arguments.html, arguments.study)
    options = {name: value for name, value in vars(arguments).items() if name in _CHECK_KEYWORDS and value is not None}
    if arguments.tests:
        options["tests"] = [name for names in arguments.tests for name in names]
    if arguments.cluster:
        options["cluster"] = arguments.cluster[0] if len(arguments.cluster) == 1 else arguments.cluster
    if arguments.powers:
        options["powers"] = [int(text) if text.isdecimal() else text for texts in arguments.powers for text in texts]
    with ProgressDisplay(log_starts=False) as display:
        result = check(arguments.file, arguments.formula, **options, _observer=display)
    say(result.to_json() if arguments.json else result.text(min(WIDTH, screen_width())))
    if arguments.html:
        arguments.html.write_text(result.to_html(), encoding="utf-8")
        warn(f"Wrote {arguments.html}.")
    if arguments.study:
        result.write_study(arguments.study)
        command = command_line(["sim", "run", arguments.study])
        warn(f"Wrote {arguments.study}, and its design beside it. Run it with: {command}")
