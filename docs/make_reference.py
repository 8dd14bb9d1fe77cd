"""Write reference.md, beside this file, from the docstrings of the public interface. `make docs` runs this."""

import inspect
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import sim

PAGE = Path(__file__).with_name("reference.md")
NAMES = ["run", "load", "Results", "replay", "Replay", "solve", "check", "Check", "UserError"]
OPENING = """# Python reference

<!-- `make docs` writes this page from the docstrings. Edit those. -->

This is all of the public interface, as `help()` shows it. [Studies](studies.md) has the keys of a study,
[formulas](formulas.md) the terms of a model, and [the glossary](glossary.md) the statistical words."""


def public_objects() -> Iterator[tuple[str, Any]]:
    """Each public function and class with its name, and each class's public methods after it."""
    for name in NAMES:
        yield f"sim.{name}", (item := getattr(sim, name))
        for method, function in vars(item).items():
            if inspect.isfunction(function) and not method.startswith("_"):
                yield f"{name}.{method}", function


def sections(item: Any) -> dict[str, str]:
    """The text of a docstring's sections, by title. The text before the first has the title ''."""
    opening, *rest = re.split(r"(?m)^(\w+)\n-{3,}\n", inspect.getdoc(item) or "")
    return {"": opening} | dict(zip(rest[::2], rest[1::2], strict=True))


def entries(section: str) -> Iterator[tuple[str, str, str, list[list[str]]]]:
    """Each `name : type` of a section: its name, type and meaning, and its list of `- columns: meaning` as pairs."""
    for heading, body in re.findall(r"(?m)^(\S.*)\n((?: .*\n|\n)*)", section + "\n"):
        name, _, kind = heading.partition(" : ")
        meaning, *columns = (" ".join(text.split()) for text in re.split(r"(?m)^    - ", body))
        yield name, kind, meaning, [column.split(": ", 1) for column in columns]


def table(header: list[str], rows: list[list[str]]) -> str:
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def signature(name: str, function: Any) -> str:
    """A function's signature as a block of code, without private parameters, or the types that the table gives."""
    parameters = inspect.signature(function).parameters.values()
    shown = [item.replace(annotation=item.empty) for item in parameters if not re.match(r"_|self$", item.name)]
    lines = [f"{name}("]
    for piece in re.split(r"(?<=,) (?=[a-z*/])", str(inspect.Signature(shown))[1:]):
        if len(lines[-1]) + len(piece) >= 100:
            lines.append("   ")
        lines[-1] += piece if lines[-1].endswith("(") else f" {piece}"
    return "\n".join(["```python", *lines, "```"])


def blocks(name: str, item: Any) -> Iterator[str]:
    """The Markdown paragraphs, tables and examples that describe one function, class or method."""
    yield f"{'##' if name.startswith('sim.') else '###'} `{name}`"
    if inspect.isfunction(item):
        yield signature(name, item)
    for title, text in sections(item).items():
        if title == "Examples":
            yield "**Example**"
        if title in ("", "Examples"):
            for paragraph in text.strip().split("\n\n"):
                yield f"```pycon\n{paragraph}\n```" if paragraph.startswith(">>>") else paragraph
            continue
        listed = list(entries(text))
        if title != "Returns":
            yield table([title[:-1], "Type", "Meaning"], [[f"`{entry[0]}`", *entry[1:3]] for entry in listed])
        for entry, kind, meaning, columns in listed:
            if title == "Returns":
                yield f"**Returns** `{entry}`. {meaning}"
            elif columns:
                yield f"### `{item.__name__}.{entry}`" if title == "Attributes" else f"`{entry}` takes:"
            if columns:
                yield table(["Column" if "DataFrame" in entry + kind else "Key", "Meaning"], columns)


def page() -> str:
    """The whole text of reference.md."""
    return "\n\n".join([OPENING, *(block for name, item in public_objects() for block in blocks(name, item))]) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
