"""Reading YAML files without YAML 1.1's surprises, such as octal 010, sexagesimal 1:30, or 1e3 read as text."""

import re
import unicodedata
from pathlib import Path
from typing import Any

import yaml

from sim.data.text import Lines, open_file
from sim.errors import UserError

MOST_BYTES = 2_000_000
MOST_VALUES = 200_000


class _Loader(yaml.SafeLoader):
    """A safe YAML loader that reads keys and dates as text, and numbers in base ten."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        """Build a dict whose keys are always text, so a scenario may be called null or 1. Repeated keys are refused."""
        seen = set()
        for key, _ in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise yaml.MarkedYAMLError(problem="a key must be a name", problem_mark=key.start_mark)
            if key.value in seen:
                raise yaml.MarkedYAMLError(problem=f"'{key.value}' is given twice", problem_mark=key.start_mark)
            seen.add(key.value)
        self.flatten_mapping(node)
        return {key.value: self.construct_object(value, deep=deep) for key, value in node.value}


def _whole_number(loader: yaml.SafeLoader, node: yaml.ScalarNode) -> int | str:
    """A YAML integer read in base ten: 010 is ten, not eight, and 1:30 stays text and is not ninety."""
    return int(node.value.replace("_", "")) if re.fullmatch(r"[-+]?[0-9_]{1,100}", node.value) else node.value


_Loader.add_implicit_resolver(
    "tag:yaml.org,2002:float", re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)[eE][-+]?\d+|\.\d+)$"), list("-+0123456789.")
)
_Loader.add_implicit_resolver("tag:yaml.org,2002:int", re.compile(r"[-+]?\d+$"), list("-+0123456789"))
_Loader.add_constructor("tag:yaml.org,2002:int", _whole_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda loader, node: node.value)


def _refuse_alias_explosion(content: Any, path: Path) -> None:
    """Raise UserError if YAML content has too many values, as a few nested aliases can stand for billions."""
    pending, seen = [content], 0
    while pending:
        item = pending.pop()
        if not isinstance(item, dict | list):
            continue
        children = list(item.values()) if isinstance(item, dict) else item
        seen += len(children)
        if seen > MOST_VALUES:
            raise UserError(f"{path} expands to more than {MOST_VALUES:,} values, which is the limit.")
        pending += children


def read_yaml(path: Path, notes: list[str] | None = None, *, list_allowed: bool = False) -> tuple[Any, str]:
    """The mapping in a YAML file (or the list, if `list_allowed`), and the file's text.

    If the encoding had to be guessed, a note of that is added to `notes`.
    """
    with open_file(path, MOST_BYTES) as file:
        lines = Lines(file)
        try:
            text = "\n".join(lines).replace("\u00a0", " ").replace("\u200b", "")
        except UserError as problem:
            raise UserError(f"{path}: {problem}") from None
    if lines.assumed and notes is not None:
        notes.append(
            f"{path} is not UTF-8. It is read as Windows-1252, which gives {lines.assumed}. If that is wrong, save "
            "it as UTF-8."
        )
    text = unicodedata.normalize("NFC", re.sub(r"(?m)[ \t]+$", "", text))
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        remedy = "Indent with spaces, not tabs" if "\\t" in str(error.problem) else "Check its indentation and quotes"
        if "escape" in str(error.problem):
            remedy = "Put a path with backslashes in single quotes, not double"
        raise UserError(f"{path}{line}: {error.problem}. {remedy}.") from None
    except (yaml.YAMLError, RecursionError, ValueError) as error:
        raise UserError(f"{path} is not valid YAML: {str(error).splitlines()[0]}.") from None
    if not (isinstance(content, dict) or (list_allowed and isinstance(content, list))):
        raise UserError(f"{path} must hold lines of the form 'key: value'. Check that it is the right file.")
    _refuse_alias_explosion(content, path)
    return content, text
