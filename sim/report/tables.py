"""`ReportTable` and its Markdown, CSV, LaTeX and plain text forms. Cells are escaped, never read as markup."""

import csv
import io
import re
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from sim.shell import printable

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "|": r"\textbar{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "`": r"\textasciigrave{}",
    "²": "$^2$",
    "±": r"$\pm$",
    "≥": r"$\geq$",
    "≤": r"$\leq$",
    "×": r"$\times$",
    "−": "$-$",
    "′": "$'$",
    "↑": r"$\uparrow$",
    "↓": r"$\downarrow$",
    "ο": "o",
    "ς": r"$\varsigma$",
}
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi "
    "psi omega"
)
_LATEX |= {letter: f"$\\{name}$" for letter, name in zip("αβγδεζηθικλμνξπρστυφχψω", _GREEK.split(), strict=True)}
_CAPITALS = ["Gamma", "Delta", "Theta", "Lambda", "Xi", "Pi", "Sigma", "Upsilon", "Phi", "Psi", "Omega"]
_LATEX |= {letter: f"$\\{name}$" for letter, name in zip("ΓΔΘΛΞΠΣΥΦΨΩ", _CAPITALS, strict=True)}
# A table longer than this is set with longtable, so that it can break across pages.
_ROWS_ON_A_PAGE = 35
_CHARACTERS_ON_A_LINE = 45
_NARROWEST_COLUMN, _NARROWEST_FIRST = 48, 12


@dataclass(frozen=True)
class Rate:
    """A table cell that holds an estimate, with an optional standard error and a mark to print before it.

    In CSV, the standard error gets a column of its own.
    """

    value: float
    se: float | None = None
    mark: str = ""
    decimals: int = 3

    def __str__(self) -> str:
        if np.isnan(self.value):
            return "-"
        return f"{self.mark}{self.value:.{self.decimals}f}" + (
            "" if self.se is None else f" ({self.se:.{self.decimals}f})"
        )


@dataclass(frozen=True)
class ReportTable:
    """A table with a title, a header row and a footnote, ready to be written as Markdown, CSV, LaTeX or plain text."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str | Rate]]
    note: str = ""
    text_columns: int = 1  # the leading columns, set flush left


def percent(alpha: float) -> str:
    """A proportion as a percentage, such as '5%' for 0.05."""
    return f"{100 * alpha:.6g}%"


def markdown_text(text: object) -> str:
    """`text` on one line, with the characters that Markdown would read as markup escaped."""
    text = re.sub(r"[\\`*\[\]<>|$~]|(?<![^\W_])_|_(?![^\W_])|&(?=#?\w+;)|\^(?=\S*\^)|(?<!\w)@", r"\\\g<0>", str(text))
    return " ".join(text.splitlines())


def latex_text(text: object) -> str:
    """`text` with LaTeX's special characters escaped, and Greek letters and mathematical symbols as commands."""
    escaped = "".join(_LATEX.get(character, character) for character in printable(" ".join(str(text).splitlines())))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # a pair would become one dash or quotation mark


def spreadsheet_text(text: str) -> str:
    """`text` for a CSV cell, with an apostrophe in front if a spreadsheet would otherwise take it for a formula."""
    harmless = re.fullmatch(r"-|[-+]?\d*\.?\d+(e[-+]?\d+)?", text)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) and not harmless else text


def to_markdown(table: ReportTable) -> str:
    """The table and its note as Markdown, without the title."""
    rule = ["---" if j < table.text_columns else "---:" for j in range(len(table.header))]
    lines = [map(markdown_text, table.header), rule, *(map(markdown_text, row) for row in table.rows)]
    note = f"\n{markdown_text(table.note)}\n" if table.note else ""
    return "".join(f"| {' | '.join(line)} |\n" for line in lines) + note


def to_csv(table: ReportTable) -> str:
    """The table's header and rows as CSV, with standard errors in columns of their own."""
    with_se = [any(getattr(row[j], "se", None) is not None for row in table.rows) for j in range(len(table.header))]
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    writer.writerow(map(spreadsheet_text, _values_and_errors(((name, f"{name} se") for name in table.header), with_se)))
    for row in table.rows:
        writer.writerow(_values_and_errors(map(_csv_cells, row), with_se))
    return out.getvalue()


def _values_and_errors(pairs: Iterable[Sequence[str]], with_se: Sequence[bool]) -> Iterator[str]:
    """Yield the fields of a CSV row: each column's value, and then its standard error if that column has any."""
    for (value, se), has_se in zip(pairs, with_se, strict=True):
        yield value
        if has_se:
            yield se


