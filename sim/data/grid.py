"""`Grid`: the cells of a text file or a sheet, before the header row and the data rows are identified."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd

TEXT = pd.StringDtype("pyarrow")


class Grid(Protocol):
    """The cells of a text file or a sheet. Empty rows are left out, so a row's position is not its line number."""

    lines: np.ndarray  # the line where each row starts, from 1
    widths: np.ndarray  # the number of cells in each row
    after_gap: np.ndarray  # whether an empty line stands above each row
    separator: str | None  # None for a sheet

    def row(self, position: int, most: int | None = None) -> list[str]:
        """The cells of the row at `position` as text, or only the first `most` of them."""
        ...

    def columns(self, positions: np.ndarray, wanted: Sequence[int]) -> list[pd.Series]:
        """The `wanted` columns as text, in the rows at the increasing `positions`. Short rows are padded with ''."""
        ...
