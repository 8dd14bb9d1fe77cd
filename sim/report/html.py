"""Self-contained HTML pages. The templates escape everything that they are given."""

import base64
from pathlib import Path
from typing import Any


def embedded_png(content: bytes) -> str:
    """A data URL that holds a PNG image, so that an HTML page needs no separate file for it."""
    return "data:image/png;base64," + base64.b64encode(content).decode()


def render(template: str, **values: Any) -> str:
    """The HTML of the named Jinja template in templates/, filled with `values`, which are escaped."""
    from jinja2 import Environment, FileSystemLoader, StrictUndefined  # slow to import

    loader = FileSystemLoader(Path(__file__).parent / "templates")
    environment = Environment(loader=loader, autoescape=True, undefined=StrictUndefined, trim_blocks=True)
    return environment.get_template(template).render(**values)
