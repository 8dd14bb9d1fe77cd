"""`UserError`, the one exception for a user's mistake, and functions that word or classify errors."""

import errno
import re
from collections.abc import Iterable
from difflib import get_close_matches

_NO_MEMORY = re.compile(
    r"failed to map segment|cannot map zero-fill|(cannot|unable to) allocate|out of memory|bad_alloc"
    r"|can't start new thread|failed to launch worker thread|paging file is too small",
    flags=re.I,
)


class UserError(ValueError):
    """An error in the user's input. Its message names the cause and the remedy."""


def is_out_of_memory(error: BaseException | None) -> bool:
    """Whether an exception, or any exception that led to it, means that memory ran out.

    Libraries report this in many ways: one may fail to load, or fail to start a thread.
    """
    while error is not None:
        if isinstance(error, MemoryError) or getattr(error, "errno", None) == errno.ENOMEM:
            return True
        if not isinstance(error, UserError) and _NO_MEMORY.search(str(error)):
            return True
        error = error.__cause__ or error.__context__
    return False


def unknown(kind: str, name: object, valid: Iterable[str], where: str = "") -> UserError:
    """The error for a name that is not among `valid`. It suggests the closest valid name, or else lists them."""
    names = list(valid)
    by_lower_case = {candidate.lower(): candidate for candidate in names}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1, cutoff=0.5)
    if nearest:
        hint = f"Did you mean '{by_lower_case[nearest[0]]}'?"
    elif names:
        hint = "Choose from: " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else ".")
    else:
        hint = "None is defined here."
    return UserError(f"{where + ': ' if where else ''}unknown {kind} '{name}'. {hint}")
