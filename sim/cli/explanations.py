"""Describes the built-in tests from their declarations, for `sim list tests NAME` and for docs/tests.md.

`make docs` runs this file, to bring that page up to date.
"""

import re
import sys
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from sim.diagnostics.plumbing import joint
from sim.diagnostics.plumbing.catalogue import CATALOGUE
from sim.diagnostics.plumbing.common_options import COMMON_OPTIONS
from sim.diagnostics.plumbing.declaration import FACTS, QUESTIONS, Entry
from sim.diagnostics.plumbing.options import DRAWS, Option
from sim.diagnostics.plumbing.procedures import PROCEDURES
from sim.errors import unknown

_NOTATION = (
    "X is n × k with rank k; u, f and h are the OLS residuals, fitted values and leverages; m = n − k; "
    "r = u / sqrt(u'u / n); h2 = r² − 1, h3 = r³ − 3r and h4 = r⁴ − 6r² + 3. ESS(v | A) is the uncentred explained sum "
    "of squares of v on A. Z holds the constant, the regressors, their squares and their products, and q = rank(Z) − 1."
)
_ERROR_ASSUMPTIONS = {
    "normal": "independent normal errors",
    "symmetric": "independent errors from one symmetric distribution",
    "iid": "independent errors from one distribution",
    "heteroscedastic": "independent errors with any variances",
}
_OTHER_PROGRAMS = FACTS[2:]
_GENERATED_SECTION = re.compile(r"(<!-- From the declarations, by `make docs`. -->\n).*?(<!-- End. -->)", flags=re.S)


def _as_text(value: Any) -> str:
    """An option's default value as it is shown to users: a tuple as a list, and anything else in lower case."""
    if isinstance(value, tuple):
        return str(list(value))
    return "none" if value is None else str(value).lower()


def _option_line(name: str, default: str, option: Option) -> tuple[str, str]:
    """The label and text that explain one option of a test: its meaning, allowed values and default."""
    return f"Option {name}", f"{option.meaning}. Takes {option.values}. Default: {default}."


def _labelled_lines(entry: Entry) -> Iterable[tuple[str, str]]:
    """The (label, text) pairs that explain a built-in test: its statistic, null distribution, options and so on."""
    yield "Question", entry.question
    yield "Statistic", entry.formula
    yield from entry.facts.items()
    yield "Tail", entry.defaults.get("tail", entry.tail)
    if "draws" not in entry.options and entry.takes_draws and not entry.null_response:
        yield "Simulated under", _ERROR_ASSUMPTIONS[entry.errors]
    if entry.exact_power:
        yield "Exact power", "on a fixed design with normal errors"
    if entry.cost and entry.cost.has_limits:
        yield "In sim check", str(entry.cost)
    for name, option in entry.options.items():
        yield _option_line(name, _as_text(entry.defaults[name]), option)
    if "draws" not in entry.options and entry.takes_draws:
        yield _option_line("draws", "0", DRAWS)
    yield "As any test", f"It also takes {', '.join(COMMON_OPTIONS)}."
    yield "Notation", _NOTATION


def explanation(name: str, width: int) -> str:
    """The text that `sim list tests NAME` prints about a built-in or joint test, wrapped to `width` columns."""
    if name in CATALOGUE:
        title, lines = CATALOGUE[name].title, list(_labelled_lines(CATALOGUE[name]))
    elif name in joint.JOINT_TESTS:
        title = "Joint test"
        lines = [("Rule", joint.RULE), _option_line("of", ", ".join(joint.JOINT_TESTS[name]) or "none", joint.MEMBERS)]
    elif name in PROCEDURES:
        rule, options = PROCEDURES[name]
        title, lines = (
            "Procedure",
            [("Rule", rule), *((f"Option {key}", f"{o.meaning}.") for key, o in options.items())],
        )
    else:
        raise unknown("test", name, [*CATALOGUE, *joint.JOINT_TESTS, *PROCEDURES])
    indent = max(len(label) for label, _ in lines) + 2
    paragraphs = (
        textwrap.fill(text.replace("`", ""), width, initial_indent=label.ljust(indent), subsequent_indent=" " * indent)
        for label, text in lines
    )
    return "\n".join([f"{name}: {title}", "", *paragraphs])


def _markdown_table(heading: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown section that holds a heading and one table."""
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in (header, *rows)]
    lines.insert(1, "|---" * len(header) + "|")
    return f"## {heading}\n\n" + "\n".join(lines) + "\n\n"


def _test_row(name: str, entry: Entry) -> list[str]:
    """A test's row in docs/tests.md: its id, options, statistic, null distribution, source and other programs."""
    options = [f"`{key}`" if value is None else f"`{key}: {_as_text(value)}`" for key, value in entry.defaults.items()]
    null = entry.facts.get("Null", "") + ("; lower tail" if entry.tail == "lower" else "")
    others = [f"{program}: {entry.facts[program]}" for program in _OTHER_PROGRAMS if program in entry.facts]
    return [f"`{name}`", ", ".join(options), entry.formula, null, entry.facts.get("Source", ""), "; ".join(others)]


def _reference_tables() -> str:
    """The generated Markdown of docs/tests.md: the notation, the tests by question, their options and their limits."""
    sections = [f"{textwrap.fill(_NOTATION, 120)}\n\n"]
    for question in QUESTIONS:
        rows = [_test_row(name, entry) for name, entry in CATALOGUE.items() if entry.question == question]
        header = ["Id", "Options", "Statistic", "Null", "Source", "Elsewhere"]
        sections.append(_markdown_table(question.capitalize(), header, rows))
    options = dict.fromkeys(pair for entry in CATALOGUE.values() for pair in entry.options.items())
    rows = [
        [f"`{name}`", option.meaning, option.values]
        for name, option in [*options, ("draws", DRAWS), *COMMON_OPTIONS.items()]
    ]
    sections.append(_markdown_table("Options", ["Option", "Meaning", "Takes"], rows))
    costs = dict.fromkeys(entry.cost for entry in CATALOGUE.values() if entry.cost and entry.cost.has_limits)
    rows = [
        [", ".join(f"`{name}`" for name, entry in CATALOGUE.items() if entry.cost == cost), str(cost).capitalize()]
        for cost in costs
    ]
    return "".join([*sections, _markdown_table("Limits in sim check", ["Tests", "Limit"], rows)])


def brought_up_to_date(page: str) -> str:
    """The text `page` of docs/tests.md, with its generated section rewritten from the tests' declarations."""
    return _GENERATED_SECTION.sub(lambda match: match[1] + _reference_tables() + match[2], page)


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(brought_up_to_date(path.read_text(encoding="utf-8")), encoding="utf-8")
