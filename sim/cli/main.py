"""The `sim` command. Each subcommand's module is imported only when it runs, so help is instant."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from sim.errors import UserError, unknown
from sim.version import __version__

USER_MISTAKE, SYSTEM_FAULT, INTERRUPTED = 2, 1, 130
LISTS = ("studies", "structures", "tests", "functions")


def _command(name: str, summary: str, example: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(
        prog=f"sim {name}",
        description=summary,
        epilog=f"examples:\n{example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )


def _names(text: str) -> tuple[str, ...]:
    return tuple(name.strip() for name in text.split(","))


def _run() -> argparse.ArgumentParser:
    parser = _command(
        "run",
        "Run a study, or carry on with one that was cut short.",
        "  sim run study=long_trivedi replications=2000 'sample_sizes=[50,200]'\n"
        "  sim run my_study.yaml seed=7 out=results/mine\n"
        "  sim run my_study.yaml --multirun seed=1,2,3",
    )
    parser.add_argument("words", nargs="*", metavar="FILE | KEY=VALUE", help="a study file, and Hydra overrides")
    parser.add_argument("-m", "--multirun", action="store_true", help="run every combination of swept values")
    parser.add_argument("-c", "--cfg", action="store_true", help="print the composed config and stop")
    parser.add_argument("--resolve", action="store_true", help="with --cfg: accepted, as values are always resolved")
    parser.add_argument("-p", "--package", metavar="KEY", help="with --cfg: print this key alone")
    parser.add_argument(
        "-cd", "--config-dir", action="append", default=[], type=Path, metavar="DIR", help="a folder of your configs"
    )
    parser.add_argument("-cn", "--config-name", metavar="NAME", help="a study file in the config folder")
    return parser


def _figures() -> argparse.ArgumentParser:
    parser = _command(
        "figures", "Draw figures and tables from results.", "  sim figures results/mine --to figures/mine"
    )
    parser.add_argument("results", nargs="?", type=Path, help="a results folder (default: all under results/)")
    parser.add_argument("--to", type=Path, metavar="DIR", help="where to draw (default: figures/<results' name>)")
    parser.add_argument("--config", type=Path, metavar="FILE", help="your own declaration of figures and tables")
    parser.add_argument("--auto", action="store_true", help="draw the automatic figures, not the study's declared set")
    parser.add_argument("--alpha", type=float, help="their level (default: the one nearest to 0.05)")
    parser.add_argument("--tests", type=_names, default=(), metavar="A,B", help="the tests that they show")
    parser.add_argument("--scenarios", type=_names, default=(), metavar="A,B", help="the scenarios that they show")
    return parser


def _replay() -> argparse.ArgumentParser:
    parser = _command(
        "replay",
        "Make one replication's data and statistics again.",
        "  sim replay results/mine scenario=curved gamma=0.5 n=25 replication=17 --to sample.csv",
    )
    parser.add_argument("results", type=Path, help="a results folder")
    parser.add_argument("keys", nargs="*", metavar="KEY=VALUE", help="replication, and the keys that pick one cell")
    parser.add_argument("--to", type=Path, metavar="FILE", help="save the data as CSV")
    return parser


def _reproduce() -> argparse.ArgumentParser:
    parser = _command(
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
    parser = _command("list", "List the studies, data structures, tests and functions.", "  sim list tests")
    parser.add_argument("what", nargs="?", choices=LISTS, help="one list alone")
    return parser


def _parse(argv: Sequence[str]) -> tuple[str, argparse.Namespace]:
    commands = {
        parser.prog.removeprefix("sim "): parser for parser in (_run(), _figures(), _replay(), _reproduce(), _list())
    }
    if argv and argv[0] in commands:
        return argv[0], commands[argv[0]].parse_intermixed_args(argv[1:])
    if argv and not argv[0].startswith("-"):
        raise unknown("command", argv[0], commands)
    listing = "\n".join(f"  {name:<10} {parser.description}" for name, parser in commands.items())
    top = argparse.ArgumentParser(
        prog="sim",
        usage="sim COMMAND ...",
        description=f"Size and power of regression specification tests.\n\ncommands:\n{listing}",
        epilog="`sim COMMAND --help` gives a command's options.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"sizepower {__version__}")
    top.parse_args(argv)
    top.print_help()
    top.exit()


def main(argv: Sequence[str] | None = None) -> int:
    # Before NumPy loads: idle BLAS threads would spin on the cores that the workers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        command, arguments = _parse(sys.argv[1:] if argv is None else argv)
        import_module(f"sim.cli.{command}_command").execute(arguments)
    except UserError as mistake:
        print(f"sim: {mistake}", file=sys.stderr)
        return USER_MISTAKE
    except KeyboardInterrupt:
        print("sim: Interrupted. Finished work is kept; the same command carries on.", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as fault:
        place = f" ({fault.filename})" if fault.filename else ""
        print(
            f"sim: {fault.strerror or fault}{place}. Finished work is kept; put that right and give the same "
            "command again.",
            file=sys.stderr,
        )
        misplaced = isinstance(fault, PermissionError | FileNotFoundError | NotADirectoryError | IsADirectoryError)
        return USER_MISTAKE if misplaced else SYSTEM_FAULT
    return 0
