"""`Table`: data whose columns are interpreted when asked for, so that an unused column is never at fault."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from sim.data import numbers
from sim.data.layout import clean_name
from sim.data.options import ReadOptions
from sim.errors import UserError, unknown

MOST_ROWS = 1_000_000
# Numbers in a dress that is not read: money, percentages, accountants' brackets, dates, units.
_DRESSED_NUMBER = (
    r"[-+(<>~']?\s?(?:[A-Z]{0,2}[$€£¥₹₩₽]|[A-Z]{3} )?\s?[-+]?[0-9][-0-9.,/:T ]*(?:[%$€£¥)]| [A-Za-z]{1,3})?"
)
_ISO_DATE = r"\d{4}-\d\d(-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[-+]\d\d:?\d\d)?)?)?"
_MISSING_CODES = (-9, -99, -999, -9999, -99999)


@dataclass
class Table:
    source: str
    names: list[str]
    cells: list[pd.Series]  # each indexed from 0
    lines: Sequence[int] | None = None  # where each row is in the file, if the file has lines
    separator: str | None = None
    options: ReadOptions = field(default_factory=ReadOptions)
    notes: list[str] = field(default_factory=list)

    def __post_init__(self) -> None:
        if not self.cells or len(self) == 0:
            raise UserError(f"{self.source} has no rows of data. Check that it is the right one.")
        if len(self) > MOST_ROWS:
            raise UserError(f"{self.source} has {len(self):,} rows; the limit is {MOST_ROWS:,}. Take a sample.")

    @classmethod
    def from_frame(cls, frame: pd.DataFrame, source: str, options: ReadOptions) -> "Table":
        columns = [frame.iloc[:, j].reset_index(drop=True) for j in range(frame.shape[1])]
        return cls(source, [clean_name(name) for name in frame.columns], columns, options=options)

    def __len__(self) -> int:
        return len(self.cells[0])

    def locate(self, position: int) -> str:
        return f"row {position + 1}" + ("" if self.lines is None else f" (line {self.lines[position]})")

    def find(self, name: str) -> int | None:
        """The column of that name; failing that, the only one that differs from it in case alone."""
        wanted = clean_name(name)
        matches = [j for j, own in enumerate(self.names) if own == wanted]
        matches = matches or [j for j, own in enumerate(self.names) if own.casefold() == wanted.casefold()]
        if len(matches) > 1:
            found = " and ".join(f"'{self.names[j]}' (column {j + 1})" for j in matches)
            raise UserError(f"{self.source}: '{name}' could be {found}. Spell it exactly, or rename one.")
        return matches[0] if matches else None

    def column(self, name: str, *, words_allowed: bool = False) -> pd.Series:
        """Floats, dates or categories. Words among numbers are an error unless `words_allowed`."""
        index = self.find(name)
        if index is None:
            error = unknown("column", name, filter(None, self.names), self.source)
            doubtful = self.lines is not None and "Choose from" in str(error)
            raise UserError(f"{error}{' If those are not its columns, set the option header or sep.' * doubtful}")
        own = self.names[index]
        if own != clean_name(name):
            self._note(f"'{name}' is read as the column '{own}'.")
        try:
            values = self._interpreted(self.cells[index], words_allowed)
        except UserError as problem:
            raise UserError(f"{self.source}: column '{own}' {problem}") from None
        self._note_oddities(own, values)
        return values

    def numeric(self, name: str) -> np.ndarray:
        values = self.column(name)
        if not pd.api.types.is_float_dtype(values):
            raise UserError(f"{self.source}: column '{name}' does not hold numbers. Recode it, or use another.")
        return values.to_numpy()

    def _note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def _note_oddities(self, name: str, values: pd.Series) -> None:
        if pd.api.types.is_float_dtype(values):
            least = values.min()
            if least in _MISSING_CODES and values[values > least].min() >= 0:
                self._note(f"'{name}' holds {least:g}, read as a number. If it means missing, set the option na.")
            rest, last = values.iloc[:-1], values.iloc[-1]
            if len(rest) >= 5 and abs(last) > rest.abs().max() and np.isclose(last, rest.sum(), rtol=1e-4, atol=0):
                self._note(
                    f"In '{name}', {self.locate(len(rest))} is the sum of the others. If it is a total, remove it."
                )
        elif pd.api.types.is_object_dtype(values):
            levels = set(values.dropna())
            if len({level.casefold() for level in levels}) < len(levels):
                self._note(f"'{name}' has categories that differ in case alone. They are kept apart.")

    def _interpreted(self, cells: pd.Series, words_allowed: bool) -> pd.Series:
        if isinstance(cells.dtype, pd.CategoricalDtype):
            return cells.mask(cells.astype(str).isin(self.options.na))
        if pd.api.types.is_datetime64_any_dtype(cells):
            return cells
        if isinstance(cells.dtype, pd.PeriodDtype):
            return cells.dt.to_timestamp()
        if words_allowed and pd.api.types.is_integer_dtype(cells) and cells.abs().max() > 2**53:
            cells = cells.astype("string")  # as floats, long identifiers would merge
        if pd.api.types.is_complex_dtype(cells):
            raise UserError("holds complex numbers. Use real ones.")
        if pd.api.types.is_numeric_dtype(cells):
            values = pd.Series(cells.to_numpy(dtype=float, na_value=np.nan))
        else:
            values = self._from_text(_as_text(cells), words_allowed)
        if pd.api.types.is_float_dtype(values):
            codes = pd.to_numeric(pd.Series(self.options.na, dtype=object), errors="coerce")
            values = values.mask(values.isin(codes))
            if (infinite := np.isinf(values)).any():
                raise UserError(f"is infinite in {self.locate(int(infinite.idxmax()))}. Correct or empty the cell.")
        return values

    def _from_text(self, cells: pd.Series, words_allowed: bool) -> pd.Series:
        lower, extra = cells.str.lower(), {code.lower() for code in self.options.na}
        present = cells[~lower.isin(numbers.MISSING_NUMBER | extra)]
        valid = numbers.readings(present)
        numeric = valid["."] | valid[","]
        if numeric.all() and not (words_allowed and lower.isin({"none", "nil"} - extra).any()):
            values = self._numbers(present)
            # Codes such as 1.1 and 1.10 are different categories.
            if not words_allowed or values.nunique() == present.nunique():
                return values.reindex(cells.index)
        elif lower[present.index].isin(["true", "false"]).all() and len(present):
            return (lower[present.index] == "true").astype(float).reindex(cells.index)
        elif present.str.fullmatch(_ISO_DATE).all() and not words_allowed:
            dates = pd.to_datetime(present, format="ISO8601", errors="coerce", utc=True)
            if dates.notna().all():
                return dates.reindex(cells.index)
        if not words_allowed and (numeric.any() or present.str.fullmatch(_DRESSED_NUMBER).mean() > 0.5):
            position = int((~numeric).idxmax())
            raise UserError(
                f"has '{present[position][:40]}' in {self.locate(position)}, which is not a plain number. "
                "Correct it, name it with the option na if it means missing, or write C(column) in a "
                "formula if these are categories."
            )
        return cells.astype(object).mask(lower.isin(numbers.MISSING_TEXT | extra))

    def _numbers(self, present: pd.Series) -> pd.Series:
        mark = self.options.decimal or numbers.decimal_mark(present, self.separator, self._marks, self.locate)
        if (wrong := ~numbers.readings(present)[mark]).any():
            position = int(wrong.idxmax())
            raise UserError(
                f"has '{present[position]}' in {self.locate(position)}, which is no number with the decimal "
                f"mark '{mark}'. Correct it, or the option decimal."
            )
        return pd.Series(numbers.to_floats(present, mark), index=present.index, dtype=float)

    def _marks(self) -> set[str]:
        """The decimal marks in evidence anywhere in a delimited file."""
        if self.separator is None:
            return set()
        samples = (numbers.readings(_as_text(cells.head(5000))) for cells in self.cells)
        return {mark for valid in samples for mark in numbers.evident_marks(valid)}


def _as_text(cells: pd.Series) -> pd.Series:
    return numbers.tidy(cells.astype("string[pyarrow]").fillna(""))
