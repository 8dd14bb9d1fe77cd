"""The entry point of the `sim` command. A subcommand's module is imported only when it runs, so help is instant."""

import os
import sys
import warnings
from collections.abc import Sequence

from sim.cli.arguments import parse
from sim.errors import UserError, is_out_of_memory
from sim.imports import imported
from sim.shell import printable

USER_MISTAKE, SYSTEM_FAULT, INTERRUPTED = 2, 1, 130


def _print_warning_as_note(message: object, *_: object, **__: object) -> None:
    print(f"Note: {printable(str(message))}", file=sys.stderr)


def _execute(argv: Sequence[str]) -> None:
    """Run the subcommand in `argv`, printing warnings as notes and raising any lack of memory as `MemoryError`."""
    command, arguments = parse(argv)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _print_warning_as_note
            imported(f"sim.cli.{command}_command").execute(arguments)
    except Exception as error:
        if is_out_of_memory(error):
            raise MemoryError from None
        raise


def main(argv: Sequence[str] | None = None) -> int:
    """Run the `sim` command and return its exit status, printing a short message for each failure that is foreseen.

    The status is 0 for success, 2 for a user's mistake, 1 for a fault of the system and 130 after Ctrl-C.
    """
    # This must be set before NumPy loads. Idle BLAS threads would spin on the cores that the workers need.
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
    except BrokenPipeError:  # the reader, such as `head`, has gone, so Python's last flush of stdout would fail too
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as fault:
        place = f" ({fault.filename})" if fault.filename else ""
        print(
            f"sim: {fault.strerror or fault}{place}. Finished work is kept; put that right and give the same "
            "command again.",
            file=sys.stderr,
        )
        is_bad_path = isinstance(fault, PermissionError | FileNotFoundError | NotADirectoryError | IsADirectoryError)
        return USER_MISTAKE if is_bad_path else SYSTEM_FAULT
    return 0
