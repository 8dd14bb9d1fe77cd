"""Command-line overrides in Hydra's grammar, with expressions and paths quoted where Hydra would misread them."""

import itertools
import re
import sys
from collections.abc import Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from sim.errors import UserError
from sim.study.hydra import descriptions
from sim.validation import plain

MOST_RUNS = 1000
_PATH_KEY = re.compile(r"out|name|search_path|hydra\.(run|sweep)\.(sub)?dir|scenarios\.[^.]+\.data(\.file)?")
_HOLDS_PATHS = re.compile(r"out|search_path|scenarios(\.[^.]+(\.data(\.file)?)?)?")


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_override(override)
    except HydraException:
        return False
    return True


def _split_outside_brackets(text: str, separator: str) -> list[str]:
    """Split `text` at each `separator` that is outside all brackets and quotes, and strip the pieces."""
    pieces, depth, quote = [""], 0, ""
    for character in text:
        if character in "'\"" and quote in ("", character):
            quote = "" if quote else character
        elif not quote:
            depth += (character in "([{") - (character in ")]}")
        if character == separator and depth == 0 and not quote:
            pieces.append("")
        else:
            pieces[-1] += character
    return [piece.strip() for piece in pieces]


def _quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def _repaired_value(text: str) -> str:
    """An override's value with quotes around each part that Hydra cannot parse. Lists and dicts keep their shape."""
    # Outside quotes, Hydra would read the start of \\\\server\\share as one backslash.
    if _parses(f"key={text}") and ("\\\\" not in text or text[0] in "'\""):
        return text
    if len(choices := _split_outside_brackets(text, ",")) > 1:
        return ",".join(map(_repaired_value, choices))
    if text.startswith("[") and text.endswith("]"):
        return f"[{_repaired_value(text[1:-1])}]"
    if text.startswith("{") and text.endswith("}"):
        entries = (entry.partition(":") for entry in _split_outside_brackets(text[1:-1], ","))
        return "{" + ",".join(f"{key}:{_repaired_value(value.strip())}" for key, _, value in entries) + "}"
    return _quoted(text)


def key_of(override: str) -> str:
    """The key that an override sets, without any leading + or ~."""
    return override.partition("=")[0].lstrip("+~")


def value_of(override: str) -> Any:
    """The value that an override sets, as Hydra parses it."""
    return OverridesParser.create().parse_override(override).value()


def _is_a_path(key: str, value: str, *, sweeping: bool) -> bool:
    """Whether an override's value is a path to take as typed: a folder 007 is no number, and a,b is one folder."""
    if not _PATH_KEY.fullmatch(key) or value[:1] in ("", "'", '"', "{", "[") or value == "null":
        return False
    return not (sweeping and len(_split_outside_brackets(value, ",")) > 1)


def _quoted_path(path: str) -> str:
    """A path quoted as an override's value, with Windows's backslash kept before an interpolation."""
    if sys.platform == "win32":  # in runs\${name}, the backslash is no escape
        path = path.replace("\\${", "\\\\${")
    return _quoted(path)


def repaired(override: str, *, sweeping: bool = False) -> str:
    """The override with the quotes that Hydra needs to read it as meant. Raises a UserError if no quoting helps."""
    key, equals, value = override.partition("=")
    if not key_of(override).partition("@")[0].strip():
        raise UserError(f"The override '{override}' has no key. Write key=value, as in seed=7.")
    if key_of(override).split(".")[-1] == descriptions.KEY and "${" in value:
        text = value[1:-1] if value[0] in "'\"" and value[-1] == value[0] else value
        if (literal := descriptions.literal_if_unreadable(text)) != text:
            return f"{key}={_quoted(literal)}"
    if _is_a_path(key_of(override), value, sweeping=sweeping):
        override = f"{key}={_quoted_path(value)}"
    elif "\\\\" in value and _HOLDS_PATHS.fullmatch(key_of(override)):
        override = f"{key}={_repaired_value(value)}"
    if _parses(override):
        return override
    mended = f"{key}={_repaired_value(value)}"
    if equals and _parses(mended):
        return mended
    raise UserError(f"Cannot read the override '{override}'. Write key=value, as in seed=7 or alphas=[0.05,0.1].")


def is_sweep(override: str) -> bool:
    """Whether an override gives several values to sweep over, as seed=1,2,3 does."""
    return OverridesParser.create().parse_override(override).is_sweep_override()


def sweep(overrides: Sequence[str]) -> list[list[str]]:
    """The overrides of each run of a multirun: every combination of the swept values."""
    choices = []
    for text in (repaired(override, sweeping=True) for override in overrides):
        override = OverridesParser.create().parse_override(text)
        if not override.is_sweep_override():
            choices.append([text])
        elif override.is_discrete_sweep() and "glob(" not in text:
            values = itertools.islice(override.sweep_string_iterator(), MOST_RUNS + 1)
            choices.append([f"{override.get_key_element()}={value}" for value in values])
        else:
            raise UserError(f"'{text}' cannot be swept. List its values, or use range(start, stop, step).")
    runs = [list(run) for run in itertools.islice(itertools.product(*choices), MOST_RUNS + 1)]
    if not runs:
        raise UserError("A swept range is empty. Write range(start, stop), with stop above start.")
    if len(runs) > MOST_RUNS:
        raise UserError(f"This sweep has more than {MOST_RUNS:,} runs. Use a scenario's grid instead.")
    return runs


def as_override_value(value: Any) -> str:
    """A Python value written in Hydra's override grammar, to stand after the = of an override."""
    value = plain(value)
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_override_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(as_override_value, value)) + "]"
    if value is None:
        return "null"
    return _quoted(value) if isinstance(value, str) else str(value).lower()
