"""The rows by which a station serves one satellite at a time, and pauses between its transfers."""

import numpy as np

from ...common.arrays import Ints, ranges
from ..supply.grid import Grid
from .cells import Cells
from .linear import ModelBuilder


def add_station_rows(
    builder: ModelBuilder, grid: Grid, columns: Ints, first: Ints, end: Ints, fixed: Ints | None = None
) -> None:
    """`columns[i]` occupies the `Links` rows `first[i]:end[i]`. Those that `fixed` occupies are closed."""
    if grid.contested:
        occupied, owner = ranges(first, end)
        used, row = np.unique(occupied, return_inverse=True)
        room = 1.0 if fixed is None else 1 - grid.occupants(grid.runs(fixed))[used]
        rows = builder.rows(len(used), lambda: [f"telescope_{r}" for r in used.tolist()], upper=room)
        builder.put(rows[row], columns[owner], 1.0)


def cell_rows(cells: Cells) -> tuple[Ints, Ints]:
    """First and end row of each cell's own slot, and of the pause if its transfer ends there."""
    first, end = cells.grid.rows(cells.runs)
    after = np.minimum(first + 1, end)
    return np.array([first, after]), np.array([after, end])
