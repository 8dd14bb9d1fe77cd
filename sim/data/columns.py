"""Converting a column's cells to floats, dates or categories. Errors and remarks are printed after its name."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from pandas.api import types

from sim.data import column_warnings, numbers
from sim.data.cells import MISSING_NUMBER, MISSING_TEXT, tidy
from sim.data.dates import parse_dates
from sim.data.options import ReadOptions
from sim.errors import UserError

# Numbers with additions that are not read, such as units or several currencies; and dates written in digits.
_DECORATED_NUMBER = (
    r"[-+(<>~']?\s?(?:[A-Z]{0,2}[$€£¥₹₩₽]|[A-Z]{3} )?\s?[-+]?[0-9][-+0-9.,/:TZ ]*(?:[%$€£¥)]| [A-Za-z]{1,3})?"
)
_INTERVAL = r"[0-9.]+ ?- ?[0-9.]+|[0-9.]+\+|[<>]=? ?[0-9.]+"  # such as the age groups 18-24 and 65+
_NUMBER_OBJECTS = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")


@dataclass
class ColumnReader:
    """A converter of one column's cells to floats, dates or categories, which collects `remarks` for the user."""

    cells: pd.Series
    typed: bool  # whether the cells have types of their own, as in a DataFrame, or are a file's text
    options: ReadOptions
    context: numbers.ColumnContext
    remarks: list[str] = field(default_factory=list)

    def values(self, *, words_allowed: bool = False) -> pd.Series:
        """The column as floats, dates or categories. Words among numbers are an error unless `words_allowed`."""
        values = self._from_dtype(words_allowed) if self.typed else None
        if values is None:
            values = self._from_text(words_allowed)
        return self._checked(values)

    def numbers(self) -> pd.Series:
        """The column as floats, even if it is stored as text or categories. Raises UserError if it is not numeric."""
        values = self.values()
        if self.typed and not types.is_float_dtype(values) and not types.is_datetime64_any_dtype(values):
            self.remarks[:] = ["is stored as text or categories, and is read as numbers."]
            values = self._checked(self._from_text(words_allowed=False))
        if not types.is_float_dtype(values):
            raise UserError("does not hold numbers. Recode it, or use another.")
        return values

    def order(self) -> pd.Series:
        """The column as dates or floats by which to sort the rows. Ordered categories give their codes."""
        cells = self.cells
        if isinstance(cells.dtype, pd.CategoricalDtype) and cells.cat.ordered:
            return cells.cat.codes.astype(float).mask(self.values().isna())
        values = self._from_dtype(words_allowed=False) if self.typed else None
        if values is not None and types.is_datetime64_any_dtype(values):
            return values
        present = self._non_missing(self._text(), MISSING_NUMBER)
        if numbers.matches(present.head(1), r"[0-9]+\.0").all():
            present = present.str.removesuffix(".0")
        for texts in (present, _with_lost_zeros(present)):
            if dates := parse_dates(texts, self.options.date_order, numbers_too=True):
                if dates.guessed:
                    self.remarks.append(_remark_on_dates(texts, dates.values))
                return dates.values.reindex(cells.index)
        values = self.values() if values is not None and types.is_float_dtype(values) else self._from_text(False)
        if not types.is_float_dtype(values):
            raise UserError("holds words, which have no order. Use numbers or dates in one spelling, or order by row.")
        return self._checked(values)

    def _checked(self, values: pd.Series) -> pd.Series:
        """The values with numeric `na` codes made NaN. Infinities are refused, and suspect values get a remark."""
        if types.is_float_dtype(values):
            for code in pd.to_numeric(pd.Series(self.options.na, dtype=object), errors="coerce").dropna():
                with np.errstate(over="ignore"):
                    values = values.mask((values == code) | (values == float(np.float32(code))))
            if (infinite := np.isinf(values)).any():
                place = self.context.locate(int(infinite.idxmax()))
                raise UserError(f"is infinite in {place}. Correct or empty the cell.")
            self.remarks += column_warnings.in_numbers(values.to_numpy(), self.context.locate)
        elif types.is_object_dtype(values):
            self.remarks += column_warnings.in_words(values)
        return values

    def _from_dtype(self, words_allowed: bool) -> pd.Series | None:
        """The column converted according to its own data type, or None if mixed types must be read as text."""
        cells = self.cells
        if isinstance(cells.dtype, pd.CategoricalDtype):
            return _tidy_categories(cells.mask(cells.astype(str).isin(self.options.na)))
        if isinstance(cells.dtype, pd.PeriodDtype):
            return cells.dt.to_timestamp()
        if types.is_datetime64_any_dtype(cells) and not isinstance(cells.dtype, pd.ArrowDtype):
            return cells
        kind = types.infer_dtype(cells, skipna=True)
        if kind in ("datetime64", "datetime", "date"):
            return pd.to_datetime(cells.astype(object), utc=True, errors="coerce").dt.tz_localize(None)
        if kind in ("timedelta64", "timedelta"):
            self.remarks.append("holds durations, which are read in days.")
            return pd.to_timedelta(cells) / pd.Timedelta(days=1)
        if kind == "complex":
            raise UserError("holds complex numbers. Use real ones.")
        if kind == "integer" and words_allowed and cells.dropna().abs().max() > 2**53:
            kind = "string"  # as floats, long identifiers would merge
        if kind in _NUMBER_OBJECTS:
            return pd.Series(cells.to_numpy(dtype=float, na_value=np.nan))
        if kind in ("string", "bytes"):
            text = self._text()
            return self._non_missing(text, {""}).astype(object).reindex(text.index)
        return None

    def _text(self) -> pd.Series:
        """The column's cells as normalised text, with '' for a missing cell."""
        try:
            return tidy(self.cells)
        except (ValueError, TypeError):  # UnicodeError among them
            raise UserError("holds neither numbers, text nor dates. Recode it, or use another.") from None

    def _non_missing(self, text: pd.Series, missing: set[str]) -> pd.Series:
        """The cells whose text is not a code for missing: one in `missing` or the option na, and not in not_na."""
        codes = (missing | {code.lower() for code in self.options.na}) - {code.lower() for code in self.options.not_na}
        return text[~text.str.lower().isin(codes)]

    def _from_text(self, words_allowed: bool) -> pd.Series:
        """The column parsed from its text as floats, dates or words. True and false become 1 and 0."""
        if not (self.typed or self.options.not_na):
            plain = numbers.plain_floats(self.cells, self.options.decimal)
            if plain is not None and (not words_allowed or self._keeps_labels_apart(plain)):
                return pd.Series(plain)
        text = self._text()
        present = self._non_missing(text, MISSING_NUMBER)
        lower = present.str.lower()
        if len(present) and lower.isin(["true", "false"]).all():
            return (lower == "true").astype(float).reindex(text.index)
        words = self._non_missing(text, MISSING_TEXT)
        values = self._as_numeric_labels(present, words) if words_allowed else self._as_numbers_or_dates(present)
        if values is not None:
            nils = words[words.str.lower().isin(["none", "nil"])]
            if len(nils) and not words_allowed:
                place = self.context.locate(int(nils.index[0]))
                self.remarks.append(f"has '{nils.iloc[0]}' in {place}, read as missing and not as 0.")
            return values.reindex(text.index)
        absent = self._non_missing(text, {""}).drop(words.index)
        if len(absent) and absent.iloc[0].isalpha() and len(absent.iloc[0]) == 2:
            place = self.context.locate(int(absent.index[0]))
            self.remarks.append(
                f"has '{absent.iloc[0]}' in {place}, read as missing. If it is a category, set the option not_na to it."
            )
        return words.astype(object).reindex(text.index)

    def _keeps_labels_apart(self, values: np.ndarray) -> bool:
        """Whether every cell gave a number, and no two different cells the same one."""
        return bool(np.isfinite(values).all()) and len(pd.unique(values)) == self.cells.nunique()

    def _as_numeric_labels(self, present: pd.Series, words: pd.Series) -> pd.Series | None:
        """Category labels as numbers, so that 10 sorts after 9, or None if they must stay text.

        They stay text if any is a word, such as 'none', or if two would merge, as 1.1 and 1.10 would.
        """
        if not numbers.are_numbers(present).all() or words.str.lower().isin(["none", "nil", "nd"]).any():
            return None
        try:
            values = numbers.to_numbers(present, self.context)[0]
        except UserError:
            return None
        return values if values.nunique() == present.nunique() else None

    def _as_numbers_or_dates(self, present: pd.Series) -> pd.Series | None:
        """The non-missing cells as floats or dates, or None for a column of words. A mixture raises UserError."""
        if (plain := numbers.plain_floats(present, self.options.decimal)) is not None:
            return pd.Series(plain, index=present.index)
        bare, remarks = numbers.strip_symbols(present, self.context.locate)
        numeric = numbers.are_numbers(bare)
        if numeric.all():
            values, guesses = numbers.to_numbers(bare, self.context)
            self.remarks += remarks + guesses
            return values
        if not numbers.are_numbers(present).any() and numbers.matches(present, _DECORATED_NUMBER).mean() <= 0.5:
            return None
        if dates := parse_dates(present, self.options.date_order):
            return dates.values
        if not numeric.any() and numbers.matches(present, _INTERVAL).mean() > 0.5:
            return None
        position = int((~numeric).idxmax())
        if not numeric.any():  # among dates, the fault is in the first cell that is not like the first
            shapes = present.str.replace("[0-9]+", "0", regex=True)
            position = int((shapes != shapes.iloc[0]).idxmax())
        raise UserError(
            f"has '{present[position][:40]}' in {self.context.locate(position)}, which is not a plain number or "
            "date. Correct it, or set the option na if it means missing, or skip if its line is no data. For "
            "categories, write C(column) in a formula."
        )


