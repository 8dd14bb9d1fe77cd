"""The options that settle what a data file leaves ambiguous."""

from dataclasses import dataclass

from sim.errors import UserError

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


@dataclass(frozen=True)
class ReadOptions:
    encoding: str | None = None
    sep: str | None = None
    decimal: str | None = None
    header: int | None = None  # the line that holds the column names, from 1
    sheet: str | None = None
    na: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise UserError(f"The option decimal must be '.' or ',', not {self.decimal!r}.")
        if self.sep is not None and (len(self.separator or "") != 1 or self.separator in ('"', "\n", "\r")):
            raise UserError(f"The option sep must be one character, 'tab' or 'space', not {self.sep!r}.")
        if self.header is not None and not (isinstance(self.header, int) and self.header >= 1):
            raise UserError(f"The option header must be a line number, from 1, not {self.header!r}.")

    @property
    def separator(self) -> str | None:
        return None if self.sep is None else _SEPARATOR_NAMES.get(str(self.sep), str(self.sep))
