"""Text for and from the user's shell. cmd.exe knows only double quotes, and passes single ones on."""

import re
import shlex
import sys
from collections.abc import Sequence


def command_line(words: Sequence[object]) -> str:
    """To be pasted. On Windows it suits both cmd.exe and PowerShell."""
    if sys.platform != "win32":
        return shlex.join(map(str, words))
    texts = (str(word) for word in words)
    return " ".join(own if re.fullmatch(r"[\w.:/\\=+-]+", own) else '"' + own.replace('"', '""') + '"' for own in texts)


def without_single_quotes(words: Sequence[str]) -> list[str]:
    """Arguments that were typed for a Unix shell, as it would have passed them."""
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
    """A control character in a user's text never reaches the terminal."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "?", text)