def _csv_cells(cell: str | Rate) -> list[str]:
    """A table cell's value and its standard error as two CSV fields, each empty if it is missing."""
    if isinstance(cell, str):
        return [spreadsheet_text(cell), ""]
    return ["" if value is None or np.isnan(value) else f"{value:.6g}" for value in (cell.value, cell.se)]


def to_latex(table: ReportTable) -> str:
    """The table as LaTeX with booktabs rules: a float scaled to fit the line, or a longtable if it has many rows."""

    def line(cells: Sequence[object]) -> str:
        return " & ".join(map(latex_text, cells)) + r" \\"

    longest = [max((len(str(row[j])) for row in table.rows), default=0) for j in range(table.text_columns)]
    columns = "".join(r"p{0.4\linewidth}" if length > _CHARACTERS_ON_A_LINE else "l" for length in longest)
    columns += "r" * (len(table.header) - table.text_columns)
    head = [r"\toprule", line(table.header), r"\midrule"]
    body = [*map(line, table.rows), r"\bottomrule"]
    # LaTeX numbers tables itself.
    caption = "\\caption{" + latex_text(re.sub(r"^Table \d+\. ", "", table.title)) + "}"
    note = [f"\\par\\smallskip{{\\footnotesize {latex_text(table.note)}\\par}}"] if table.note else []
    if len(table.rows) > _ROWS_ON_A_PAGE:
        opening = ["% Needs the packages booktabs and longtable.", r"{\footnotesize\setlength{\tabcolsep}{3pt}"]
        lines = [*opening, f"\\begin{{longtable}}{{{columns}}}", caption + r" \\", *head, r"\endfirsthead"]
        lines += [*head, r"\endhead", *body, r"\end{longtable}}", *note]
    else:
        lines = ["% Needs the packages booktabs and graphicx.", r"\begin{table}[htbp]", r"\centering", caption]
        lines += [r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"]
        lines += [f"\\begin{{tabular}}{{{columns}}}", *head, *body, r"\end{tabular}}", *note, r"\end{table}"]
    return "\n".join(lines) + "\n"


def _first_column_width(rows: Sequence[Sequence[str]], widths: Sequence[int], width: int) -> int:
    """The width of a text table's first column, narrowed if the table would be wider than `width`.

    `to_text` gives any longer entry a line of its own.
    """
    return min(widths[0], max(len(rows[0][0]), _NARROWEST_FIRST, width - sum(widths[1:]) - 2 * (len(widths) - 1)))


def to_text(table: ReportTable, width: int) -> str:
    """The table and its note as plain text in aligned columns, for a terminal of `width` characters.

    If the columns do not fit, the widest text column wraps, or moves to lines of its own.
    """
    rows = [[str(cell) for cell in row] for row in (table.header, *table.rows)]
    # A row with nothing but its first cell is a heading, and may run over the other columns.
    widths = [max(len(row[j]) for row in rows if j or any(row[1:]) or len(row) == 1) for j in range(len(table.header))]
    widest = max(range(table.text_columns), key=widths.__getitem__, default=0)
    room = width - (sum(widths) + 2 * (len(widths) - 1) - widths[widest])
    beneath = widest > 0 and room < min(_NARROWEST_COLUMN, widths[widest])
    if widest > 0:
        widths[widest] = 0 if beneath else min(widths[widest], room)
    widths[0] = _first_column_width(rows, widths, width)
    lines: list[str] = []
    for number, row in enumerate(rows):
        pieces = textwrap.wrap(row[widest], width - 4 if beneath else max(1, widths[widest])) if widest else [row[0]]
        first = "" if beneath or not pieces else pieces.pop(0)
        cells = [first if j == widest else cell for j, cell in enumerate(row)]
        if len(cells[0]) > widths[0]:
            lines += textwrap.wrap(cells[0], width, subsequent_indent="    ")
            cells[0] = ""
        aligned = (
            c.ljust(w) if j < table.text_columns else c.rjust(w)
            for j, (c, w) in enumerate(zip(cells, widths, strict=True))
        )
        if any(cells) or not row[0]:
            lines.append("  ".join(aligned).rstrip())
        if number == 0:
            lines.append("-" * (sum(widths) + 2 * (len(widths) - 1)))
        else:
            lines += [" " * (4 if beneath else sum(widths[:widest]) + 2 * widest) + piece for piece in pieces]
    return "\n".join([*lines, *textwrap.wrap(table.note, min(width, 120))])
