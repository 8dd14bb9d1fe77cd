"""`sim check`."""

import argparse
from pathlib import Path

from sim.checking.api import check
from sim.checking.report.layout import WIDTH
from sim.cli.progress import ProgressDisplay
from sim.cli.terminal import say, screen_width, warn
from sim.errors import UserError
from sim.shell import command_line

_PASSED_ON = (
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


def _check_outputs(page: Path | None, study: Path | None) -> None:
    for path in filter(None, (page, study)):
        if not path.parent.is_dir():
            raise UserError(f"There is no folder {path.parent} to write {path.name} in. Create it first.")
    if page and page.exists() and page.suffix.lower() not in (".html", ".htm"):
        raise UserError(f"{page} exists and is no HTML file. Choose another name for --html.")
    if study and study.exists():
        raise UserError(f"{study} exists. Choose another name for --study, or delete it.")


def execute(arguments: argparse.Namespace) -> None:
    _check_outputs(arguments.html, arguments.study)
    options = {name: value for name, value in vars(arguments).items() if name in _PASSED_ON and value is not None}
    if arguments.tests:
        options["tests"] = [name for names in arguments.tests for name in names]
    if arguments.powers:
        options["powers"] = [int(own) if own.isdecimal() else own for powers in arguments.powers for own in powers]
    with ProgressDisplay(announcing=False) as display:
        result = check(arguments.file, arguments.formula, **options, _observer=display)
    say(result.to_json() if arguments.json else result.text(min(WIDTH, screen_width())))
    if arguments.html:
        arguments.html.write_text(result.to_html(), encoding="utf-8")
        warn(f"Wrote {arguments.html}.")
    if arguments.study:
        result.write_study(arguments.study)
        command = command_line(["sim", "run", arguments.study])
        warn(f"Wrote {arguments.study}, and its design beside it. Run it with: {command}")
