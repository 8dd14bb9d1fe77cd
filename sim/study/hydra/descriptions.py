"""A description is prose, and may hold LaTeX such as ${\\sigma}^2$. What is no interpolation there stays as typed."""

import re
from typing import Any

from omegaconf import DictConfig, OmegaConf, grammar_parser
from omegaconf.errors import GrammarParseError, OmegaConfBaseException

KEY = "description"


def escaped(text: str) -> str:
    """So that OmegaConf gives back `text`."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def literal_if_unreadable(text: str) -> str:
    try:
        if "${" in text:
            grammar_parser.parse(text)
    except GrammarParseError:
        return escaped(text)
    return text


def with_literal_descriptions(content: Any) -> Any:
    """A config file's content, before OmegaConf refuses it."""
    if not isinstance(content, dict):
        return content
    return {
        key: literal_if_unreadable(value) if key == KEY and isinstance(value, str) else with_literal_descriptions(value)
        for key, value in content.items()
    }


def keep_unresolved_descriptions(config: DictConfig) -> None:
    """In ${x}^2$, x reads as a key, but names none."""
    for key, value in config.items_ex(resolve=False):
        if isinstance(value, DictConfig) and not OmegaConf.is_interpolation(config, str(key)):
            keep_unresolved_descriptions(value)
        elif key == KEY and isinstance(value, str):
            try:
                config[key]
            except OmegaConfBaseException:
                config[key] = escaped(value)
