"""Quoting command lines for the user's shell, unquoting its arguments, and making text safe for the terminal."""

import re
import shlex
import sys
from collections.abc import Sequence


def command_line(words: Sequence[object]) -> str:
    """A quoted command line that the user can paste into a shell. On Windows it suits both cmd.exe and PowerShell."""
    if sys.platform != "win32":
        return shlex.join(map(str, words))
    args = (str(word) for word in words)
    return " ".join(arg if re.fullmatch(r"[\w.:/\\=+-]+", arg) else '"' + arg.replace('"', '""') + '"' for arg in args)


def without_single_quotes(words: Sequence[str]) -> list[str]:
    """The arguments with single quotes removed and the words between them rejoined, as a Unix shell would pass them.

    cmd.exe knows only double quotes, and passes single ones on to the program.
    """
    unquoted, start = [], 0
    while start < len(words):
        ends = [stop for stop in range(start, len(words)) if words[stop].endswith("'")]
        if words[start].startswith("'") and words[start] != "'" and ends:
            unquoted.append(" ".join(words[start : ends[0] + 1])[1:-1])
            start = ends[0] + 1
        else:
            unquoted.append(words[start])
            start += 1
    return unquoted


def printable(text: str) -> str:
    """The text with '?' for each control character but tab and newline, so that it cannot disturb the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
