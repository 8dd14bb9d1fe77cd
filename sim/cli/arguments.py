"""The argument parsers of the `sim` subcommands, with their help texts."""

import argparse
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sim.errors import UserError, unknown
from sim.shell import without_single_quotes
from sim.version import __version__

_LIST_NAMES = ("studies", "structures", "tests", "functions")


class _Once(argparse.Action):
    """Stores a flag's value, and refuses a second one that differs, where argparse would keep the last in silence."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        if option_string and earlier is not self.default and earlier != values:
            raise UserError(f"{option_string} is given twice, as {earlier} and {values}. Keep one.")
        setattr(namespace, self.dest, values)


def _parser(name: str, summary: str, example: str) -> argparse.ArgumentParser:
    """A parser for the subcommand `name`, with no arguments yet, whose help ends with the examples."""
    parser = argparse.ArgumentParser(
        prog=f"sim {name}",
        description=summary,
        epilog=f"examples:\n{example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.register("action", None, _Once)
    return parser


def _path(text: str) -> Path:
    """A path argument with a leading ~ expanded to the home folder, which Windows' shells do not do."""
    return Path(os.path.expanduser(text))


def _names(text: str) -> tuple[str, ...]:
    """The items of a comma-separated argument, such as 'reset,white'."""
    return tuple(name.strip() for name in text.split(","))


def _run() -> argparse.ArgumentParser:
    parser = _parser(
        "run",
        "Run a study, or carry on with one that was cut short.",
        '  sim run study=long_trivedi replications=2000 "sample_sizes=[50,200]"\n'
        "  sim run my_study.yaml seed=7 out=results/mine\n"
        "  sim run my_study.yaml --multirun seed=1,2,3",
    )
    parser.add_argument("words", nargs="*", metavar="FILE | KEY=VALUE", help="a study file, and Hydra overrides")
    parser.add_argument("-m", "--multirun", action="store_true", help="run every combination of swept values")
    parser.add_argument("-c", "--cfg", action="store_true", help="print the composed config and stop")
    parser.add_argument("--resolve", action="store_true", help="with --cfg: accepted, as values are always resolved")
    parser.add_argument("-p", "--package", metavar="KEY", help="with --cfg: print this key alone")
    _add_config_options(parser)
    return parser


def _add_config_options(parser: argparse.ArgumentParser) -> None:
    """Add Hydra's options for locating a study file, which `sim run` and `sim solve` share."""
    parser.add_argument(
        "-cd", "--config-dir", action="append", default=[], type=_path, metavar="DIR", help="a folder of your configs"
    )
    parser.add_argument("-cn", "--config-name", metavar="NAME", help="a study file in the config folder")


def _solve() -> argparse.ArgumentParser:
    parser = _parser(
        "solve",
        "Find the sample size, or parameter, at which each test reaches a power.",
        "  sim solve my_study.yaml --for n --power 0.8 --between 10,2000\n"
        '  sim solve my_study.yaml "sample_sizes=[50]" --for gamma --between 0,3 --json',
    )
    parser.add_argument("words", nargs="*", metavar="FILE | KEY=VALUE", help="a study file, and Hydra overrides")
    parser.add_argument("--for", dest="over", default="n", metavar="NAME", help="n (default) or a grid parameter")
    parser.add_argument("--power", type=float, default=0.8, help="default: 0.8")
    parser.add_argument("--between", required=True, metavar="LOW,HIGH", help="the range to search")
    parser.add_argument("--json", action="store_true", help="print JSON instead of a table")
    _add_config_options(parser)
    parser.set_defaults(cfg=False)
    return parser


def _figures() -> argparse.ArgumentParser:
    parser = _parser("figures", "Draw figures and tables from results.", "  sim figures results/mine --to figures/mine")
    parser.add_argument("results", nargs="?", type=_path, help="a results folder (default: all under results/)")
    parser.add_argument("--to", type=_path, metavar="DIR", help="where to draw (default: figures/<results' name>)")
    parser.add_argument("--config", type=_path, metavar="FILE", help="your own declaration of figures and tables")
    parser.add_argument("--auto", action="store_true", help="draw the automatic figures, not the study's declared set")
    parser.add_argument("--alpha", type=float, help="their level (default: the one nearest to 0.05)")
    parser.add_argument(
        "--tests", type=_names, action="extend", default=[], metavar="A,B", help="the tests that they show"
    )
    parser.add_argument(
        "--scenarios", type=_names, action="extend", default=[], metavar="A,B", help="the scenarios that they show"
    )
    return parser


