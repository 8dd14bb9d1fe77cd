"""`Grid`: the cells of a text file or a sheet, before it is known which of them are the table."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
import pandas as pd

TEXT = pd.StringDtype("pyarrow")


class Grid(Protocol):
    """Empty rows are left out, so a row's position is not its line."""

    lines: np.ndarray  # the line where each row starts, from 1
    widths: np.ndarray  # the number of cells in each row
    after_gap: np.ndarray  # whether an empty line stands above each row
    separator: str | None  # None for a sheet

    def row(self, position: int, most: int | None = None) -> list[str]:
        """Its cells, or the first `most` of them."""
        ...

    def columns(self, positions: np.ndarray, wanted: Sequence[int]) -> list[pd.Series]:
        """The `wanted` columns as text, in the rows at the rising `positions`. A short row has empty cells."""
        ...
