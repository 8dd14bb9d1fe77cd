"""The one exception for a user's mistake, and help with wording its message."""

from collections.abc import Iterable
from difflib import get_close_matches


class UserError(ValueError):
    """Bad input. The message names the cause and the remedy."""


def unknown(kind: str, name: object, valid: Iterable[str], where: str = "") -> UserError:
    """The error for a name that is not among `valid`, with the nearest one that is."""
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