def _check() -> argparse.ArgumentParser:
    parser = _parser(
        "check",
        "Test your own regression, with p-values simulated on its regressors.",
        """  sim check wages.csv "wage ~ educ + IQ + sibs + brthord"
  sim check schools.dta "score ~ treated + age" --cluster school
  sim check firms.csv "y ~ treated + x | firm + year" --panel firm --order-by year
  sim check gdp.xlsx "log(gdp) ~ year + C(region)" --order-by year --power --html check.html""",
    )
    parser.add_argument(
        "file", type=_path, help="delimited text, a workbook, or a file of Stata, SPSS, SAS, R, gretl or Arrow"
    )
    parser.add_argument("formula", help="such as 'y ~ x + log(z) + C(group) + x:z + `a name`'")
    parser.add_argument("--term", action="append", metavar="A[,B]", help="the terms of interest (default: the first)")
    rows = parser.add_argument_group("the rows; an expression such as 1/v may stand for a column")
    rows.add_argument("--where", metavar="CONDITION", help='only these rows, as in "year == 1995"; lags come first')
    rows.add_argument("--order-by", metavar="COLUMN", help="a column, fitted or row; --order-by=-x descends")
    rows.add_argument("--panel", metavar="COLUMN", help="the units that lags stay within, and the default clusters")
    rows.add_argument("--cluster", action="append", metavar="A[,B]", help="groups with correlated errors; or two ways")
    rows.add_argument("--weights", metavar="COLUMN", help="1 / variance; not sampling weights")
    tests = parser.add_argument_group("tests")
    tests.add_argument(
        "--se",
        metavar="KIND",
        help="classical, hc0 to hc4, newey_west, driscoll_kraay, cr0 to cr3, wild, recursive; robust, hac, cluster",
    )
    tests.add_argument("--lags", type=int, metavar="N", help="of Newey-West errors and the tests of serial correlation")
    tests.add_argument("--split", metavar="VALUE", help="the first value of the ordering after a suspected break")
    tests.add_argument(
        "--tests", type=_names, nargs="+", action="extend", metavar="A,B", help="ids from `sim list tests`, or all"
    )
    tests.add_argument(
        "--powers", type=_names, nargs="+", action="extend", metavar="2,3", help="RESET's powers (default: 2,3,4)"
    )
    tests.add_argument("--alpha", type=float, help="the level (default: 0.05)")
    tests.add_argument("--seed", type=int, help="default: 1")
    tests.add_argument("--draws", type=int, help="simulated samples (default: 9999 to 199, by cost)")
    output = parser.add_argument_group("output")
    output.add_argument("--json", action="store_true", help="print JSON instead of tables")
    output.add_argument("--verbose", action="store_true", help="add every finding and standard error")
    output.add_argument("--html", type=_path, metavar="FILE", help="also write one page, with plots")
    output.add_argument("--markdown", type=_path, metavar="FILE", help="also write the answer, its table and method")
    output.add_argument("--latex", type=_path, metavar="FILE", help="the same, for a paper in LaTeX")
    output.add_argument("--power", action="store_true", help="add what this sample would detect, and each test's power")
    output.add_argument("--replications", type=int, help="for --power (default: 10000 to 500, by size)")
    output.add_argument("--study", type=_path, metavar="FILE", help="write the study behind --power, to edit")
    reading = parser.add_argument_group("reading the file, where it is ambiguous")
    reading.add_argument("--encoding", help="such as cp1250")
    reading.add_argument("--sep", help="a character, tab or space")
    reading.add_argument("--decimal", metavar="MARK", help=". or ,")
    reading.add_argument("--header", type=int, metavar="LINE", help="the line with the column names")
    reading.add_argument("--sheet", help="the sheet, the file in a zip archive, or the data frame in an R file")
    reading.add_argument("--na", action="append", metavar="TEXT", help="also means missing; may be repeated")
    reading.add_argument("--not-na", action="append", metavar="TEXT", help="is a category, not missing, as NA may be")
    reading.add_argument("--keep", action="append", metavar="LINES", help="are data, whatever they look like: 2,18-21")
    reading.add_argument("--skip", action="append", metavar="LINES", help="are not data")
    reading.add_argument("--date-order", metavar="ORDER", help="dmy, mdy or ymd; none for numbers that are no dates")
    return parser


def _replay() -> argparse.ArgumentParser:
    parser = _parser(
        "replay",
        "Make one replication's data and statistics again.",
        "  sim replay results/mine scenario=curved gamma=0.5 n=25 replication=17 --to sample.csv",
    )
    parser.add_argument("results", type=_path, help="a results folder")
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE", help="replication, and the keys that pick one cell")
    parser.add_argument("--to", type=_path, metavar="FILE", help="save the data as CSV")
    return parser


def _reproduce() -> argparse.ArgumentParser:
    parser = _parser(
        "reproduce",
        "Run the papers' studies, draw everything and score it against the printed numbers.",
        "  sim reproduce\n  sim reproduce long_trivedi replications=1000 workers=2",
    )
    parser.add_argument(
        "words",
        nargs="*",
        metavar="PAPER | KEY=VALUE",
        help="papers (default: all); replications, seed, workers, engine",
    )
    return parser


def _list() -> argparse.ArgumentParser:
    parser = _parser(
        "list", "List the studies, data structures, tests and functions.", "  sim list tests\n  sim list tests reset"
    )
    parser.add_argument("what", nargs="?", choices=_LIST_NAMES, help="one list alone")
    parser.add_argument("name", nargs="?", metavar="ID", help="with tests: explain this one")
    return parser


def parse(argv: Sequence[str]) -> tuple[str, argparse.Namespace]:
    """The subcommand that `argv` names, and its parsed arguments. With no subcommand, print the help and exit."""
    commands = {
        parser.prog.removeprefix("sim "): parser
        for parser in (_run(), _solve(), _figures(), _check(), _replay(), _reproduce(), _list())
    }
    if argv and argv[0] in commands:
        words = ["--cfg" if word in ("--cfg=job", "--cfg=all") else word for word in without_single_quotes(argv[1:])]
        if "--between" in words[:-1]:  # argparse would take -3,0 for an option
            position = words.index("--between")
            words[position : position + 2] = [f"--between={words[position + 1]}"]
        return argv[0], commands[argv[0]].parse_intermixed_args(words)
    if argv and not argv[0].startswith("-"):
        raise unknown("command", argv[0], commands)
    listing = "\n".join(f"  {name:<10} {parser.description}" for name, parser in commands.items())
    main_parser = argparse.ArgumentParser(
        prog="sim",
        usage="sim COMMAND ...",
        description=f"Size and power of regression tests.\n\ncommands:\n{listing}",
        epilog="`sim COMMAND --help` gives a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    main_parser.add_argument("--version", action="version", version=f"sizepower {__version__}")
    main_parser.parse_args(argv)
    main_parser.print_help()
    main_parser.exit()
