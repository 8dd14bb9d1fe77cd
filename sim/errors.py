"""`UserError`, the one exception for a user's mistake, and functions that word or classify errors."""

import errno
import re
from collections.abc import Iterable
from difflib import SequenceMatcher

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


def near_spelling(name: object, valid: Iterable[str]) -> str | None:
    """The valid name that `name` looks like a slip for: one letter in four differs, and at most two; or else None.

    Names that differ in a digit, as hc3 and hc4 do, mean different things. Case and word separators do not count.
    """

    def letters(text: object) -> str:
        return re.sub(r"[-_ .]", "", str(text).lower())

    typed, slips = letters(name), {}
    for candidate in valid:
        spelt = letters(candidate)
        longer, shorter = max(len(typed), len(spelt)), min(len(typed), len(spelt))
        if longer - shorter <= 2 and re.sub(r"\D", "", typed) == re.sub(r"\D", "", spelt):
            count = longer - sum(block.size for block in SequenceMatcher(None, typed, spelt).get_matching_blocks())
            is_swapped_or_doubled = count == 1 and set(typed) == set(spelt)
            if count <= min(2, longer // 4) or is_swapped_or_doubled:
                slips[candidate] = count
    return min(slips, key=slips.__getitem__, default=None)


def unknown(kind: str, name: object, valid: Iterable[str], where: str = "") -> UserError:
    """The error for a name that is not among `valid`. It suggests a near spelling, or else lists the valid names."""
    names = list(valid)
    if nearest := near_spelling(name, names):
        hint = f"Did you mean '{nearest}'?"
    elif names:
        hint = "Choose from: " + ", ".join(names[:30]) + (", ..." if len(names) > 30 else ".")
    else:
        hint = "None is defined here."
    return UserError(f"{where + ': ' if where else ''}unknown {kind} '{name}'. {hint}")
