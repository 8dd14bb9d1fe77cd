"""The `sim check` command, which tests a regression on the user's data file."""

import argparse
from collections.abc import Callable
from pathlib import Path

from sim.checking.api import check
from sim.checking.report.layout import WIDTH
from sim.checking.report.paper import is_ours
from sim.checking.result import Check
from sim.cli.progress import ProgressDisplay
from sim.cli.terminal import say, screen_width, warn
from sim.compiled.memory import keep_freed_memory
from sim.errors import UserError
from sim.shell import command_line

# The command-line options that go to `sim.check` unchanged, as keywords of the same name.
_CHECK_KEYWORDS = (
    "term",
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


# The options that write a file of text, with what makes each one's content, and the endings that it may overwrite.
_WRITERS: dict[str, tuple[Callable[[Check], str], tuple[str, ...]]] = {
    "html": (Check.to_html, (".html", ".htm")),
    "markdown": (Check.to_markdown, (".md", ".markdown")),
    "latex": (Check.to_latex, (".tex",)),
}


def _check_output_paths(arguments: argparse.Namespace) -> None:
    """Refuse an output path in a missing folder, or one that would overwrite anything but an earlier such output."""
    paths: dict[str, Path] = {flag: path for flag in (*_WRITERS, "study") if (path := getattr(arguments, flag))}
    if len({path.resolve() for path in paths.values()}) < len(paths):
        raise UserError("Two outputs have the same file. Give each a name of its own.")
    for flag, path in paths.items():
        if not path.parent.is_dir():
            raise UserError(f"There is no folder {path.parent} to write {path.name} in. Create it first.")
        if path.exists() and flag == "study":
            raise UserError(f"{path} exists. Choose another name for --study, or delete it.")
        if path.exists() and path.suffix.lower() not in _WRITERS[flag][1]:
            raise UserError(f"{path} exists and is no {flag.upper()} file. Choose another name for --{flag}.")
        if path.is_file() and flag != "html" and not is_ours(path.read_text(encoding="utf-8", errors="replace")):
            raise UserError(f"{path} exists, and may be your own text. Choose another name for --{flag}, or delete it.")


def execute(arguments: argparse.Namespace) -> None:
    """Run `sim check`: print its report, and write the files that were asked for."""
    _check_output_paths(arguments)
    keep_freed_memory()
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
    for flag, (content, _) in _WRITERS.items():
        if path := getattr(arguments, flag):
            path.write_text(content(result), encoding="utf-8")
            warn(f"Wrote {path}.")
    if arguments.study:
        result.write_study(arguments.study)
        command = command_line(["sim", "run", arguments.study])
        warn(f"Wrote {arguments.study}, and its design beside it. Run it with: {command}")
