"""What a model needs a variable for: pairs of slot and station, or whole transfers; and their names."""

from dataclasses import dataclass

import numpy as np

from ...common.arrays import Bools, Ints
from ..supply.grid import Grid
from ..supply.slots import Runs
from .labels import station_labels, time_labels


@dataclass(frozen=True, eq=False)
class Cells:
    """For each counted station and pass, the slots from its first key to its last. Sorted by station."""

    grid: Grid
    slot: Ints
    station: Ints
    follows: Bools
    """The cell before this one is the same station's previous slot, so a transfer can run on."""

    @classmethod
    def of(cls, grid: Grid, passes: Bools | None = None) -> "Cells":
        counted = grid.period < grid.num_checkpoints
        if passes is not None:
            counted &= passes[grid.pass_of_slot]
        station, slot = np.nonzero(((grid.keys > 0) & grid.counted & counted[:, None]).T)
        group = station * grid.num_passes + grid.pass_of_slot[slot]
        first, last = np.diff(group, prepend=-1) != 0, np.diff(group, append=-1) != 0
        lengths = slot[last] - slot[first] + 1
        offset = np.arange(lengths.sum()) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        return cls(
            grid, np.repeat(slot[first], lengths) + offset, np.repeat(station[first], lengths), offset > 0
        )

    def __len__(self) -> int:
        return len(self.slot)

    @property
    def runs(self) -> Runs:
        return Runs.of(self.station, self.slot, self.slot + 1)

    def station_rows(self) -> tuple[Ints, Ints]:
        """First and end row of each cell's own slot, and of the pause if its transfer ends there."""
        first, end = self.grid.resources.station_rows(self.runs)
        after = np.minimum(first + 1, end)
        return np.array([first, after]), np.array([after, end])

    def flown(self, assignment: Ints) -> tuple[Bools, Bools]:
        """The cells that an assignment uses, and those of them that open a transfer."""
        used = assignment[self.slot] == self.station
        return used, used & ~(np.roll(used, 1) & self.follows)

    def names(self, prefix: str, which: Bools | slice = slice(None)) -> list[str]:
        stations, times = station_labels(self.grid.instance), slot_labels(self.grid)
        cells = zip(self.station[which].tolist(), self.slot[which].tolist(), strict=True)
        return [f"{prefix}_{stations[n]}_{times[k]}" for n, k in cells]


def table_transfers(grid: Grid, passes: Bools | None = None) -> Runs:
    """In place of cells, where the grid has a table: its transfers that can raise the objective."""
    assert grid.table is not None
    table = grid.table
    arrives = table.first if table.by_slot else table.end - 1
    useful = (grid.period[arrives] < grid.num_checkpoints) & grid.counted[table.station]
    return grid.table_runs(
        np.flatnonzero(useful & (True if passes is None else passes[grid.pass_of_slot[arrives]]))
    )


def transfer_names(grid: Grid, runs: Runs) -> list[str]:
    stations, times, slot_s = station_labels(grid.instance), slot_labels(grid), grid.instance.slot_s
    lengths_s = grid.slot_start_s[runs.end - 1] + slot_s - grid.slot_start_s[runs.first]
    rows = zip(runs.station.tolist(), runs.first.tolist(), lengths_s.tolist(), strict=True)
    return [f"transfer_{stations[n]}_{times[k]}_{length_s}s" for n, k, length_s in rows]


def slot_labels(grid: Grid) -> list[str]:
    """The time, and whatever else it takes to tell slots apart."""
    labels = time_labels(grid.slot_start_s)
    if "satellites" in grid.instance.rules:
        labels = [f"{label}_sat{s + 1}" for label, s in zip(labels, grid.satellite.tolist(), strict=True)]
    return [f"{label}_after" if k and label == labels[k - 1] else label for k, label in enumerate(labels)]
