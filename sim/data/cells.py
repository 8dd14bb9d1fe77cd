"""Classifying a cell of text as missing, a number, a date or a word."""

import re
from typing import Literal

import pandas as pd

from sim.data.dates import looks_like_a_date
from sim.data.grid import TEXT
from sim.data.text import plain_text

# In a column of words, 'none' or '-' may be a category, so fewer spellings mean missing there.
MISSING_TEXT = {"", "na", "n/a", "nan", ".", "#n/a", "#na", "<na>", "null", "\\n"}
MISSING_NUMBER = (
    MISSING_TEXT
    | {"-", "--", "–", "—", "..", "...", "…", ":", "?", "none", "nil", "missing", "n.a.", "n.a", "-nan", "nd"}
    | {"#null!", "#div/0!", "#value!", "#num!", "#ref!"}
    | {f".{letter}" for letter in "abcdefghijklmnopqrstuvwxyz"}
)
# What statistical offices put after a value: Eurostat's letters (p for provisional), a letter in brackets, a star.
FLAG = r"(?: +@?[bcdefinprsuzC]{1,3}| ?[(\[][A-Za-z]{1,2}[)\]]| ?[*†‡]{1,3})"
CURRENCY = r"(?:[A-Z]{0,2}[$€£¥₹₩₽])"
_NUMBER = re.compile(rf"[-+(]?{CURRENCY}? ?-?[\d.,'’ ]*\d[.,]?(?:[eE][-+]?\d+)? ?(?:%|{CURRENCY})?[-)]?{FLAG}?")
_PLAIN_NUMBER = re.compile(r" *-?[0-9]+(?:\.[0-9]+)? *")
_FLAGGED_MISSING = re.compile(f":{FLAG}")

Kind = Literal["missing", "number", "date", "word"]


def kind_of(cell: str) -> Kind:
    """Whether a cell's text looks like a missing value, a number, a date or a word."""
    if _PLAIN_NUMBER.fullmatch(cell):
        return "number"
    cell = plain_text(cell)
    if cell.lower() in MISSING_NUMBER or _FLAGGED_MISSING.fullmatch(cell):
        return "missing"
    if len(cell) > 60:
        return "word"
    if looks_like_a_date(cell):
        return "date"
    return "number" if _NUMBER.fullmatch(cell) or cell.lower().lstrip("+-") in ("inf", "infinity") else "word"


def tidy(cells: pd.Series) -> pd.Series:
    """The cells as stripped text with look-alike Unicode characters normalised, and '' for a missing cell."""
    cells = cells.astype(TEXT).fillna("").str.strip()
    non_ascii = cells.str.contains(r"[^\x00-\x7f]").to_numpy(dtype=bool)
    if non_ascii.any():
        codes, texts = pd.factorize(cells[non_ascii])
        cells[non_ascii] = pd.array([plain_text(text) for text in texts], dtype=TEXT)[codes]
    return cells
