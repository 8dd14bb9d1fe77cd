"""Keeps LaTeX in a `description`, such as ${\\sigma}^2$, from being read as an OmegaConf interpolation."""

import re
from typing import Any

from omegaconf import DictConfig, OmegaConf, grammar_parser
from omegaconf.errors import GrammarParseError, OmegaConfBaseException

KEY = "description"


def escaped(text: str) -> str:
    """`text` with each ${ escaped, so that OmegaConf returns it unchanged instead of interpolating."""
    return re.sub(r"(\\*)\$\{", r"\1\1\\${", text)


def literal_if_unreadable(text: str) -> str:
    """`text`, escaped if it has a ${ that OmegaConf cannot parse as an interpolation."""
    try:
        if "${" in text:
            grammar_parser.parse(text)
    except GrammarParseError:
        return escaped(text)
    return text


def with_literal_descriptions(content: Any) -> Any:
    """A config file's content, with each description escaped that OmegaConf would refuse as a bad interpolation."""
    if not isinstance(content, dict):
        return content
    return {
        key: literal_if_unreadable(value) if key == KEY and isinstance(value, str) else with_literal_descriptions(value)
        for key, value in content.items()
    }


def keep_unresolved_descriptions(config: DictConfig) -> None:
    """Escape, in place, each description whose interpolation parses but cannot be resolved, as in ${x}^2$."""
    for key, value in config.items_ex(resolve=False):
        if isinstance(value, DictConfig) and not OmegaConf.is_interpolation(config, str(key)):
            keep_unresolved_descriptions(value)
        elif key == KEY and isinstance(value, str):
            try:
                config[key]
            except OmegaConfBaseException:
                config[key] = escaped(value)
