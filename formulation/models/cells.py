"""What a model needs a variable for: pairs of slot and station, or whole transfers; and their names."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np

from ...common.arrays import Bools, Ints
from ...common.times import to_datetime
from ..supply.grid import Grid, Runs


@dataclass(frozen=True, eq=False)
class Cells:
    """For each weighted station and pass, the slots from its first key to its last. Sorted by station."""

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
        station, slot = np.nonzero(((grid.keys > 0) & (grid.instance.weights > 0) & counted[:, None]).T)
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

    def flown(self, assignment: Ints) -> tuple[Bools, Bools]:
        """The cells that an assignment uses, and those of them that open a transfer."""
        used = assignment[self.slot] == self.station
        return used, used & ~(np.roll(used, 1) & self.follows)

    def names(self, prefix: str, which: Bools | slice = slice(None)) -> list[str]:
        stations, times = station_labels(self.grid), slot_labels(self.grid)
        cells = zip(self.station[which].tolist(), self.slot[which].tolist(), strict=True)
        return [f"{prefix}_{stations[n]}_{times[k]}" for n, k in cells]


def table_transfers(grid: Grid, passes: Bools | None = None) -> Runs:
    """In place of cells, where the grid has a table: its transfers that can raise the index."""
    assert grid.table is not None
    table = grid.table
    arrives = table.first if table.by_slot else table.end - 1
    useful = (grid.period[arrives] < grid.num_checkpoints) & (grid.instance.weights[table.station] > 0)
    return grid.table_runs(
        np.flatnonzero(useful & (True if passes is None else passes[grid.pass_of_slot[arrives]]))
    )


def transfer_names(grid: Grid, runs: Runs) -> list[str]:
    stations, times, slot_s = station_labels(grid), slot_labels(grid), grid.instance.slot_s
    lengths_s = grid.slot_start_s[runs.end - 1] + slot_s - grid.slot_start_s[runs.first]
    rows = zip(runs.station.tolist(), runs.first.tolist(), lengths_s.tolist(), strict=True)
    return [f"transfer_{stations[n]}_{times[k]}_{length_s}s" for n, k, length_s in rows]


def slot_labels(grid: Grid) -> list[str]:
    """The time, and whatever else it takes to tell slots apart."""
    labels = time_labels(grid.slot_start_s)
    if "satellites" in grid.instance.rules:
        labels = [f"{label}_sat{s + 1}" for label, s in zip(labels, grid.satellite.tolist(), strict=True)]
    return [f"{label}_after" if k and label == labels[k - 1] else label for k, label in enumerate(labels)]


def station_labels(grid: Grid) -> list[str]:
    """Names that MPS and LP files can hold. All are numbered if that is needed to tell them apart."""
    decomposed = (unicodedata.normalize("NFKD", name) for name in grid.instance.station_names)
    unaccented = (re.sub(r"[\u0300-\u036f]", "", name) for name in decomposed)
    labels = [re.sub(r"[^A-Za-z0-9]+", "_", name)[:40] for name in unaccented]
    return labels if len(set(labels)) == len(labels) else [f"{n + 1}_{x}" for n, x in enumerate(labels)]


def time_labels(times_s: Ints) -> list[str]:
    return [f"{to_datetime(time_s):%Y%m%dT%H%M%S}" for time_s in times_s.tolist()]
