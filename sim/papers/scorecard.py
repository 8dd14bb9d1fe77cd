"""The scorecard, which sets each number that a paper printed beside ours and says whether they agree."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sim.report.tables import ReportTable, markdown_text, to_markdown

PUBLISHED = Path(__file__).parent / "published"
AGREES, FITTED, DIFFERS, ILLEGIBLE = "agrees", "agrees under a fitted reading", "differs", "illegible"
NUMBER, STATEMENT = "number", "statement"
STANDARD_ERRORS_ALLOWED = 3


@dataclass(frozen=True)
class Score:
    """A row of the scorecard: a paper's printed number or statement, our value, and whether they agree.

    `se` covers the noise of both simulations; it is 0 where neither has any.
    """

    paper: str
    table: str
    scenario: str
    n: int | None
    param: str
    test: str
    published: float
    ours: float
    se: float
    status: str
    note: str
    tolerance: float = np.nan
    literal: float = np.nan  # our value under the literal reading, where `ours` is under a fitted one
    literal_status: str = ""
    kind: str = NUMBER


def printed(name: str) -> list[dict[str, str]]:
    """The rows of the named CSV file of a paper's printed numbers, as text, so that trailing zeros are kept."""
    return pd.read_csv(PUBLISHED / f"{name}.csv", dtype=str, keep_default_na=False, comment="#").to_dict("records")


def half_last_digit(number: str) -> float:
    """The largest rounding error of a printed number: half a unit in its last digit, such as 0.005 for '0.12'."""
    digits, _, exponent = number.partition("e")
    return 0.5 * 10.0 ** (int(exponent or 0) - len(digits.partition(".")[2]))


def parameters(row: Mapping[str, str]) -> dict[str, str]:
    """The parameters of a printed number, parsed from its row's `param` field of the form 'a=1;b=2'."""
    return {key: value for key, _, value in (pair.partition("=") for pair in row["param"].split(";"))}


def combined_se(published: float, their_count: int, ours: float, our_count: int) -> float:
    """The pooled standard error of the difference between two simulated rates that estimate the same probability."""
    pooled = (published * their_count + ours * our_count) / (their_count + our_count)
    return float(np.sqrt(pooled * (1 - pooled) * (1 / their_count + 1 / our_count)))


def score(
    paper: str,
    row: Mapping[str, str],
    ours: float,
    se: float,
    *,
    tolerance: float | None = None,
    fitted: bool = False,
    note: str = "",
) -> Score:
    """Compare our value with the printed number in `row`, and return the scorecard's row for it.

    By default they agree if within three standard errors plus the printed number's rounding. `fitted` says that our
    reading of the paper was chosen to match its numbers.
    """
    published = float(row["published"] or "nan")
    if tolerance is None:
        tolerance = STANDARD_ERRORS_ALLOWED * se + half_last_digit(row["published"])
    agrees = abs(ours - published) <= tolerance
    if np.isnan(published):
        status = ILLEGIBLE
    elif not agrees:
        status = DIFFERS
    else:
        status = FITTED if fitted else AGREES
    reason = row.get("if_differs") or "No cause is known; chance alone gives a few such gaps."
    note = " ".join(filter(None, [note, reason if status == DIFFERS else ""]))
    n = int(row["n"]) if row.get("n") else None
    keys = (row.get(key, "") for key in ("table", "scenario", "param", "test"))
    table, scenario, param, test = keys
    return Score(paper, table, scenario, n, param, test, published, float(ours), se, status, note, tolerance)


def to_frame(scores: Iterable[Score]) -> pd.DataFrame:
    """The scorecard as a data frame, with a row for each score."""
    return pd.DataFrame(map(asdict, scores), columns=[column.name for column in fields(Score)]).astype({"n": "Int64"})


def totals(scorecard: pd.DataFrame, titles: Mapping[str, str]) -> ReportTable:
    """A table that counts each paper's scores by status. `titles` maps the papers' names to their titles."""
    statuses = [status for status in (AGREES, FITTED, DIFFERS, ILLEGIBLE) if (scorecard["status"] == status).any()]
    rows = [
        [titles[paper], f"{len(cells):,} {kind}s", *(str((cells["status"] == status).sum()) for status in statuses)]
        for (paper, kind), cells in scorecard.groupby(["paper", "kind"], sort=False)
    ]
    notes = []
    for (paper, table), cells in scorecard.groupby(["paper", "table"], sort=False):
        if (has_literal := cells["literal_status"] != "").any():
            literal = cells["literal_status"].where(has_literal, cells["status"])
            notes.append(
                f"{titles[paper]}, Table {table}: of {len(cells)} cells, {(cells['status'] != DIFFERS).sum()} agree "
                f"under the fitted readings and {(literal != DIFFERS).sum()} under the literal ones."
            )
    return ReportTable("Scorecard", ["Paper", "Checked", *map(str.capitalize, statuses)], rows, " ".join(notes), 2)


def _cell_text(column: str, value: Any) -> str:
    if pd.isna(value):
        return ""
    digits = {"published": 10, "ours": 7, "literal": 4, "se": 2, "tolerance": 2}
    return f"{value:.{digits[column]}g}" if column in digits else str(value)


def _listing(rows: pd.DataFrame) -> str:
    """Rows of the scorecard as a Markdown table, without the columns that are empty."""
    columns = ["table", "scenario", "n", "param", "test", "published", "ours", "se", "tolerance", "status"]
    texts = {c: [_cell_text(c, value) for value in rows[c]] for c in [*columns, "literal", "literal_status", "note"]}
    # A simulated value is shown to the digits that its standard error supports.
    texts["ours"] = [
        f"{v:.4g}" if se > 0 else t for v, se, t in zip(rows["ours"], rows["se"], texts["ours"], strict=True)
    ]
    shown = {column: cells for column, cells in texts.items() if any(cells)}
    return to_markdown(ReportTable("", list(shown), list(zip(*shown.values(), strict=True)), text_columns=len(shown)))


def to_page(scorecard: pd.DataFrame, titles: Mapping[str, str]) -> str:
    """The scorecard as a Markdown page: the totals, and then each paper's scores, with those that differ first."""
    lines = [
        "# Scorecard\n",
        to_markdown(totals(scorecard, titles)),
        "A number agrees when ours is within `tolerance` of it. For a simulated number that is three standard "
        "errors (`se`, from the paper's simulation and ours together), plus its rounding if that "
        "matters. A fitted reading was "
        "chosen to match the printed numbers, so agreement under it is not independent evidence.\n",
    ]
    for paper, paper_rows in scorecard.groupby("paper", sort=False):
        lines.append(f"## {markdown_text(titles[paper])}\n")
        for kind, rows in paper_rows.groupby("kind", sort=False):
            for differs, heading in [(True, "that differ"), (False, "that do not differ")]:
                if len(chosen := rows[(rows["status"] == DIFFERS) == differs]):
                    lines += [f"### {kind.capitalize()}s {heading}\n", _listing(chosen)]
    return "\n".join(lines)
