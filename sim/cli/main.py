"""The `sim` command. Each subcommand's module is imported only when it runs, so help is instant."""

import os
import sys
import warnings
from collections.abc import Sequence

from sim.cli.arguments import parse
from sim.errors import UserError, is_out_of_memory
from sim.imports import imported
from sim.shell import printable

USER_MISTAKE, SYSTEM_FAULT, INTERRUPTED = 2, 1, 130


def _show_as_a_note(message: object, *_: object, **__: object) -> None:
    print(f"Note: {printable(str(message))}", file=sys.stderr)


def _execute(argv: Sequence[str]) -> None:
    command, arguments = parse(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_as_a_note
            imported(f"sim.cli.{command}_command").execute(arguments)
    except Exception as error:
        if is_out_of_memory(error):
            raise MemoryError from None
        raise


def main(argv: Sequence[str] | None = None) -> int:
    # Before NumPy loads: idle BLAS threads would spin on the cores that the workers need.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        _execute(sys.argv[1:] if argv is None else argv)
    except MemoryError:
        print(
            "sim: Out of memory. Use fewer rows, columns or workers, or close other programs. Finished work is kept.",
            file=sys.stderr,
        )
        return SYSTEM_FAULT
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
