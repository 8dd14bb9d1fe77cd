"""Overrides in Hydra's grammar, with expressions quoted where that grammar would choke on them."""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from sim.engine import descriptions
from sim.errors import UserError

MOST_RUNS = 1000


def _parses(override: str) -> bool:
    try:
        OverridesParser.create().parse_override(override)
    except HydraException:
        return False
    return True


def _split_outside_brackets(text: str, separator: str) -> list[str]:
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
    if _parses(f"key={text}"):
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
    return override.partition("=")[0].lstrip("+~")


def repaired(override: str) -> str:
    """The override as Hydra can read it."""
    key, equals, value = override.partition("=")
    if not key_of(override).partition("@")[0].strip():
        raise UserError(f"The override '{override}' has no key. Write key=value, as in seed=7.")
    if key_of(override).split(".")[0].split("/")[0] == "hydra":
        raise UserError(f"'{key}' has no effect here. Use out= for the output folder, and --config-dir for configs.")
    if key_of(override).split(".")[-1] == descriptions.KEY and "${" in value:
        text = value[1:-1] if value[0] in "'\"" and value[-1] == value[0] else value
        if (literal := descriptions.literal_if_unreadable(text)) != text:
            return f"{key}={_quoted(literal)}"
    if key_of(override) in ("out", "name") and value[:1] not in "'\"" and value != "null" and "," not in value:
        return f"{key}={_quoted(value)}"  # a folder called 007 or 1e3 is not a number
    if _parses(override):
        return override
    if equals and _parses(mended := f"{key}={_repaired_value(value)}"):
        return mended
    raise UserError(f"Cannot read the override '{override}'. Write key=value, as in seed=7 or 'alphas=[0.05,0.1]'.")


def is_sweep(override: str) -> bool:
    return OverridesParser.create().parse_override(override).is_sweep_override()


def sweep(overrides: Sequence[str]) -> list[list[str]]:
    """The overrides of each run of a multirun: every combination of the swept values."""
    choices = []
    for text in map(repaired, overrides):
        override = OverridesParser.create().parse_override(text)
        if not override.is_sweep_override():
            choices.append([text])
        elif override.is_discrete_sweep() and "glob(" not in text:
            values = itertools.islice(override.sweep_string_iterator(), MOST_RUNS + 1)
            choices.append([f"{override.get_key_element()}={value}" for value in values])
        else:
            raise UserError(f"'{text}' cannot be swept. List its values, or use range(start, stop, step).")
    runs = [list(run) for run in itertools.islice(itertools.product(*choices), MOST_RUNS + 1)]
    if len(runs) > MOST_RUNS:
        raise UserError(f"This sweep has more than {MOST_RUNS:,} runs. Use a scenario's grid instead.")
    return runs


def plain(value: Any) -> Any:
    """A Python value as lists, dicts, numbers and text."""
    if hasattr(value, "to_csv") and not hasattr(value, "tolist"):
        raise UserError("A study cannot hold a DataFrame. Save it as CSV or Parquet, and give that file's path.")
    if hasattr(value, "tolist"):
        return value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str):
        return [plain(item) for item in value]
    return value if value is None or isinstance(value, int | float) else str(value)


def as_override_value(value: Any) -> str:
    value = plain(value)
    if isinstance(value, dict):
        return "{" + ",".join(f"{key}:{as_override_value(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ",".join(map(as_override_value, value)) + "]"
    return _quoted(value) if isinstance(value, str) else "null" if value is None else str(value).lower()