def _tidy_categories(cells: pd.Series) -> pd.Series:
    """A categorical column with its text labels normalised, merging the labels that then coincide."""
    if types.infer_dtype(cells.cat.categories) != "string":
        return cells
    spellings = tidy(pd.Series(cells.cat.categories)).to_numpy(dtype=object)
    new_codes, levels = pd.factorize(spellings)
    codes = np.append(new_codes, -1)[cells.cat.codes]
    return pd.Series(pd.Categorical.from_codes(codes, levels, ordered=cells.cat.ordered))


def _with_lost_zeros(cells: pd.Series) -> pd.Series:
    """Month.year dates with the year's trailing zeros restored, where a program saved 01.1990 as the number 1.199."""
    if not numbers.matches(cells, r"[0-9]{1,2}\.(19[0-9]{0,2}|2|20[0-9]{0,2})").all():
        return cells
    return cells.str.replace(r"$", "000", regex=True).str.replace(r"(\.[0-9]{4})0*$", r"\1", regex=True)


def _remark_on_dates(cells: pd.Series, dates: pd.Series) -> str:
    """The remark that tells the user how a column of ambiguous dates was read."""
    first, last = (f"{dates[at]:%Y-%m-%d} ('{cells[at]}')" for at in (dates.idxmin(), dates.idxmax()))
    suffixes = set(cells.str.extract(r"^[0-9]{4}[.,]([0-9]+)$", expand=False).dropna())
    if {"1", "9", "11"} <= suffixes and "10" not in suffixes:
        return "looks like year.month, but stored as numbers its .1 and .10 are one. Both sort as January; use dates."
    return f"is read as dates, from {first} to {last}. The option date_order (dmy, mdy, ymd or none) changes that."
