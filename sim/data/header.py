"""Finding the header row, which holds the column names and may lie below a title."""

import re
from itertools import pairwise

import numpy as np

from sim.data.cells import kind_of
from sim.data.grid import Grid
from sim.data.text import clean_name
from sim.errors import UserError

_ROWS_LOOKED_AT = 120
# Enough columns to judge a row by, however wide the file.
COLUMNS_LOOKED_AT = 40


def filled(cells: list[str]) -> int:
    """The number of cells that are not blank."""
    return sum(1 for cell in cells if cell.strip())


def numbers_in(cells: list[str]) -> list[str]:
    """The stripped text of the cells that look like numbers."""
    return [cell.strip() for cell in cells if kind_of(cell) == "number"]


def are_years(numbers: list[str]) -> bool:
    """Whether the numbers are years in rising or falling order, as in a header row with a column for each year."""
    if not numbers or not all(re.fullmatch(r"(1[5-9]|2[01])[0-9][0-9]", number) for number in numbers):
        return False
    steps = [int(later) - int(earlier) for earlier, later in pairwise(numbers)]
    return all(step > 0 for step in steps) or all(step < 0 for step in steps)


def _count_names(cells: list[str]) -> int:
    """The number of distinct column names that a row would give as the header. A blank first cell counts as one."""
    kinds = ("word", "date", "number") if are_years(numbers_in(cells)) else ("word", "date")
    if not cells[0].strip():
        cells = ["(rows)", *cells[1:]]
    return len({cell.strip() for cell in cells if kind_of(cell) in kinds})


def _likeliest_header(grid: Grid) -> int:
    """The position of the likeliest header row: the one with most names above the first full row of data."""
    rows = [grid.row(position, COLUMNS_LOOKED_AT) for position in range(min(len(grid.lines), _ROWS_LOOKED_AT))]
    numbers = [numbers_in(cells) for cells in rows]
    if not numbers[0] and numbers[1] and not are_years(numbers[1]) and _has_row_names(grid, 0):
        return 0
    counts = sorted(filled(cells) for cells, found in zip(rows, numbers, strict=True) if found) or [filled(rows[-1])]
    width = counts[len(counts) * 3 // 4]
    # If spaces separate the cells, a sentence has more of them than the table.
    usual_cells = np.median(grid.widths[: len(rows)]) if grid.separator == " " else np.inf
    best, most_names, last_candidate = 0, 0, -1
    for position, cells in enumerate(rows[:-1]):
        too_narrow = filled(cells) + (not cells[0].strip()) < min(width, max(2, width / 2))
        if too_narrow or grid.widths[position] > usual_cells + 1 or (cells[0].startswith("#") and len(cells) < width):
            continue
        names = _count_names(cells)
        if grid.widths[position] == usual_cells - 1:  # split at spaces, an unnamed first column has no cell at all
            names += 1
        # Of two lines with as many names, the upper is the header and the lower its units, unless they stand apart.
        apart = last_candidate < position - 1 or (grid.after_gap[position] and not grid.after_gap[position + 1])
        displaces = not numbers[position] and (apart or rows[best][0].startswith("#"))
        if names > most_names or (names == most_names and displaces):
            best, most_names = position, names
        elif numbers[position] and filled(cells) >= width and most_names > bool(numbers[best]):
            break  # the data have begun; a line such as 'Version,2' above them was no header
        last_candidate = position
    return best


def _has_row_names(grid: Grid, header: int) -> bool:
    """Whether the rows start with a column of row names that the header omits, as R's write.table saves them."""
    below, width = np.arange(header + 1, len(grid.lines)), int(grid.widths[header])
    below = below[: np.append(grid.after_gap[below][1:], True).argmax() + 1]  # up to an empty line
    if (grid.widths[below] != width + 1).any() or (width == 1 and grid.separator == ","):
        return False
    first, last = grid.columns(below, [0, width])
    return bool(first.is_unique and (last.str.strip() != "").any())


def find_header(grid: Grid, line: int | None) -> tuple[int, list[str]]:
    """The position of the header row, and each column's name. `line` is the option header, or None to guess."""
    if len(grid.lines) < 2:
        raise UserError("there are no rows of data under a header. Check that it is the right file.")
    if line is not None and line not in grid.lines[:-1].tolist():
        raise UserError(f"line {line} is empty or has no data under it. Correct the option header.")
    position = _likeliest_header(grid) if line is None else grid.lines.tolist().index(line)
    cells = grid.row(position)
    numbers = numbers_in(cells[:COLUMNS_LOOKED_AT])
    if line is None and len(numbers) == filled(cells[:COLUMNS_LOOKED_AT]) and not are_years(numbers):
        raise UserError(
            f"line {grid.lines[position]} holds numbers, not column names. Add names, or set the option header."
        )
    names = [clean_name(cell) for cell in cells]
    if not any(names):
        raise UserError(f"line {grid.lines[position]} holds no column names. Set the option header.")
    return position, ["", *names] if _has_row_names(grid, position) else names


def names_elsewhere(grid: Grid, positions: list[int]) -> dict[str, int]:
    """The line number of each name in the rows at `positions`, which might have been the header row instead."""
    return {clean_name(cell): int(grid.lines[at]) for at in reversed(positions) for cell in grid.row(at)}
